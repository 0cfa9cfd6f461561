import { readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "@jest/globals";
import { StorageLevel } from "millrace";
import { add, filesIn, ownContext, scratchOf, sharedContext, upTo } from "../engine/harness.js";
import { tempDir } from "../support/files.js";

const sc = sharedContext();

/** Numbers that differ each time that they are computed. */
const volatile = () => sc.range(0, 4, 1, 2).map(Math.random);

describe.each(["MEMORY_ONLY", "MEMORY_AND_DISK", "DISK_ONLY"])("persist(%s)", (level) => {
  test("computes once, until unpersist", async () => {
    const kept = volatile().persist(StorageLevel[level]);
    const first = await kept.collect();
    expect([await kept.map(Number).collect(), kept.getStorageLevel()]).toEqual([first, level]);
    expect(await kept.unpersist().collect()).not.toEqual(first);
    expect(kept.getStorageLevel()).toBeUndefined();
  });

  test("is not changed by functions that change records", async () => {
    const kept = sc
      .range(0, 4, 1, 2)
      .map((n) => ["k", [n]])
      .persist(level);
    for (let round = 0; round < 2; round++) {
      expect(
        await kept
          .reduceByKey((a, b) => (a.push(...b), a))
          .values()
          .first(),
      ).toEqual(upTo(4));
      await kept.foreach((pair) => pair[1].pop());
      (await kept.collect())[0].pop();
    }
  });
});

test("a job does not change the records given to parallelize", async () => {
  const records = [{ n: 1 }];
  const raised = sc.parallelize(records).map((record) => ++record.n);
  expect([await raised.first(), await raised.first(), records]).toEqual([2, 2, [{ n: 1 }]]);
});

test("a union in a union stays cached", async () => {
  const inner = volatile().union(volatile()).cache();
  const all = await sc.range(1).union(inner).collect();
  expect(await inner.collect()).toEqual(all.slice(1));
});

test("toDebugString shows stages, partitions, cached sizes and call sites", async () => {
  const cached = sc.range(0, 100, 1, 3).keyBy(Number).cache();
  const sums = cached.reduceByKey(add, 2);
  await sums.count();
  expect(
    sums
      .toDebugString()
      .replace(/caching\.test\.ts:\d+/g, "HERE")
      .split("\n"),
  ).toEqual([
    "(2) reduceByKey at HERE",
    " |  reduceByKey at HERE [shuffle]",
    " +-(3) reduceByKey at HERE",
    "    |  keyBy at HERE [MEMORY_ONLY]",
    expect.stringMatching(/^ {4}\| +CachedPartitions: 3; MemorySize: [1-9][\d.]* (Ki)?B; DiskSize: 0 B$/),
    "    |  range at HERE",
  ]);
});

describe("a cache of 16 MiB", () => {
  /** Each partition takes 6 MiB. */
  const bulky = (own, partitions: number) =>
    own.range(0, partitions * 6, 1, partitions).map(() => new Float64Array(2 ** 17).fill(Math.random()));
  const marks = (rdd) => rdd.map((numbers) => numbers[0]).collect();
  const usage = (rdd) => /CachedPartitions: .*/.exec(rdd.toDebugString())[0].replace(/\w+: /g, "");
  const small = () => ownContext({ master: "local", workerMemory: "32m" });

  test("keeps the partitions that fit, and computes the rest again", async () => {
    const own = small();
    const kept = bulky(own, 3).cache();
    const [first, second] = [await marks(kept), await marks(kept)];
    expect(first.filter((mark, index) => mark === second[index])).toEqual(first.slice(0, 12));
    expect([usage(kept), filesIn(scratchOf(own))]).toEqual(["2; 12 MiB; 0 B", []]);
  });

  test.each([
    ["MEMORY_ONLY", "0; 0 B; 0 B", 0],
    ["MEMORY_AND_DISK", "2; 0 B; 12 MiB", 12],
  ])("evicts an older %s RDD for a newer", async (level, usageAfter, recordsKept) => {
    const own = small();
    const older = bulky(own, 2).persist(level);
    const before = await marks(older);
    await bulky(own, 2).cache().count();
    expect(usage(older)).toBe(usageAfter);
    expect((await marks(older)).filter((mark) => before.includes(mark))).toHaveLength(recordsKept);
  });

  test("finishes a task that evicts its own input", async () => {
    const own = small();
    const older = bulky(own, 2).cache();
    await older.count();
    expect(await bulky(own, 2).cache().union(older).coalesce(1).count()).toBe(24);
  });

  test("computes a partition again if its file is lost, and unpersist removes the files", async () => {
    const own = small();
    const kept = own.range(0, 10, 1, 2).persist("DISK_ONLY");
    await kept.count();
    rmSync(scratchOf(own), { recursive: true });
    expect([await kept.sum(), filesIn(scratchOf(own)).length]).toEqual([45, 2]);
    expect([await kept.unpersist().sum(), filesIn(scratchOf(own)).length]).toEqual([45, 0]);
  });
});

describe("checkpoint", () => {
  test("is written once by the next actions, cuts the lineage, and goes with the Context", async () => {
    const [own, folder] = [ownContext(), tempDir()];
    own.setCheckpointDir(folder);
    const seen = own.accumulator();
    const saved = own
      .range(0, 4, 1, 2)
      .map(() => (seen.add(1), Math.random()))
      .checkpoint();
    const later = saved.map(Number);
    expect(saved.isCheckpointed()).toBe(false);
    const [first, second] = await Promise.all([later.collect(), saved.collect()]);
    expect([second, await later.collect(), seen.value, saved.isCheckpointed()]).toEqual([first, first, 4, true]);
    expect(later.toDebugString()).toMatch(/^\(2\) map at .*\n \| {2}checkpoint of map at .*$/);
    expect(readdirSync(folder, { recursive: true })).toHaveLength(3);
    await own.stop();
    expect(filesIn(folder)).toEqual([]);
  });

  test("keeps the partitioning and the storage level, round after round", async () => {
    let sums = sc.parallelize([["k", 0]]).partitionBy(3);
    for (let round = 0; round < 5; round++)
      await (sums = sums
        .mapValues((n) => n + 1)
        .cache()
        .checkpoint()).count();
    expect([await sums.lookup("k"), sums.getStorageLevel()]).toEqual([[5], "MEMORY_ONLY"]);
    expect(sums.reduceByKey(add).toDebugString()).not.toMatch(/shuffle/);
  });

  test("whose files are lost is an error, not a shorter result", async () => {
    const [own, folder] = [ownContext(), tempDir()];
    own.setCheckpointDir(folder);
    const saved = own.range(4).checkpoint();
    await saved.count();
    rmSync(join(folder, filesIn(folder)[0]), { recursive: true });
    await expect(saved.count()).rejects.toThrow(/was removed or cut short/);
  });
});
