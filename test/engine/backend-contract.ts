import { readdirSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "@jest/globals";
import { JobError, type Context } from "millrace";
import { outputLines, tempDir } from "../support/files.js";
import { add, failureOf, firstTimes, gate, inAnyOrder, upTo, watch } from "./harness.js";

/** What any Backend must do. `open` gives a Context on it with two workers, which can see this machine's files. */
export function describeBackendContract(name: string, open: () => Context) {
  describe(`the ${name} backend`, () => {
    let sc: Context;
    beforeAll(() => void (sc = open()));
    afterAll(() => sc.stop());

    /** Passes records on, but calls `fail` once, at the record `at`. */
    function failingOnce(at: number, fail: () => void) {
      const isFirst = firstTimes(1);
      return (record: number) => {
        if (record === at && isFirst()) fail();
        return record;
      };
    }
    const FAULTS = {
      throws: () => {
        throw new Error("a passing fault");
      },
      exits: () => process.exit(3),
    };

    test("gives results in the order of the partitions, whichever ends first", async () => {
      const second = gate();
      const records = sc.range(0, 4, 1, 2).mapPartitionsWithIndex(async (index, numbers) => {
        await (index === 0 ? second.opened() : second.open());
        return numbers;
      });
      expect(await records.collect()).toEqual([0, 1, 2, 3]);
    });

    test("runs a shuffle once for all later jobs", async () => {
      const sums = sc
        .range(0, 100, 1, 4)
        .keyBy((n) => n % 2)
        .reduceByKey(add, 3);
      expect((await watch(sc, () => sums.count())).tasks).toHaveLength(7);
      const { result, tasks } = await watch(sc, () => sums.collect());
      expect(tasks).toHaveLength(3);
      expect(result).toEqual([
        [0, 2450],
        [1, 2500],
      ]);
    });

    test("runs a shuffle once for jobs that run together", async () => {
      const seen = sc.accumulator();
      const groups = sc.range(0, 100, 1, 4).groupBy((n) => (seen.add(1), n % 5), 2);
      const { result, tasks } = await watch(sc, () => Promise.all(upTo(3).map(() => groups.count())));
      expect([result, tasks.length, seen.value]).toEqual([[5, 5, 5], 4 + 3 * 2, 100]);
    });

    test("reports an error with its message, stack line, step and partition, after 4 attempts", async () => {
      const failing = sc.range(0, 6, 1, 3).map(function explode(n) {
        if (n === 4) throw new RangeError(`no ${n}`);
        return n;
      });
      const { result: error, failures } = await watch(sc, () => failureOf(failing.filter(Boolean).count()));
      expect(error).toBeInstanceOf(JobError);
      expect(error.message).toMatch(
        /^map at backend-contract\.ts:\d+ failed in partition 2 after 4 attempts: RangeError: no 4\n {2}The record: 4$/,
      );
      expect(error).toMatchObject({ partition: 2, attempts: 4, cause: { name: "RangeError", message: "no 4" } });
      expect(error.stack.split("\n")[2]).toMatch(/at explode .*backend-contract\.ts:\d+/);
      expect(failures[0].step).toBe(error.step);
      expect(failures.map(({ willRetry }) => willRetry)).toEqual([true, true, true, false]);
    });

    test("succeeds on the fourth attempt", async () => {
      const isEarly = firstTimes(3);
      const flaky = sc.range(0, 1, 1, 1).map((n) => (isEarly() ? FAULTS.throws() : n));
      const { result, tasks } = await watch(sc, () => flaky.collect());
      expect([result, tasks[0].attempt]).toEqual([[0], 4]);
    });

    describe.each(Object.entries(FAULTS))("when a task %s half way", (_, fail) => {
      test("a shuffle and an accumulator count each record once", async () => {
        const seen = sc.accumulator();
        const { result, failures } = await watch(sc, () =>
          sc
            .range(0, 100_000, 1, 2)
            .map(failingOnce(90_000, fail))
            .map((n) => (seen.add(1), n))
            .repartition(3)
            .sum(),
        );
        expect([result, seen.value, failures.length]).toEqual([4_999_950_000, 100_000, 1]);
      });

      test("a saved directory has each record once, and no stray file", async () => {
        const output = join(tempDir(), "out");
        await sc.range(0, 60_000, 1, 2).map(failingOnce(59_000, fail)).saveAsTextFile(output);
        expect(readdirSync(output).sort()).toEqual(["_SUCCESS", "part-00000", "part-00001"]);
        expect(outputLines(output).join()).toBe(upTo(60_000).join());
      });

      test("what it had just cached counts once", async () => {
        const seen = sc.accumulator();
        const cached = sc.range(0, 10, 1, 2).map((n) => (seen.add(1), n));
        expect(await cached.cache().map(failingOnce(7, fail)).sum()).toBe(45);
        expect([await cached.sum(), seen.value]).toEqual([45, 10]);
      });
    });

    test("computes a dead worker's cache again, from the variables as they were", async () => {
      const seen = sc.accumulator();
      const settings = { factor: 2 };
      const cached = sc.range(0, 8, 1, 4).map((n) => (seen.add(1), n * settings.factor));
      await cached.cache().count();
      settings.factor = 100;
      const { result, losses } = await watch(sc, () => cached.map(failingOnce(0, FAULTS.exits)).collect());
      expect([result, losses.length, seen.value]).toEqual([upTo(8).map((n) => n * 2), 1, 8]);
    });

    test("fails a job whose worker always exits, and goes on", async () => {
      await expect(sc.range(0, 1, 1, 1).foreach(FAULTS.exits)).rejects.toThrow(/4 attempts.*exited with status 3/);
      expect(await sc.range(5).count()).toBe(5);
    });

    test("reads partitions that are cached on different workers in one task", async () => {
      const cached = sc.range(0, 4, 1, 4).map((n) => n + Math.random());
      const records = await cached.cache().collect();
      expect(await cached.coalesce(1).collect()).toEqual(records);
      expect(inAnyOrder(await cached.cartesian(cached).collect())).toEqual(
        inAnyOrder(records.flatMap((a) => records.map((b) => [a, b]))),
      );
    });

    test("cancels an endless loop and an endless wait, and goes on", async () => {
      const [looping, waiting] = [gate(), gate()];
      const controller = new AbortController();
      const job = sc.range(0, 2, 1, 2).foreachPartition(
        ([n]) => {
          if (n === 0) for (looping.open(); ;);
          return new Promise(waiting.open);
        },
        { signal: controller.signal },
      );
      await Promise.all([looping.opened(), waiting.opened()]);
      controller.abort("enough");
      await expect(job).rejects.toMatchObject({ name: "AbortError", cause: "enough" });
      expect(await sc.range(5).count()).toBe(5);
    });

    test("finishes a job, counting once, when another that shares its shuffle is cancelled", async () => {
      const [reached, resumed, seen] = [gate(), gate(), sc.accumulator()];
      const shuffled = sc
        .range(0, 4, 1, 4)
        .mapAsync(async (n) => {
          seen.add(1);
          if (n === 3) await (reached.open(), resumed.opened());
          return n;
        })
        .repartition(2);
      const controller = new AbortController();
      const jobs = [failureOf(shuffled.sum({ signal: controller.signal })), shuffled.sum()];
      await reached.opened();
      controller.abort();
      resumed.open();
      expect(await Promise.all(jobs)).toEqual([expect.objectContaining({ name: "AbortError" }), 6]);
      expect(seen.value).toBe(4);
    });

    test("gives every task a broadcast's value", async () => {
      const names = sc.broadcast(new Map([[1, "one"]]));
      const found = sc.parallelize([1, 2, 1], 3).map((n) => names.value.get(n));
      expect(await found.collect()).toEqual(["one", undefined, "one"]);
    });

    test("cancels running jobs when it stops, and refuses new ones", async () => {
      const [other, started] = [open(), gate()];
      const job = failureOf(other.range(0, 1e15).foreach((n) => n === 0 && started.open()));
      await started.opened();
      await other.stop();
      expect((await job).message).toMatch(/Context was stopped/);
      await expect(other.range(1).count()).rejects.toThrow(/Context is stopped/);
    });
  });
}
