import { truncateSync } from "node:fs";
import { expect, test } from "@jest/globals";
import fc from "fast-check";
import { planSplits, type Split, textFormat } from "../../src/formats/index.js";
import { listInput } from "../../src/storage/index.js";
import { fileWith } from "./reading.js";

const MIB = 2 ** 20;
const [PLAIN, GZIP] = ["text", "\x1f\x8b"].map((head) => {
  // A sparse file, which takes no room.
  const path = fileWith(Buffer.from(head, "latin1"));
  truncateSync(path, 400 * MIB);
  const [range] = listInput(path);
  return (end: number) => ({ ...range, end });
});

const plan = (ranges: Split["range"][], minPartitions: number) =>
  planSplits(ranges, textFormat("t"), { minPartitions });
const sizes = (partitions: Split[][]) => partitions.map((splits) => splits.reduce((sum, s) => sum + s.to - s.from, 0));

test("no input gives no partitions", () => expect(plan([], 4)).toEqual([]));

test.each([
  [90, 2, 4],
  [90, 1, 3],
  [130, 3, 6],
  [1, 4, 4],
])("%i MiB for %i workers is %i even partitions", (mib, workers, count) => {
  const planned = sizes(plan([PLAIN(mib * MIB)], workers));
  expect(planned).toHaveLength(count);
  for (const size of planned) expect(size).toBeCloseTo((mib * MIB) / count, -1);
});

test("small files are grouped, and not cut", () => {
  const partitions = plan(
    Array.from({ length: 1000 }, () => PLAIN(100)),
    4,
  );
  expect(partitions.flat()).toHaveLength(1000);
  for (const splits of partitions) expect(Math.abs(splits.length - 250)).toBeLessThan(3);
});

test("compressed files stay whole, and still use every worker", () => {
  expect(sizes(plan([GZIP(10), GZIP(20), GZIP(300 * MIB)], 3))).toEqual([10, 20, 300 * MIB]);
});

test("every byte is planned once, in order, in enough partitions", () => {
  const size = fc.oneof(fc.integer({ min: 2, max: 200 }), fc.integer({ min: 2, max: 100 * MIB }));
  const file = fc.tuple(fc.constantFrom(PLAIN, GZIP), size).map(([make, end]) => make(end));
  const property = fc.property(fc.array(file), fc.integer({ min: 1, max: 9 }), (ranges, minPartitions) => {
    const partitions = plan(ranges, minPartitions);
    const joined: Split[] = [];
    for (const split of partitions.flat()) {
      const last = joined.at(-1);
      if (last?.range === split.range && last.to === split.from) joined[joined.length - 1] = { ...last, to: split.to };
      else joined.push(split);
    }
    expect(joined).toEqual(ranges.map((range) => ({ range, from: 0, to: range.end })));
    expect(partitions.length).toBeGreaterThanOrEqual(Math.min(minPartitions, ranges.length));
  });
  fc.assert(property, { seed: 5, numRuns: 300 });
});
