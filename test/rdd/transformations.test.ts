import { describe, expect, test } from "@jest/globals";
import { add, failureOf, inAnyOrder, ownContext, sharedContext, upTo, watch } from "../engine/harness.js";

const sc = sharedContext();
const six = () => sc.range(0, 6, 1, 3);
const letters = () => sc.parallelize("abcdef", 3);
const text = async (rdd) => JSON.stringify(await rdd.collect()).replaceAll('"', "");

test.each([
  ["parallelize", () => sc.parallelize(new Set([1, 2, 3, 4, 5]), 3).glom(), "[[1],[2,3],[4,5]]"],
  ["makeRDD", () => sc.makeRDD([1], 2).glom(), "[[],[1]]"],
  ["range", () => sc.range(10, 0, -4), "[10,6,2]"],
  ["an empty range", () => sc.range(3, 1), "[]"],
  ["emptyRDD", () => sc.emptyRDD().glom(), "[]"],
  ["sc.union", () => sc.union([sc.range(2), sc.emptyRDD(), sc.union(sc.range(1), sc.range(1))]), "[0,1,0,0]"],
  ["sc.union of nothing", () => sc.union([]), "[]"],
  ["map, with one argument only", () => sc.parallelize(["10", "10", "10"], 1).map(parseInt), "[10,10,10]"],
  ["filter", () => six().filter((n) => n % 2), "[1,3,5]"],
  ["flatMap", () => sc.range(3).flatMap((n) => upTo(n)), "[0,0,1]"],
  ["flatMap of iterables", () => sc.range(3).flatMap((n) => new Set(upTo(n)).values()), "[0,0,1]"],
  ["keyBy", () => sc.range(2).keyBy((n) => n + 5), "[[5,0],[6,1]]"],
  ["mapPartitions", () => six().mapPartitions((numbers) => [[...numbers].reduce(add)]), "[1,5,9]"],
  ["mapPartitionsWithIndex", () => six().mapPartitionsWithIndex((index, [n]) => [[index, n]]), "[[0,0],[1,2],[2,4]]"],
  ["async mapPartitions", () => six().mapPartitions(async ([n]) => [await n]), "[0,2,4]"],
  ["union", () => sc.range(2).union(sc.parallelize(["a"])), "[0,1,a]"],
  ["cartesian", () => sc.range(2).cartesian(sc.parallelize("ab")), "[[0,a],[0,b],[1,a],[1,b]]"],
  [
    "zip",
    () =>
      six()
        .zip(letters())
        .map((pair) => pair.join("")),
    "[0a,1b,2c,3d,4e,5f]",
  ],
  ["zipPartitions", () => six().zipPartitions(letters(), ([n], [letter]) => [n + letter]), "[0a,2c,4e]"],
  ["zipWithIndex", () => sc.parallelize("abc", 5).zipWithIndex(), "[[a,0],[b,1],[c,2]]"],
  ["zipWithUniqueId", () => letters().zipWithUniqueId().values(), "[0,3,1,4,2,5]"],
  ["coalesce", () => six().coalesce(2).glom(), "[[0,1],[2,3,4,5]]"],
  ["coalesce to more", () => six().coalesce(9).glom(), "[[0,1],[2,3],[4,5]]"],
  ["distinct", () => sc.parallelize([1, 1, 2, 1], 3).distinct(1), "[1,2]"],
  ["groupBy", () => six().groupBy((n) => n % 2, 2), "[[0,[0,2,4]],[1,[1,3,5]]]"],
  ["intersection", () => sc.parallelize([1, 1, 2]).intersection(sc.parallelize([1, 1, 3])), "[1]"],
  ["subtract", () => sc.parallelize([1, 1, 2]).subtract(sc.parallelize([2, 3])), "[1,1]"],
  ["sortBy", () => six().sortBy((n) => n % 3), "[0,3,1,4,2,5]"],
  ["sortBy, descending", () => six().sortBy((n) => n % 3, false, 2), "[2,5,1,4,0,3]"],
  [
    "sortBy, with a comparator",
    () => six().sortBy((n) => ({ n }), true, { compare: (a, b) => b.n - a.n }),
    "[5,4,3,2,1,0]",
  ],
])("%s", async (_, build, expected) => {
  expect(await text(build())).toBe(expected);
});

test("a transformation runs nothing, and leaves its RDD as it was", async () => {
  const source = six();
  const { tasks } = await watch(sc, async () => source.map(String).sortBy(Number).zipWithIndex().distinct().cache());
  expect([tasks, await source.collect()]).toEqual([[], upTo(6)]);
});

test("mapPartitions takes an async generator", async () => {
  const doubled = six().mapPartitions(async function* (numbers) {
    for (const n of numbers) yield await Promise.resolve(n * 2);
  });
  expect(await text(doubled)).toBe("[0,2,4,6,8,10]");
});

test.each([10, 5000])("mapPartitions can read a header, then the rest of %i records, spilled or not", async (count) => {
  for (const context of [sc, ownContext({ spillThresholdBytes: 100 })]) {
    const sizes = context.range(0, count, 1, 1).mapPartitions((numbers) => {
      const [header] = numbers;
      return [header, [...numbers].length];
    });
    expect(await sizes.collect()).toEqual([0, count - 1]);
  }
});

test("repartition and a shuffling coalesce spread the records evenly", async () => {
  const lopsided = sc.range(0, 100, 1, 1);
  for (const spread of [lopsided.repartition(4), lopsided.coalesce(4, true)]) {
    const parts = await spread.glom().collect();
    expect(parts.map(({ length }) => length)).toEqual([25, 25, 25, 25]);
    expect(inAnyOrder(parts.flat())).toEqual(inAnyOrder(upTo(100)));
  }
});

test("a sort gives partitions of about one size", async () => {
  const parts = await sc
    .range(8000)
    .sortBy((n) => -(n ** 3), true, 4)
    .glom()
    .collect();
  for (const { length } of parts) expect(Math.abs(length - 2000)).toBeLessThan(500);
});

describe("sampling", () => {
  const many = () => sc.range(0, 10_000, 1, 4);

  test.each([
    [false, 0.1],
    [true, 2],
  ])("sample(%s, %d) follows its seed and its fraction", async (withReplacement, fraction) => {
    const [first, again, other] = await Promise.all(
      [1, 1, 2].map((seed) => many().sample(withReplacement, fraction, seed).collect()),
    );
    expect(first.join()).toBe(again.join());
    expect(first.join()).not.toBe(other.join());
    expect(first.length / (10_000 * fraction)).toBeCloseTo(1, 0.7);
    expect(new Set(first).size < first.length).toBe(withReplacement);
  });

  test("a sample with no seed is the same in every action", async () => {
    const sample = many().sample(false, 0.01);
    expect(await sample.collect()).toEqual(await sample.collect());
  });

  test("randomSplit puts each record in one part", async () => {
    const parts = await Promise.all(
      many()
        .randomSplit([3, 0, 1], 5)
        .map((part) => part.collect()),
    );
    expect(parts.map(({ length }) => Math.round(length / 500))).toEqual([15, 0, 5]);
    expect(
      parts
        .flat()
        .sort((a, b) => a - b)
        .join(),
    ).toBe(upTo(10_000).join());
  });
});

describe("mapAsync", () => {
  test("keeps the order, and has as many calls open as it may", async () => {
    const calls = { open: 0 };
    const results = await sc
      .range(0, 200, 1, 1)
      .mapAsync(
        async (n) => {
          const open = ++calls.open;
          for (let turn = 0; turn <= (n * 7) % 5; turn++) await new Promise(setImmediate);
          calls.open--;
          return [n, open];
        },
        { concurrency: 5 },
      )
      .collect();
    expect(results.map(([n]) => n)).toEqual(upTo(200));
    expect(Math.max(...results.map(([, open]) => open))).toBe(5);
  });

  test("reports a rejection as its own", async () => {
    const failing = six().mapAsync((n) => (n === 3 ? Promise.reject(new Error("refused")) : n));
    await expect(failing.count()).rejects.toThrow(/^mapAsync at .* partition 1 after 4 attempts: refused/);
  });

  test.each([
    ["map", (fn) => six().map(fn).count()],
    ["filter", (fn) => six().filter(fn).count()],
    ["flatMap", (fn) => six().flatMap(fn).count()],
    ["keyBy", (fn) => six().keyBy(fn).count()],
    ["mapValues", (fn) => six().keyBy(Number).mapValues(fn).count()],
    ["reduceByKey", (fn) => six().keyBy(Boolean).reduceByKey(fn).count()],
    ["reduce", (fn) => six().reduce(fn)],
    ["foreach", (fn) => six().foreach(fn)],
  ])("is the cure for a promise given to %s", async (name, run) => {
    const error = await failureOf(run(async () => Promise.reject(new Error("late"))));
    expect(error).toMatchObject({
      attempts: 1,
      message: expect.stringMatching(new RegExp(`^${name} at .*Use mapAsync`)),
    });
  });
});

(process.platform === "win32" ? describe.skip : describe)("pipe", () => {
  test("sends records as lines, through a program for each partition", async () => {
    expect(await text(sc.parallelize(["b", ["é", 1], "c"], 2).pipe(["tr", "a-c", "A-C"]))).toBe("[B,(é,1),C]");
  });

  test("uses no shell, and passes an environment", async () => {
    const one = sc.range(0, 1, 1, 1);
    expect(await one.pipe(["echo", "$HOME; *"]).collect()).toEqual(["$HOME; *"]);
    expect(await one.pipe(["printenv", "WORD"], { env: { WORD: "hi" } }).collect()).toEqual(["hi"]);
  });

  test("copes with more than a pipe holds, and with either side stopping early", async () => {
    const many = sc.range(0, 100_000, 1, 1);
    expect(await many.pipe(["cat"]).count()).toBe(100_000);
    expect(await many.pipe(["head", "-n", "1"]).collect()).toEqual(["0"]);
    expect(await many.pipe(["yes"]).take(2)).toEqual(["y", "y"]);
  });

  test("reports a program that fails or is missing", async () => {
    await expect(six().pipe(["false"]).count()).rejects.toThrow(/"false" exited with status 1/);
    await expect(six().pipe(["no such program"]).count()).rejects.toThrow(/could not start "no such program"/);
  });
});

test.each([
  [() => six().map(3), /map needs a function, but got 3/],
  [() => six().repartition(0), /partitions given to repartition must be a whole number, 1 or more/],
  [() => six().union([1]), /union needs an RDD/],
  [() => six().union(ownContext().range(1)), /another Context/],
  [() => six().sample(0.5), /withReplacement, must be true or false/],
  [() => six().sample(false, 2), /from 0 to 1/],
  [() => six().randomSplit([]), /needs weights/],
  [() => six().pipe("grep a"), /as a list/],
  [() => six().mapAsync(String, { concurency: 2 }), /Did you mean "concurrency"/],
  [() => sc.range(0, 5, 0), /must not be 0/],
  [() => sc.parallelize(5), /needs an array or an iterable/],
])("a wrong argument is refused at once: %#", (build, message) => {
  expect(build).toThrow(message);
});

test.each([
  [() => six().flatMap((n) => n), /^flatMap at .*must return an array/],
  [() => six().mapPartitions(() => undefined), /^mapPartitions at .*Return \[\] for no records/],
  [() => six().reduceByKey(add), /^reduceByKey at .*needs \[key, value\] pairs/],
  [() => six().zip(sc.range(0, 6, 1, 2)), /same number of partitions, but they have 3 and 2/],
  [() => six().zip(sc.range(0, 7, 1, 3)), /partition 2: .*the second RDD has more/],
  [() => six().sortBy((n) => ({ n })), /has no natural order/],
  [() => six().sortBy(Number, true, { compare: (a, b) => a > b }), /comparator must return a number/],
  [() => six().groupBy(() => String), /cannot be a key/],
  [
    () =>
      six()
        .map(() => new WeakMap())
        .repartition(2),
    /cannot travel/,
  ],
])("a wrong record fails the job with the cure: %#", async (build, message) => {
  await expect(build().count()).rejects.toThrow(message);
});
