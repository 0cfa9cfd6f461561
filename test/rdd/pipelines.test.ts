// Random pipelines of [number, number] pairs, against the same steps on plain arrays.
import { expect } from "@jest/globals";
import fc from "fast-check";
import { add, inAnyOrder, sharedContext, watch } from "../engine/harness.js";
import { sweep } from "../support/sweep.js";

const valuesOf = (pairs, key) => pairs.filter(([other]) => other === key).map(([, value]) => value);
const keysOf = (...sides) => [...new Set(sides.flat().map(([key]) => key))];
const perKey = (pairs, summarise) => keysOf(pairs).map((key) => [key, summarise(valuesOf(pairs, key))]);
const has = (pairs, [key, value]) => valuesOf(pairs, key).includes(value);
const unique = (pairs) =>
  keysOf(pairs).flatMap((key) => [...new Set(valuesOf(pairs, key))].map((value) => [key, value]));
const sum = (values) => values.reduce(add, 0);
const blend = ([a, b]) => (a ?? 11) * 3 + (b ?? 13);
const swap = ([key, value]) => [value % 7, key];
const isOdd = ([key, value]) => (key + value) % 2 === 1;
const spread = (value) => [value, value + 1].slice(value % 3);
const same = (pairs) => pairs;

const joinStep = (name, keepsLeft, keepsRight) => [
  (rdd, count, other) => rdd[name](other, count).mapValues(blend),
  (pairs, other) =>
    keysOf(pairs, other).flatMap((key) => {
      const [lefts, rights] = [valuesOf(pairs, key), valuesOf(other, key)];
      if (lefts.length === 0 && keepsRight) lefts.push(null);
      if (rights.length === 0 && keepsLeft) rights.push(null);
      return lefts.flatMap((left) => rights.map((right) => [key, blend([left, right])]));
    }),
];

/** Each step on an RDD, and on an array. */
const STEPS = {
  map: [(rdd) => rdd.map(swap), (pairs) => pairs.map(swap)],
  filter: [(rdd) => rdd.filter(isOdd), (pairs) => pairs.filter(isOdd)],
  flatMapValues: [
    (rdd) => rdd.flatMapValues(spread),
    (pairs) => pairs.flatMap(([key, value]) => spread(value).map((item) => [key, item])),
  ],
  mapPartitions: [(rdd) => rdd.mapPartitions((pairs) => Array.from(pairs, swap)), (pairs) => pairs.map(swap)],
  mapAsync: [(rdd) => rdd.mapAsync(async (pair) => swap(pair)), (pairs) => pairs.map(swap)],
  cache: [(rdd) => rdd.cache(), same],
  persistOnDisk: [(rdd) => rdd.persist("DISK_ONLY"), same],
  checkpoint: [(rdd) => rdd.checkpoint(), same],
  coalesce: [(rdd, count = 1) => rdd.coalesce(count), same],
  repartition: [(rdd, count = 2) => rdd.repartition(count), same],
  partitionBy: [(rdd, count = 2) => rdd.partitionBy(count), same],
  sortByKey: [(rdd, count) => rdd.sortByKey(false, count), same],
  zipWithItself: [(rdd) => rdd.zip(rdd).map(([[key], [, value]]) => [key, value]), same],
  splitAndRejoin: [(rdd) => rdd.context.union(rdd.randomSplit([1, 2], 1)), same],
  distinct: [(rdd, count) => rdd.distinct(count), unique],
  reduceByKey: [(rdd, count) => rdd.reduceByKey(add, count), (pairs) => perKey(pairs, sum)],
  aggregateByKey: [
    (rdd, count) => rdd.aggregateByKey(0, (size) => size + 1, add, count),
    (pairs) => perKey(pairs, ({ length }) => length),
  ],
  groupByKey: [(rdd, count) => rdd.groupByKey(count).mapValues(sum), (pairs) => perKey(pairs, sum)],
  union: [(rdd, _, other) => rdd.union(other), (pairs, other) => pairs.concat(other)],
  intersection: [
    (rdd, count, other) => rdd.intersection(other, count),
    (pairs, other) => unique(pairs).filter((pair) => has(other, pair)),
  ],
  subtract: [
    (rdd, count, other) => rdd.subtract(other, count),
    (pairs, other) => pairs.filter((pair) => !has(other, pair)),
  ],
  subtractByKey: [
    (rdd, count, other) => rdd.subtractByKey(other, count),
    (pairs, other) => pairs.filter(([key]) => !keysOf(other).includes(key)),
  ],
  cogroup: [
    (rdd, count, other) => rdd.cogroup(other, count).mapValues((sides) => blend(sides.map(sum))),
    (pairs, other) =>
      keysOf(pairs, other).map((key) => [key, blend([pairs, other].map((side) => sum(valuesOf(side, key))))]),
  ],
  join: joinStep("join", false, false),
  leftOuterJoin: joinStep("leftOuterJoin", true, false),
  rightOuterJoin: joinStep("rightOuterJoin", false, true),
  fullOuterJoin: joinStep("fullOuterJoin", true, true),
};

const source = fc.record({
  pairs: fc.array(fc.tuple(fc.nat(15), fc.nat(4)), { maxLength: 40, size: "max" }),
  partitions: fc.nat(6),
  isPartitioned: fc.boolean(),
});
const step = fc.record({
  name: fc.constantFrom(...Object.keys(STEPS)),
  count: fc.option(fc.integer({ min: 1, max: 5 }), { nil: undefined, freq: 2 }),
  other: source,
});

testPipelines("in memory", sharedContext(), false);
testPipelines("spilling", sharedContext({ spillThresholdBytes: 600 }), true);

function testPipelines(mode: string, sc, spills: boolean) {
  function open({ pairs, partitions, isPartitioned }) {
    const rdd = partitions === 0 ? sc.emptyRDD() : sc.parallelize(pairs, partitions);
    return [isPartitioned ? rdd.groupByKey().flatMapValues(same) : rdd, partitions === 0 ? [] : pairs];
  }

  sweep.scaled(`random pipelines give what arrays give, ${mode}`, { quick: 10, full: 60 }, async (numRuns) => {
    const property = fc.asyncProperty(source, fc.array(step, { minLength: 1, maxLength: 5 }), async (start, steps) => {
      let [rdd, pairs] = open(start);
      for (const { name, count, other } of steps) {
        const [otherRdd, otherPairs] = open(other);
        [rdd, pairs] = [STEPS[name][0](rdd, count, otherRdd), STEPS[name][1](pairs, otherPairs)];
      }
      const records = await rdd.collect();
      expect(inAnyOrder(records)).toEqual(inAnyOrder(pairs));
      expect(await rdd.take(7)).toEqual(records.slice(0, 7));
      expect(await rdd.sortByKey().collect()).toEqual(records.toSorted(([a], [b]) => a - b));
    });
    const { tasks } = await watch(sc, () => fc.assert(property, { seed: spills ? 1 : 2, numRuns }));
    expect(tasks.some(({ spilledBytes }) => spilledBytes > 0)).toBe(spills);
  });
}
