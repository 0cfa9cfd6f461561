import { expect, jest, test } from "@jest/globals";
import { testStream } from "millrace/testing";
import { gather, sc, sorted, virtualStream } from "./support.js";

async function batchesOf(input, build) {
  const run = testStream(input, build, { context: sc });
  await run.advance(input.length * 1000);
  await run.stop();
  return run.batches.map(sorted);
}

const numbers = [[1, 2, 2], [], [3]];
// prettier-ignore
const pairs = [[["a", 1], ["b", 2], ["a", 3]], [], [["b", 4]]];

// prettier-ignore
test.each([
  ["map", numbers, (s) => s.map((n) => n * 2), [[2, 4, 4], [], [6]]],
  ["flatMap", numbers, (s) => s.flatMap((n) => [n, n]).count(), [[6], [0], [2]]],
  ["filter", numbers, (s) => s.filter((n) => n % 2), [[1], [], [3]]],
  ["mapAsync", numbers, (s) => s.mapAsync(async (n) => n + 1), [[2, 3, 3], [], [4]]],
  ["mapPartitions", numbers, (s) => s.repartition(1).mapPartitions((all) => [[...all].length]), [[3], [0], [1]]],
  ["glom", numbers, (s) => s.repartition(3).glom().count(), [[3], [3], [3]]],
  ["reduce", numbers, (s) => s.reduce((a, b) => a + b), [[5], [], [3]]],
  ["countByValue", numbers, (s) => s.countByValue(), [[[1, 1], [2, 2]], [], [[3, 1]]]],
  ["union", numbers, (s, ssc) => ssc.union(s, s.map((n) => n + 5)).union(sc.parallelize([0])), [[0, 1, 2, 2, 6, 7, 7], [0], [0, 3, 8]]],
  ["transform", numbers, (s) => s.transform(async (rdd, time) => sc.parallelize([time + (await rdd.count())])), [[1003], [2000], [3001]]],
  ["transformWith", numbers, (s) => s.transformWith(s.filter((n) => n === 2), (a, b) => a.subtract(b)), [[1], [], [3]]],
  ["keyBy, keys and values", numbers, (s) => s.keyBy((n) => n * 2).keys().keyBy(String).values(), [[2, 4, 4], [], [6]]],
  ["reduceByKey", pairs, (s) => s.reduceByKey((a, b) => a + b), [[["a", 4], ["b", 2]], [], [["b", 4]]]],
  ["groupByKey", pairs, (s) => s.groupByKey(), [[["a", [1, 3]], ["b", [2]]], [], [["b", [4]]]]],
  ["combineByKey", pairs, (s) => s.combineByKey(String, (a, b) => a + b, (a, b) => a + b), [[["a", "13"], ["b", "2"]], [], [["b", "4"]]]],
  ["mapValues and flatMapValues", pairs, (s) => s.mapValues((n) => n - 2).flatMapValues((n) => Array(Math.max(n, 0)).fill(0)), [[["a", 0]], [], [["b", 0], ["b", 0]]]],
])("%s works on each batch", async (_, input, build, expected) => {
  expect(await batchesOf(input, build)).toEqual(expected);
});

// prettier-ignore
test.each([
  ["join", [["b", [2, "y"]]]],
  ["leftOuterJoin", [["a", [1, null]], ["b", [2, "y"]]]],
  ["rightOuterJoin", [["b", [2, "y"]], ["c", [null, "z"]]]],
  ["fullOuterJoin", [["a", [1, null]], ["b", [2, "y"]], ["c", [null, "z"]]]],
  ["cogroup", [["a", [[1], []]], ["b", [[2], ["y"]]], ["c", [[], ["z"]]]]],
])("%s takes a stream or a fixed RDD", async (method, expected) => {
  const [left, right] = [[["a", 1], ["b", 2]], [["b", "y"], ["c", "z"]]];
  expect(await batchesOf([left], (s, ssc) => s[method](ssc.queueStream([right])))).toEqual([expected]);
  expect(await batchesOf([left, left], (s) => s[method](sc.parallelize(right)))).toEqual([expected, expected]);
});

test("a fixed RDD is computed once for all the batches that join it", async () => {
  const computed = sc.longAccumulator();
  const names = sc.parallelize([["b", "y"]]).map((pair) => (computed.add(1), pair));
  await batchesOf(pairs, (s) => s.join(names));
  expect(computed.value).toBe(1);
});

test("a cached stream is computed once for two outputs, and freed with its batch", async () => {
  const { ssc, advance } = virtualStream();
  const calls = sc.longAccumulator();
  const doubled = ssc
    .queueStream([[1, 2, 3]])
    .map((n) => (calls.add(1), n * 2))
    .cache();
  const [first, second] = [gather(doubled), gather(doubled.count())];
  let kept, during;
  doubled.foreachRDD((rdd) => ([kept, during] = [rdd, rdd.toDebugString()]));
  await ssc.start();
  await advance(1000);
  await ssc.stop();
  expect([first, second, calls.value]).toEqual([[[1000, [2, 4, 6]]], [[1000, [3]]], 3]);
  expect(during).toContain("CachedPartitions: 2");
  expect(kept.toDebugString()).not.toContain("CachedPartitions");
});

test("each batch sees the variables as they are then", async () => {
  const settings = { factor: 1 };
  const run = testStream([[1], [1]], (s) => s.map((n) => n * settings.factor));
  await run.advance("1s");
  settings.factor = 5;
  run.send([2]);
  await run.advance("2s");
  await run.stop();
  expect([run.batches, run.times]).toEqual([
    [[1], [5], [10]],
    [1000, 2000, 3000],
  ]);
});

test("a wrong argument is refused where the step is made", () => {
  const stream = virtualStream().ssc.queueStream([]);
  expect(() => stream.map("upper")).toThrow("map needs a function");
  expect(() => stream.reduceByKey((a) => a, 0)).toThrow("number of partitions");
  expect(() => stream.join([1])).toThrow("needs a stream of the same StreamingContext");
  expect(() => stream.union(virtualStream().ssc.queueStream([]))).toThrow("same StreamingContext");
  expect(() => stream.union(stream.window("2s", "2s"))).toThrow("slide together, but theirs are 1000 and 2000 ms");
  expect(() => stream.saveAsTextFiles("out", "txt", { skipEmty: true })).toThrow('Did you mean "skipEmpty"?');
  expect(() => stream.context.textFileStream("in", { newFileOnly: true })).toThrow('Did you mean "newFilesOnly"?');
});

test("a transform that returns no RDD says so", async () => {
  const run = testStream([[1]], (s) => s.transform((rdd) => rdd.collect()));
  await expect(run.advance("1s")).rejects.toThrow(/transform at steps.test.ts:\d+ must return an RDD/);
});

test("testStream works under jest's fake timers", async () => {
  jest.useFakeTimers();
  const batches = await batchesOf([[1], [2]], (s) => s.count()).finally(() => jest.useRealTimers());
  expect(batches).toEqual([[1], [1]]);
});
