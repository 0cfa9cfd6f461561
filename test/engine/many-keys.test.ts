// Past a few thousand keys, operators deal their pairs into buckets or sort them in runs.
import { describe, expect, test } from "@jest/globals";
import fc from "fast-check";
import { comparatorOf } from "../../src/task/keys/order.js";
import { radixOrderOf } from "../../src/task/keys/radix-sort.js";
import { sweep } from "../support/sweep.js";
import { add, sharedContext, upTo, watch } from "./harness.js";

describe("the radix sort", () => {
  const edges = fc.constantFrom("\0", "a", "b", "\xfd", "\xfe", "\xff", "\u0100", "\ud800", "\uffff");
  const texts = fc
    .tuple(fc.constantFrom("", "abc", "x".repeat(99)), fc.string({ unit: edges, maxLength: 9 }))
    .map((parts) => parts.join(""));
  const numbers = fc.oneof(fc.double(), fc.integer({ min: -3, max: 3 }), fc.constantFrom(-0, NaN, 1 + 2 ** -50));

  test.each([
    ["strings", texts],
    ["numbers", numbers],
  ])("orders %s as a stable sort by comparison does", (_, key) => {
    const lists = fc.array(key, { minLength: 1, maxLength: 400, size: "max" });
    const property = fc.property(lists, fc.boolean(), (keys, ascending) => {
      const compare = comparatorOf({ compare: undefined, ascending });
      expect([...radixOrderOf(keys, ascending)]).toEqual(upTo(keys.length).sort((a, b) => compare(keys[a], keys[b])));
    });
    fc.assert(property, { seed: 1, numRuns: 200 });
  });

  test("leaves keys of mixed or other types to the comparator", () => {
    for (const keys of [[], [1, "1"], ["a", null], [1n], [[1]]]) expect(radixOrderOf(keys, true)).toBeUndefined();
  });
});

describe("more keys than fit the processor's cache", () => {
  const KEYS = 70_000;
  const sc = sharedContext();
  const pairs = () => sc.range(0, 3 * KEYS, 1, 2).map((n) => [`key${n % KEYS}`, n]);
  const idOf = (key: string) => Number(key.slice(3));
  const tally = (rdd, isRight) => rdd.map(([key, value]) => isRight(idOf(key), value)).countByValue();

  sweep("are each combined once, in order, with no file", async () => {
    const joined = pairs()
      .mapValues(String)
      .reduceByKey((a, b) => `${a} ${b}`, 1);
    const { result, tasks } = await watch(sc, () =>
      tally(joined, (id, text) => text === `${id} ${id + KEYS} ${id + 2 * KEYS}`),
    );
    expect([...result]).toEqual([[true, KEYS]]);
    expect(tasks.map(({ spilledBytes }) => spilledBytes).reduce(add)).toBe(0);
  });

  test("are each grouped once, in order", async () => {
    const isRight = (id, values) => values.join() === [id, id + KEYS, id + 2 * KEYS].join();
    expect([...(await tally(pairs().groupByKey(1), isRight))]).toEqual([[true, KEYS]]);
  });

  test("are joined, also with values that refer to themselves", async () => {
    const rings = sc.range(0, KEYS, 1000).map((id) => {
      const ring = { id, self: null };
      return [`key${id}`, (ring.self = ring)];
    });
    const isRight = (id, [n, ring]) => n % KEYS === id && (id % 1000 === 0 ? ring.self.self.id === id : ring === null);
    expect([...(await tally(pairs().leftOuterJoin(rings, 1), isRight))]).toEqual([[true, 3 * KEYS]]);
  });

  test("are sorted, with ties in order", async () => {
    const keyOf = (n: number) => `key${n % KEYS}`;
    const expected = upTo(3 * KEYS).sort((a, b) => (keyOf(a) < keyOf(b) ? 1 : keyOf(a) > keyOf(b) ? -1 : 0));
    expect((await pairs().sortByKey(false, 1).values().collect()).join()).toBe(expected.join());
  });
});
