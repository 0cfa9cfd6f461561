import { rmSync, truncateSync } from "node:fs";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import workers from "node:worker_threads";
import { describe, expect, test } from "@jest/globals";
import { Context } from "millrace";
import { describeBackendContract } from "./backend-contract.js";
import { add, filesIn, firstTimes, gate, ownContext, scratchOf, sharedContext, upTo, watch } from "./harness.js";

describeBackendContract("thread", () => new Context({ master: "local[2]" }));

const sc = sharedContext();

test.each([
  ["local", 1],
  ["local[3]", 3],
  ["local[*]", availableParallelism()],
])("%s has %i workers", (master, count) => {
  expect(ownContext({ master }).defaultParallelism).toBe(count);
});

test.each([
  [{ master: "local[0]" }, /master "local\[0\]" is not known/],
  [{ workerMemory: "1m" }, /needs "32m" or more/],
  [{ workerMemroy: "1g" }, /Did you mean "workerMemory"/],
])("a Context refuses %j", (options, message) => {
  expect(() => new Context(options)).toThrow(message);
});

test("functions run on the workers, and never on the driver", async () => {
  const threads = await sc
    .range(0, 8, 1, 8)
    .map(() => workers.threadId)
    .distinct()
    .collect();
  expect(threads).toHaveLength(2);
  expect(threads).not.toContain(workers.threadId);
});

test("a message that a function posts is not taken for its result", async () => {
  const chatty = sc.range(3).map((n) => (workers.parentPort.postMessage({ kind: "succeeded" }), n));
  expect(await chatty.collect()).toEqual([0, 1, 2]);
});

describe("a worker that runs out of memory", () => {
  function hoard() {
    for (let list = null; ;) list = { list, filling: new Array(1000).fill(1.5) };
  }

  test("is replaced, and its cache is computed again", async () => {
    const small = ownContext({ master: "local", workerMemory: "32m" });
    const [isFirst, seen] = [firstTimes(1), small.accumulator()];
    const cached = small.range(0, 6, 1, 3).map((n) => (seen.add(1), n));
    await cached.cache().count();
    const { result, losses } = await watch(small, () => cached.map((n) => (n === 3 && isFirst() ? hoard() : n)).sum());
    expect([result, seen.value]).toEqual([15, 6]);
    expect(losses.map(({ reason }) => reason)).toEqual([expect.stringMatching(/out of memory \(32 MiB\)/)]);
  });

  test("every time fails the job with the cure", async () => {
    const small = ownContext({ workerMemory: "32m" });
    await expect(small.range(1).foreach(hoard)).rejects.toThrow(/4 attempts.*Raise workerMemory/);
  });
});

describe("cancelling", () => {
  test("with a signal that has fired runs no task", async () => {
    const { tasks } = await watch(sc, () =>
      expect(sc.range(9).count({ signal: AbortSignal.abort() })).rejects.toThrow(/^count at .* was cancelled/),
    );
    expect(tasks).toEqual([]);
  });

  test("a long job keeps the workers, and leaves other jobs alone", async () => {
    const [started, controller] = [gate(), new AbortController()];
    const threads = () => sc.range(0, 2, 1, 2).map(() => workers.threadId);
    const before = await threads().collect();
    const long = sc.range(0, 1e15, 1, 8).foreach((n) => n === 0 && started.open(), { signal: controller.signal });
    const other = sc.range(10).sum();
    await started.opened();
    controller.abort();
    await expect(long).rejects.toMatchObject({ name: "AbortError", code: "ABORT_ERR" });
    expect(await other).toBe(45);
    expect(before).toEqual(expect.arrayContaining(await threads().collect()));
  });

  test("works from a listener, as the job starts", async () => {
    const subscription = sc.events$.subscribe(({ kind }) => kind === "jobStarted" && sc.cancelAllJobs());
    await expect(sc.range(9).count()).rejects.toMatchObject({ name: "AbortError" });
    subscription.unsubscribe();
  });
});

describe("shuffle files", () => {
  const COUNT = 20_000;
  const bulky = (n: number) => [n, String(n).padEnd(200)];

  test.each([
    ["removed", (path: string) => rmSync(path)],
    ["cut short", (path: string) => truncateSync(path, 100)],
  ])("that are %s are written again, and count once", async (_, damage) => {
    const own = ownContext();
    const seen = own.accumulator();
    const pairs = own.range(COUNT).map((n) => (seen.add(1), bulky(n)));
    const keys = pairs.partitionBy(3).keys();
    const sum = await keys.sum();
    expect(filesIn(scratchOf(own))).toHaveLength(2);
    for (const name of filesIn(scratchOf(own))) damage(join(scratchOf(own), name));
    expect([await keys.sum(), seen.value]).toEqual([sum, COUNT]);
    expect(filesIn(scratchOf(own))).toHaveLength(2);
  });

  test("that are removed while they are written give no wrong record", async () => {
    const own = ownContext();
    const [scratch, isFirst] = [scratchOf(own), firstTimes(1)];
    const pairs = own.range(0, 100_000, 1, 1).map((n) => {
      if (n === 10_000 && isFirst()) for (const name of filesIn(scratch)) rmSync(join(scratch, name));
      return bulky(n);
    });
    expect(await pairs.partitionBy(2).keys().take(3)).toEqual([0, 2, 4]);
  });

  test("that are always removed fail the job with the cure", async () => {
    const own = ownContext();
    own.events$.subscribe(({ kind }) => kind === "taskCompleted" && rmSync(scratchOf(own), { recursive: true }));
    await expect(own.range(0, COUNT, 1, 1).map(bulky).partitionBy(1).count()).rejects.toThrow(/removed.*Set TMPDIR/);
  });
});

describe("spilling", () => {
  test("leaves no file after a task, whether it ends well or badly, and no folder after stop", async () => {
    const own = ownContext({ spillThresholdBytes: 20_000 });
    const groups = own.range(5000).groupBy((n) => n % 1000);
    const { tasks } = await watch(own, () => groups.count());
    expect(tasks.at(-1).spilledBytes).toBeGreaterThan(0);
    await expect(groups.foreach(([key]) => key.no.such)).rejects.toThrow(/TypeError/);
    expect(filesIn(scratchOf(own))).toEqual([]);
    await own.stop();
    expect(filesIn(join(scratchOf(own), ".."))).not.toContain(scratchOf(own).split(/[\\/]/).pop());
  });

  test("gives a partition the same order each time, as repartition and randomSplit need", async () => {
    const own = ownContext({ spillThresholdBytes: 150_000 });
    const pairs = own.range(0, 1200, 1, 1).map((n) => [n, "x".repeat(n % 7 === 0 ? 400 : 0)]);
    const keys = pairs.partitionBy(1).cache().reduceByKey(add).keys();
    const orders = new Set();
    for (let run = 0; run < 12; run++) orders.add((await keys.collect()).join());
    expect(orders.size).toBe(1);
  });

  test("merges more sorted runs than it opens at once, and keeps ties in order", async () => {
    const own = ownContext({ spillThresholdBytes: 1000 });
    const sorted = own.range(0, 5000, 1, 1).sortBy((n) => n % 10);
    expect(await sorted.collect()).toEqual(upTo(5000).sort((a, b) => (a % 10) - (b % 10)));
  });
});
