import { join } from "node:path";
import { afterAll, expect, test } from "@jest/globals";
import { Context } from "millrace";
import { scriptedSource, virtualStream } from "../streaming/support.js";
import { tempDir } from "../support/files.js";

const sc = new Context({ appName: "api", master: "local[2]", ui: { port: 0 }, logLevel: "error" });
afterAll(() => sc.stop());
// Started before the server's code has loaded.
const firstJob = sc.range(0, 10).count();

const get = async (path) => (await fetch(`${await sc.uiUrl}/api/v1${path}`)).json();
const latestJob = async () => get(`/jobs/${(await get("/jobs")).jobs[0].id}`);

test("a job that starts before the server does is in the history", async () => {
  await firstJob;
  expect(await get("/app")).toMatchObject({ name: "api", streams: [], jobs: { running: 0, succeeded: 1 } });
  expect(await get("/jobs/0")).toMatchObject({ status: "succeeded", completedTasks: 2, totals: { recordsRead: 10 } });
});

test("stages, tasks, storage and workers tell of a job with a cache and a shuffle", async () => {
  const pairs = sc
    .range(0, 100, 1, 4)
    .map((n) => [n % 5, n])
    .cache();
  const sums = pairs.reduceByKey((a, b) => a + b, 3);
  await sums.collect();
  const job = await latestJob();
  expect(job.stages.map(({ number, kind, status, taskCount }) => [number, kind, status, taskCount])).toEqual([
    [1, "cache", "inline", 0],
    [2, "shuffle", "succeeded", 4],
    [3, "result", "succeeded", 3],
  ]);
  const { tasks } = await get(`/jobs/${job.id}/stages/${job.stages[1].id}`);
  expect(tasks.map(({ partition, recordsIn }) => [partition, recordsIn]).sort()).toEqual(
    [0, 1, 2, 3].map((n) => [n, 25]),
  );

  const { cached, shuffles } = await get("/storage");
  expect(cached.largest).toMatchObject([
    { name: expect.stringMatching(/^map at api/), heldPartitions: 4, partitionCount: 4 },
  ]);
  expect(shuffles.memoryBytes).toBe(job.totals.shuffleBytesWritten);
  const { workers } = await get("/workers");
  expect(workers[0].cachedBytes + workers[1].cachedBytes).toBe(cached.memoryBytes);
  expect(workers.map(({ state }) => state)).toEqual(["idle", "idle"]);

  await sums.count();
  expect((await latestJob()).stages.map(({ status }) => status)).toEqual(["reused", "succeeded"]);
});

test("a failure has its stack and attempts, and a cancelled job is not a failure", async () => {
  const failing = sc.range(0, 1, 1, 1).map(function explode() {
    throw new Error("postgres://ada:hunter2@db/shop refused");
  });
  await failing.count().catch(() => undefined);
  const job = await latestJob();
  expect(job).toMatchObject({ status: "failed", failedTasks: 4, error: { stack: expect.stringContaining("explode") } });
  expect(job.failures.map(({ willRetry }) => willRetry)).toEqual([true, true, true, false]);
  expect(JSON.stringify(job)).not.toContain("hunter2");

  const subscription = sc.events$.subscribe(({ kind }) => kind === "taskStarted" && sc.cancelAllJobs());
  await sc
    .range(0, 1e12)
    .count()
    .catch(() => subscription.unsubscribe());
  expect((await latestJob()).status).toBe("cancelled");
  expect((await get("/jobs?show=failures")).jobs.map(({ id }) => id)).toEqual([job.id]);
  expect((await get("/workers")).workers.filter(({ state }) => state === "busy")).toEqual([]);
  expect(await get("/jobs?show=some")).toEqual({ error: 'show must be one of "all", "failures", but is "some".' });
});

test("a stream has its series, and each batch its outputs and jobs, up to the one that fails", async () => {
  const root = tempDir();
  const { ssc, advance } = virtualStream({ context: sc, deadLetters: join(root, "dead") });
  const words = ssc.sourceStream(scriptedSource(sc, [["a", "b"], ["c"], ["stop"]]));
  words.saveAsTextFiles(join(root, "words"));
  words.foreachRDD(async (rdd) => {
    if ((await rdd.collect()).includes("stop")) throw new Error("enough");
  });
  await ssc.start();
  await advance(2000);
  expect(await get("/streams/0")).toMatchObject({
    verdict: { state: "keepingUp" },
    totals: { batches: 2, records: 3, recordsWritten: 3 },
    series: { time: [1000, 2000], recordsPerSecond: [2, 1] },
    batches: [{ batchTime: 2000 }, { batchTime: 1000 }],
    sources: [{ name: "script", state: "active", records: 3 }],
  });
  const { outputs, jobs } = await get("/streams/0/batches/1000");
  expect(outputs).toMatchObject([{ status: "succeeded", records: 2 }, { records: 0 }]);
  expect(jobs.map(({ batch }) => batch.step.split(" ")[0])).toEqual(["saveAsTextFiles", "foreachRDD"]);

  await expect(advance(1000)).rejects.toThrow("enough");
  expect(await get("/streams/0?show=slow")).toMatchObject({
    verdict: { state: "failed", detail: "enough" },
    batches: [{ batchTime: 3000, status: "failed" }],
    notices: [{ count: 3 }],
  });
  expect((await get("/streams/0/batches/3000")).outputs[1].error.stack).toContain("api.test.ts");
});

test("the settings name every option of the Context", async () => {
  const [context] = await get("/settings");
  expect(Object.fromEntries(context.settings.map(({ name, value }) => [name, value]))).toEqual({
    appName: "api",
    master: "local[2]",
    workerMemory: "512 MiB",
    sqlMemory: "1 GiB",
    warehouse: `${process.cwd()}/spark-warehouse`,
    logFormat: "text",
    logLevel: "error",
    "ui.host": "127.0.0.1",
    "ui.port": "0",
  });
});
