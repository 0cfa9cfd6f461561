import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, expect, test } from "@jest/globals";
import { Context, StreamingContext } from "millrace";
import { tempDir } from "../support/files.js";

const sc = new Context({ master: "local[2]" });
const folder = tempDir();
afterAll(() => sc.stop());

async function eventsOf(action) {
  const events = [];
  const subscription = sc.events$.subscribe((event) => events.push(event));
  await action().finally(() => subscription.unsubscribe());
  return (kind) => events.filter((event) => event.kind === kind);
}

const total = (tasks, field) => tasks.reduce((sum, task) => sum + task[field], 0);

test("a job lists its stages, and its tasks say what they read, shuffled and wrote", async () => {
  writeFileSync(join(folder, "words"), "a b\nb c\nc c\n");
  const counts = sc
    .textFile(join(folder, "words"), 1)
    .flatMap((line) => line.split(" "))
    .map((word) => [word, 1])
    .reduceByKey((a, b) => a + b, 3);
  const ofKind = await eventsOf(() => counts.saveAsTextFile(join(folder, "counts")));

  const [writer, result] = ofKind("jobStarted")[0].stages;
  expect(writer).toMatchObject({ kind: "shuffle", parentIds: [], taskCount: 1, isReused: false });
  expect(writer.steps.map(({ name }) => name)).toEqual(["textFile", "flatMap", "map", "reduceByKey"]);
  expect(writer.steps[1].callSite).toMatch(/^events\.test\.ts:\d+$/);
  expect(result).toMatchObject({ kind: "result", parentIds: [writer.stageId], taskCount: 3 });

  const tasks = ofKind("taskCompleted");
  expect(ofKind("taskStarted").length).toBe(4);
  const fields = ["recordsRead", "bytesRead", "shuffleRecordsWritten", "shuffleRecordsRead", "recordsWritten"];
  expect(fields.map((field) => total(tasks, field))).toEqual([3, 12, 3, 3, 3]);
  expect(total(tasks, "shuffleBytesWritten")).toBeGreaterThan(0);
  expect(total(tasks, "shuffleBytesRead")).toBe(total(tasks, "shuffleBytesWritten"));

  const again = await eventsOf(() => counts.count());
  expect(again("jobStarted")[0].stages[0]).toMatchObject({ stageId: writer.stageId, isReused: true, taskCount: 0 });
});

test("a persisted RDD is a stage with no tasks, and a failed task has its stack", async () => {
  const cached = sc.range(0, 4, 1, 1).cache();
  const failing = cached.map(function explode() {
    throw new Error("no good");
  });
  const ofKind = await eventsOf(() => failing.count().catch(() => undefined));
  expect(ofKind("jobStarted")[0].stages[0]).toMatchObject({ kind: "cache", taskCount: 0, partitionCount: 1 });
  expect(ofKind("taskFailed")[0].stack).toMatch(/no good\n\s+at .*explode/);
});

test("a batch reports its steps, outputs and state, and its jobs name it", async () => {
  const ssc = new StreamingContext(sc, { batchInterval: "1s", deadLetters: join(folder, "dead") });
  const pairs = ssc.queueStream([
    sc.parallelize([
      ["a", 5000],
      ["b", 5000],
      ["a", 6000],
    ]),
  ]);
  pairs.updateStateByKey((values, sum = 0) => sum + values.length).saveAsTextFiles(join(folder, "totals"));
  pairs
    .eventTimeWindows({ time: (time) => time, size: "1m", delay: "1s" })
    .count()
    .foreachRDD(() => undefined);
  const batches = [];
  ssc.addStreamingListener({ onBatchCompleted: (info) => batches.push(info) });
  const ofKind = await eventsOf(() => ssc.runOnce());

  const [{ batchTime, batchIntervalMs, numRecordsWritten, outputs, state, steps }] = batches;
  expect([batchIntervalMs, numRecordsWritten]).toEqual([1000, 2]);
  expect(outputs.map(({ numRecords }) => numRecords)).toEqual([2, 0]);
  expect(state.map(({ numKeys, watermark }) => [numKeys, watermark])).toEqual([
    [2, undefined],
    [2, 5000],
  ]);
  expect(state.every(({ bytes }) => bytes > 0)).toBe(true);
  const parts = ofKind("jobStarted")
    .map(({ batch }) => batch)
    .filter((batch) => batch.batchTime === batchTime);
  expect(parts).toContainEqual({ streamingId: 0, batchTime, step: outputs[0].step, outputId: 0 });
  expect(parts).toContainEqual({ streamingId: 0, batchTime, step: state[0].step });
  expect(steps.map(({ name }) => name)).toEqual(expect.arrayContaining([...parts.map(({ step }) => step), "commit"]));
});
