import { describe, expect, test } from "@jest/globals";
import { HashPartitioner } from "millrace";
import { add, sharedContext, upTo, watch } from "../engine/harness.js";

const sc = sharedContext();
const pairsOf = (words: string, partitions: number) =>
  sc.parallelize(
    words.split(" ").map(([key, digit]) => [key, Number(digit)]),
    partitions,
  );
const left = () => pairsOf("a1 b2 a3 c4", 3);
const right = () => pairsOf("a5 d6 a7 c8", 2);
const textOf = (records) => records.map((record) => JSON.stringify(record).replaceAll('"', ""));
const sortedText = async (rdd) =>
  textOf(await rdd.collect())
    .sort()
    .join(" ");

const MATCHES = "[a,[1,5]] [a,[1,7]] [a,[3,5]] [a,[3,7]]";

test.each([
  ["keys", () => left().keys(), "a a b c"],
  ["values", () => left().values(), "1 2 3 4"],
  ["mapValues", () => left().mapValues((n) => n * 2), "[a,2] [a,6] [b,4] [c,8]"],
  ["flatMapValues", () => left().flatMapValues((n) => upTo(n - 2)), "[a,0] [c,0] [c,1]"],
  ["reduceByKey", () => left().reduceByKey(add), "[a,4] [b,2] [c,4]"],
  ["foldByKey", () => left().foldByKey(1, (a, b) => a * b), "[a,3] [b,2] [c,4]"],
  ["aggregateByKey", () => left().aggregateByKey("", add, (a, b) => `${a}|${b}`), "[a,1|3] [b,2] [c,4]"],
  [
    "combineByKey",
    () =>
      left()
        .coalesce(1)
        .combineByKey((n) => `<${n}`, add, add),
    "[a,<13] [b,<2] [c,<4]",
  ],
  ["groupByKey", () => left().groupByKey(), "[a,[1,3]] [b,[2]] [c,[4]]"],
  ["cogroup", () => left().cogroup(right()), "[a,[[1,3],[5,7]]] [b,[[2],[]]] [c,[[4],[8]]] [d,[[],[6]]]"],
  [
    "cogroup of three",
    () => pairsOf("a1", 1).cogroup(pairsOf("b2", 1), pairsOf("a3", 2), 5),
    "[a,[[1],[],[3]]] [b,[[],[2],[]]]",
  ],
  ["join", () => left().join(right()), `${MATCHES} [c,[4,8]]`],
  ["leftOuterJoin", () => left().leftOuterJoin(right()), `${MATCHES} [b,[2,null]] [c,[4,8]]`],
  ["rightOuterJoin", () => left().rightOuterJoin(right()), `${MATCHES} [c,[4,8]] [d,[null,6]]`],
  ["fullOuterJoin", () => left().fullOuterJoin(right()), `${MATCHES} [b,[2,null]] [c,[4,8]] [d,[null,6]]`],
  ["subtractByKey", () => left().subtractByKey(pairsOf("b0 c0", 1)), "[a,1] [a,3]"],
])("%s", async (_, build, expected) => {
  expect(await sortedText(build())).toBe(expected);
});

test("sortByKey is stable in both directions", async () => {
  expect(await left().sortByKey().values().collect()).toEqual([1, 3, 2, 4]);
  expect(await left().sortByKey(false, 2).values().collect()).toEqual([4, 2, 1, 3]);
});

test("lookup, countByKey and collectAsMap", async () => {
  expect([await left().lookup("a"), await left().lookup("z")]).toEqual([[1, 3], []]);
  expect(Object.fromEntries(await left().countByKey())).toEqual({ a: 2, b: 1, c: 1 });
  expect(Object.fromEntries(await left().collectAsMap())).toEqual({ a: 3, b: 2, c: 4 });
});

test("an outer join with an empty, reduced RDD keeps the other side", async () => {
  const none = sc.emptyRDD().reduceByKey(add);
  expect(await sortedText(pairsOf("a1", 2).leftOuterJoin(none))).toBe("[a,[1,null]]");
  expect(await sortedText(none.cogroup(pairsOf("a1", 2)))).toBe("[a,[[],[1]]]");
});

test("each key and each partition has a zero value of its own", async () => {
  const zero = { seen: new Set() };
  const sets = left().aggregateByKey(
    zero,
    (sum, n) => (sum.seen.add(n), sum),
    (a, b) => (b.seen.forEach((n) => a.seen.add(n)), a),
  );
  expect(await sortedText(sets.mapValues(({ seen }) => [...seen]))).toBe("[a,[1,3]] [b,[2]] [c,[4]]");
  const lists = left()
    .mapValues((n) => [n])
    .foldByKey([], (a, b) => (a.push(...b), a));
  expect(await sortedText(lists)).toBe("[a,[1,3]] [b,[2]] [c,[4]]");
  expect(zero.seen.size).toBe(0);
});

describe("keys and records", () => {
  class Money {
    constructor(public cents: number) {}
    plus(other: Money) {
      return new Money(this.cents + other.cents);
    }
  }

  test("keys are equal by value, and differ by type", async () => {
    const keys = () => [
      1,
      "1",
      1n,
      new Date(1),
      [1],
      ["1"],
      { a: 1 },
      Buffer.of(1),
      new Money(1),
      { cents: 1 },
      null,
      undefined,
      NaN,
      true,
    ];
    const counts = await sc.parallelize([...keys(), ...keys()], 5).countByValue();
    expect([...counts.values()]).toEqual(keys().map(() => 2));
    const partitioned = sc.parallelize(keys()).zipWithIndex().partitionBy(7);
    expect((await Promise.all(keys().map((key) => partitioned.lookup(key)))).flat()).toEqual(upTo(keys().length));
  });

  test("a record's methods see the variables of the job that made it", async () => {
    const settings = { rate: 0 };
    class Price {
      rate() {
        return settings.rate;
      }
    }
    const ratesOf = (prices) => prices.map((price) => price.rate()).distinct();
    for (const rate of [1, 2, 3]) {
      settings.rate = rate;
      const made = sc.range(0, 4, 1, 1).map(() => new Price());
      expect(await ratesOf(made.repartition(4)).collect()).toEqual([rate]);
    }
    for (const rate of [4, 5]) {
      settings.rate = rate;
      expect(await ratesOf(sc.parallelize([new Price(), new Price()])).collect()).toEqual([rate]);
    }
  });

  test("a class instance keeps its class through parallelize, a cache, a shuffle and collect", async () => {
    const sums = sc
      .parallelize(
        [1, 2, 3].map((n) => ["k", new Money(n)]),
        3,
      )
      .cache()
      .reduceByKey((a, b) => a.plus(b));
    expect(
      await sums
        .values()
        .filter((sum) => sum instanceof Money)
        .collect(),
    ).toStrictEqual([new Money(6)]);
  });
});

describe("partitioning", () => {
  const stagesRun = async (rdd) => new Set((await watch(sc, () => rdd.count())).tasks.map((task) => task.stageId)).size;
  const byVowel = { numPartitions: 2, getPartition: (key) => Number(key !== "a") };

  test.each([
    ["reduceByKey", (a) => a.reduceByKey(add), 0],
    ["groupByKey after mapValues and filter", (a) => a.mapValues(String).filter(Boolean).groupByKey(), 0],
    ["the same HashPartitioner", (a) => a.partitionBy(new HashPartitioner(4)), 0],
    ["a join", (a, b) => a.join(b).cogroup(b), 0],
    ["a union", (a, b) => a.union(b).reduceByKey(add), 0],
    ["mapPartitions that preserves it", (a) => a.mapPartitions((pairs) => pairs, true).groupByKey(), 0],
    ["a join with an RDD that has none", (a) => a.join(right()), 1],
    ["map", (a) => a.map((pair) => pair).reduceByKey(add), 1],
    ["another count", (a) => a.reduceByKey(add, 5), 1],
  ])("data partitioned alike, then %s", async (_, build, newShuffles) => {
    const [a, b] = [left().partitionBy(4), right().reduceByKey(add, 4)];
    await a.union(b).count();
    expect(await stagesRun(build(a, b))).toBe(newShuffles + 1);
  });

  test("a small side does not squeeze a join into its few partitions", () => {
    const small = left().reduceByKey(add, 1);
    expect([9, 10].map((count) => small.join(pairsOf("a1", count)).getNumPartitions())).toEqual([1, 10]);
  });

  test("a rule of your own places keys, and lookup reads one partition", async () => {
    const placed = left().partitionBy(byVowel);
    expect(textOf(await placed.keys().glom().collect())).toEqual(["[a,a]", "[b,c]"]);
    expect(await stagesRun(placed.groupByKey(byVowel))).toBe(1);
    const { result, tasks } = await watch(sc, () => placed.lookup("c"));
    expect([result, tasks.length]).toEqual([[4], 1]);
  });

  test("groupBy does not give its own keys to the rule of the old ones", async () => {
    const placed = left().partitionBy({ numPartitions: 2, getPartition: (key) => key.charCodeAt(0) % 2 });
    expect(await placed.groupBy(([, n]) => n > 1).count()).toBe(2);
  });

  test("repartitionAndSortWithinPartitions", async () => {
    const sorted = pairsOf("c1 a2 b3", 2).repartitionAndSortWithinPartitions(byVowel);
    expect(textOf(await sorted.values().glom().collect())).toEqual(["[2]", "[3,1]"]);
  });

  test("a rule that names no partition is refused", async () => {
    const placed = left().partitionBy({ numPartitions: 2, getPartition: () => 2 });
    await expect(placed.count()).rejects.toThrow(/getPartition gave 2 .* from 0 to 1/);
  });
});
