import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "@jest/globals";
import fc from "fast-check";
import { add, sharedContext } from "../engine/harness.js";
import { tempDir } from "../support/files.js";
import { sweep } from "../support/sweep.js";
import { sc, virtualStream } from "./support.js";

const plain = sharedContext({ optimize: false });

/** A batch is an array of records, or `undefined` if the source has no range. */
function sourceOf(context, script) {
  let next = 0;
  return {
    description: "script",
    nextRange: () => (script[next++] ? next - 1 : undefined),
    read: (index) => context.parallelize(script[index], 2),
  };
}

/** Runs a script, and returns the number of jobs in each batch. */
async function jobsOf(context, script, build) {
  const { ssc, advance } = virtualStream({ context });
  build(ssc.sourceStream(sourceOf(context, script)));
  const jobs = script.map(() => 0);
  const subscription = context.events$.subscribe(
    (event) => event.kind === "jobStarted" && jobs[event.batch.batchTime / 1000 - 1]++,
  );
  await ssc.start();
  await advance(script.length * 1000);
  const counts = [...jobs];
  await ssc.stop();
  subscription.unsubscribe();
  return counts;
}

const total = (key, value, state) => (value && state.update((state.getOption() ?? 0) + value), [key, state.get()]);

/** Each step, and its jobs in the five empty batches after one with records, when its output is collected. */
const STEPS = {
  "map and filter": [(pairs) => pairs.mapValues((n) => n + 1).filter(([, n]) => n > 1), [0, 0, 0, 0, 0]],
  reduceByKey: [(pairs) => pairs.reduceByKey(add).tryMap(String).cache(), [0, 0, 0, 0, 0]],
  "join and sort": [(pairs) => pairs.join(pairs.groupByKey()).transform((rdd) => rdd.sortByKey()), [0, 0, 0, 0, 0]],
  count: [(pairs) => pairs.reduceByKey(add).count(), [0, 0, 0, 0, 0]],
  reduce: [(pairs) => pairs.values().reduce(add), [0, 0, 0, 0, 0]],
  mapPartitions: [(pairs) => pairs.repartition(2).mapPartitions((all) => [[...all].length]), [1, 1, 1, 1, 1]],
  window: [(pairs) => pairs.window("3s"), [1, 1, 0, 0, 0]],
  countByWindow: [(pairs) => pairs.countByWindow("3s"), [1, 1, 0, 0, 0]],
  "a window by key": [(pairs) => pairs.reduceByKeyAndWindow(add, "3s"), [1, 1, 0, 0, 0]],
  "a window with an inverse": [(pairs) => pairs.reduceByKeyAndWindow(add, (a, b) => a - b, "3s"), [1, 1, 0, 0, 0]],
  mapWithState: [(pairs) => pairs.mapWithState(total), [0, 0, 0, 0, 0]],
  "a timeout": [(pairs) => pairs.mapWithState(total, { timeout: "2s" }), [0, 0, 2, 0, 0]],
  snapshots: [(pairs) => pairs.mapWithState(total).stateSnapshots(), [1, 1, 1, 1, 1]],
  updateStateByKey: [
    (pairs) => pairs.updateStateByKey((values, idle) => (values.length > 0 ? 0 : idle < 1 ? idle + 1 : undefined)),
    [2, 1, 0, 0, 0],
  ],
  "event time": [(pairs) => pairs.eventTimeWindows({ time: (time) => time, size: 3 }).count(), [0, 0, 0, 0, 0]],
};

async function run(context, script, step) {
  const batches = [];
  const jobs = await jobsOf(context, script, (pairs) =>
    step(pairs).foreachRDD(async (rdd, time) => batches.push([time, rdd.getNumPartitions(), await rdd.collect()])),
  );
  return { batches, jobs };
}

const SOME = [1, 2, 7].map((n) => [`k${n % 2}`, n]);

async function checkJobs(name) {
  const [step, expected] = STEPS[name];
  const script = [undefined, [], SOME, undefined, [], undefined, [], undefined];
  const [fast, slow] = [await run(sc, script, step), await run(plain, script, step)];
  expect(fast.batches).toEqual(slow.batches);
  expect(fast.jobs.slice(3)).toEqual(expected);
  expect(fast.jobs.slice(0, 2)).toEqual(name === "mapPartitions" ? [1, 1] : [0, 0]);
}

const SAMPLE = ["reduceByKey", "count", "a window with an inverse", "a timeout"];
const TITLE = "an empty batch runs only the jobs that %s needs";
test.each(SAMPLE)(TITLE, checkJobs);
sweep.each(Object.keys(STEPS).filter((name) => !SAMPLE.includes(name)))(TITLE, checkJobs);

sweep("every step gives the same batches when jobs are skipped", async () => {
  const records = fc.array(fc.tuple(fc.constantFrom("a", "b", "é"), fc.integer({ min: 1, max: 30 })), { maxLength: 3 });
  const script = fc.array(fc.option(records, { nil: undefined, freq: 2 }), { minLength: 10, maxLength: 10 });
  const property = fc.asyncProperty(script, async (batches) => {
    for (const [step] of Object.values(STEPS)) {
      expect((await run(sc, batches, step)).batches).toEqual((await run(plain, batches, step)).batches);
    }
  });
  await fc.assert(property, { seed: 5, numRuns: 8, endOnFailure: true });
});

test("the usual outputs need no job for an empty batch, and write what they would with one", async () => {
  const [fast, slow] = await Promise.all(
    [sc, plain].map(async (context) => {
      const folder = tempDir();
      const answers = [];
      const jobs = await jobsOf(context, [undefined, []], (pairs) => {
        const rows = pairs.reduceByKey(add).map(([key, sum]) => ({ key, sum }));
        rows.print(0);
        rows.saveAsTextFiles(join(folder, "text"), { compression: "gzip" });
        rows.saveAsJsonFiles(join(folder, "json"));
        rows.saveAsCsvFiles(join(folder, "csv"), { columns: ["key", "sum"] });
        pairs.saveAsTextFiles(join(folder, "pairs"));
        pairs.saveAsTextFiles(join(folder, "skipped"), { skipEmpty: true });
        rows.foreachRDD(async (rdd) => {
          answers.push(await rdd.count(), await rdd.isEmpty(), await rdd.top(2), await rdd.foreach(() => 0));
        });
      });
      const files = readdirSync(folder, { recursive: true, withFileTypes: true })
        .map((entry) => ({ entry, path: join(entry.parentPath, entry.name) }))
        .map(({ entry, path }) => [path.slice(folder.length), entry.isFile() && readFileSync(path, "hex")]);
      return { jobs, answers, files: files.sort() };
    }),
  );
  expect(fast).toEqual({ ...slow, jobs: [0, 0] });
  expect(Math.min(...slow.jobs)).toBeGreaterThan(5);
});

test.each([
  ["an action", (stream) => stream.foreachRDD((rdd) => rdd.collect())],
  ["a save", (stream) => stream.saveAsTextFiles(join(tempDir(), "out"))],
  ["a count", (stream) => stream.count().foreachRDD((rdd) => rdd.collect())],
  ["state", (stream) => stream.mapWithState(total).foreachRDD(() => 0)],
])("a function that cannot travel to %s stops the stream before any record comes", async (_, output) => {
  const promise = Promise.resolve();
  const { ssc, advance } = virtualStream();
  output(ssc.queueStream([]).map(() => [1, promise]));
  await ssc.start();
  await expect(advance(1000)).rejects.toThrow("the captured `promise` cannot travel");
});
