import { expect, test } from "@jest/globals";
import { sweep } from "../support/sweep.js";
import { add, sharedContext } from "./harness.js";

const sc = sharedContext();
const STEPS = 10_000;

function repeated(rdd, step, times = STEPS) {
  for (let done = 0; done < times; done++) rdd = step(rdd);
  return rdd;
}

const zero = () => sc.parallelize([0], 1);
const next = (n: number) => n + 1;

sweep.allButFirst([
  ["maps", (rdd) => rdd.map(next)],
  ["mapPartitions", (rdd) => rdd.mapPartitions(([n]) => [n + 1])],
  ["samples and maps", (rdd) => rdd.sample(false, 1).map(next)],
  ["shuffles", (rdd) => rdd.map(next).repartition(1)],
  ["caches", (rdd) => rdd.map(next).cache()],
])("a lineage of 10,000 %s runs, and prints", async (_, step) => {
  const rdd = repeated(zero(), step);
  expect(await rdd.collect()).toEqual([STEPS]);
  expect(rdd.toDebugString().split("\n").length).toBeGreaterThan(STEPS);
});

sweep("a lineage of 10,000 unions runs", async () => {
  const one = sc.parallelize([1], 1);
  expect(await repeated(zero(), (rdd) => rdd.union(one)).reduce(add)).toBe(STEPS);
});

test("a lineage that uses each step twice is planned once for each", async () => {
  const doubled = repeated(
    sc.parallelize([["k", 1]], 1),
    (rdd) =>
      rdd
        .union(rdd)
        .reduceByKey(add, 1)
        .map((pair) => pair),
    50,
  );
  expect(await doubled.collect()).toEqual([["k", 2 ** 50]]);
});

test("an error at the far end of a long lineage names its step", async () => {
  const failing = zero().filter((n) => n.no.such);
  await expect(repeated(failing, (rdd) => rdd.map(next), 1000).count()).rejects.toThrow(/^filter at lineage/);
});
