import { expect, test } from "@jest/globals";
import fc from "fast-check";
import { testStream } from "millrace/testing";
import { ownContext, upTo } from "../engine/harness.js";
import { sweep } from "../support/sweep.js";
import { gather, sc, sorted, virtualStream } from "./support.js";

const add = (a, b) => a + b;
const subtract = (a, b) => a - b;

test("a window holds the batches of its length", async () => {
  const run = testStream([[1], [2], [4]], (s) => s.window("2s"), { batchInterval: "1s" });
  await run.advance("5s");
  await run.stop();
  expect(run.batches).toEqual([[1], [1, 2], [2, 4], [4], []]);
});

sweep.scaled("every kind of window agrees with plain arrays", { quick: 2, full: 12 }, async (numRuns) => {
  const batch = fc.array(fc.tuple(fc.constantFrom("a", "b", "c"), fc.integer({ min: -3, max: 3 })), { maxLength: 4 });
  const cases = fc.tuple(
    fc.array(batch, { minLength: 7, maxLength: 7 }),
    fc.integer({ min: 1, max: 5 }),
    fc.integer({ min: 1, max: 3 }),
  );
  const property = fc.asyncProperty(cases, async ([input, length, slide]) => {
    const { ssc, advance } = virtualStream();
    const pairs = ssc.queueStream([...input]);
    const window = [length * 1000, slide * 1000];
    const grouped = (records) =>
      [...new Set(records.map(([key]) => key))].map((key) => [
        key,
        records.filter(([k]) => k === key).map(([, v]) => v),
      ]);
    const summed = (records) => grouped(records).map(([key, values]) => [key, values.reduce(add)]);
    const checks = [
      [pairs.window(...window), (records) => records],
      [pairs.countByWindow(...window), (records) => [records.length]],
      [
        pairs.values().reduceByWindow(add, ...window),
        (records) => (records.length ? [records.map(([, v]) => v).reduce(add)] : []),
      ],
      [
        pairs.keys().countByValueAndWindow(...window),
        (records) => grouped(records).map(([key, values]) => [key, values.length]),
      ],
      [pairs.groupByKeyAndWindow(...window, 3), grouped],
      [pairs.reduceByKeyAndWindow(add, ...window), summed],
      [pairs.reduceByKeyAndWindow(add, subtract, ...window, { name: "sums" }), summed],
    ].map(([stream, model]) => [gather(stream), model]);
    await ssc.start();
    await advance(9000);
    const times = [1, 2, 3, 4, 5, 6, 7, 8, 9].filter((time) => time % slide === 0);
    for (const [actual, model] of checks) {
      expect(actual).toEqual(
        times.map((time) => [time * 1000, sorted(model(input.slice(Math.max(0, time - length), time).flat()))]),
      );
    }
    await ssc.stop();
  });
  await fc.assert(property, { seed: 4, numRuns });
});

test("a sliding reduce computes each batch once, and an inverse touches only what enters and leaves", async () => {
  const [mapped, merged] = [sc.longAccumulator(), sc.longAccumulator()];
  const counted = (fn) => (a, b) => (merged.add(1), fn(a, b));
  const input = Array.from({ length: 30 }, () => [["k", 1]]);
  const run = testStream(
    input,
    (s) => s.map((pair) => (mapped.add(1), pair)).reduceByKeyAndWindow(counted(add), counted(subtract), "10s"),
    { context: sc },
  );
  await run.advance("30s");
  await run.stop();
  expect(run.batches.at(-1)).toEqual([["k", 10]]);
  expect(mapped.value).toBe(30);
  expect(merged.value).toBeLessThanOrEqual(2 * 30);

  mapped.reset();
  const plain = testStream(input, (s) => s.map((pair) => (mapped.add(1), pair)).reduceByKeyAndWindow(add, "10s"), {
    context: sc,
  });
  await plain.advance("30s");
  await plain.stop();
  expect([plain.batches, mapped.value]).toEqual([run.batches, 30]);
});

sweep(
  "a sliding reduce whose keys do not fit in memory gives the same sums, and drops the keys that left",
  async () => {
    const input = upTo(6).map((batch) => upTo(900).map((n) => [`k${300 * batch + n}`, batch + n]));
    const context = ownContext({ spillThresholdBytes: 5000 });
    const run = testStream(input, (s) => s.reduceByKeyAndWindow(add, subtract, "4s"), { context });
    await run.advance("6s");
    await run.stop();
    const sums = new Map();
    for (const [key, value] of input.slice(2).flat()) sums.set(key, (sums.get(key) ?? 0) + value);
    expect(new Map(run.batches.at(-1))).toEqual(sums);
  },
);

test("a window of a window slides on the outer one's slide", async () => {
  const run = testStream([[1], [2], [3], [4]], (s) => s.window("2s", "2s").countByWindow("4s", "4s"));
  await run.advance("4s");
  await run.stop();
  expect([run.times, run.batches]).toEqual([[4000], [[4]]]);
});

test("a window whose tick was missed is still given, and only that one", async () => {
  const { ssc, clock, advance, completed } = virtualStream();
  const numbers = ssc.queueStream([[1], [2]]);
  const windows = gather(numbers.window("3s", "3s"));
  numbers.foreachRDD((_, time) => time === 1000 && (clock.frame += 60_000));
  await ssc.start();
  await advance(1000);
  expect(completed().map(({ batchTime }) => batchTime)).toEqual([1000, 3000, 61_000]);
  await ssc.stop();
  expect(windows).toEqual([
    [3000, [1]],
    [63_000, [2]],
  ]);
});

test("a window that is no multiple of the batch is refused", () => {
  const stream = virtualStream().ssc.queueStream([]);
  expect(() => stream.window("2500ms", { name: "clicks" })).toThrow(
    'The length of window "clicks" is 2500 ms, but the stream has a batch every 1000 ms. Choose a multiple of that, such as 2000 or 3000 ms.',
  );
  expect(() => stream.countByWindow("2s", "500ms")).toThrow("The slide of countByWindow is 500 ms");
  expect(() => stream.window(0)).toThrow("such as 1000 or 2000 ms");
  expect(() => stream.window("4s", "2s").window("3s")).toThrow("a batch every 2000 ms");
});
