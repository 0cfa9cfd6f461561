// The history is fed made-up events, since real jobs could not fill it quickly.
import { describe, expect, test } from "@jest/globals";
import { Subject } from "rxjs";
import { AppHistory } from "../../src/monitor/history/history.js";
import { argumentsWithoutSecrets, HIDDEN, isSecretName, withoutSecrets } from "../../src/monitor/history/secrets.js";
import { NO_TOTALS } from "../../src/monitor/history/stage-record.js";
import { formatDuration } from "../../src/support/format-duration.js";
import { formatBytes, formatSteps } from "../../src/monitor/views/format.js";
import { sweep } from "../support/sweep.js";

const STEPS = [
  { name: "map", callSite: "job.ts:4" },
  { name: "reduceByKey", callSite: "job.ts:6" },
];
const OUTPUT = "print at job.ts:7";

function madeUp(intervalMs = 1000) {
  const [events$, streams$, stream$] = [new Subject(), new Subject(), new Subject()];
  const history = new AppHistory({
    settings: { workerCount: 1 },
    engine: { backend: { holdings: () => [] } },
    events$,
    streams$,
  });
  const clock = { time: 0, now: () => clock.time };
  const settings = () => ({ intervalMs, scheduler: clock });
  streams$.next({ id: 0, events$: stream$, settings });
  stream$.next({ kind: "streamingStarted", sources: [{ streamId: 0, name: "queue" }] });
  let jobId = -1;

  function job({ taskTimesMs = [1], failure = undefined, batch = undefined, recordsRead = 1, stageCount = 1 } = {}) {
    jobId++;
    const stage = { kind: "shuffle", name: "s", steps: STEPS, parentIds: [], taskCount: taskTimesMs.length };
    const stages = Array.from({ length: stageCount }, (_, index) => ({ ...stage, stageId: jobId + index }));
    events$.next({ kind: "jobStarted", jobId, action: "count", startTime: 0, stages, batch });
    for (const { stageId } of stages) {
      for (const [partition, durationMs] of taskTimesMs.entries()) {
        const task = { jobId, stageId, partition, attempt: 1, worker: 0, startTime: 0, durationMs };
        events$.next({ kind: "taskStarted", ...task });
        events$.next(
          failure
            ? { kind: "taskFailed", ...task, ...failure }
            : { kind: "taskCompleted", ...task, ...NO_TOTALS, recordsRead },
        );
      }
    }
    events$.next({
      kind: "jobCompleted",
      jobId,
      durationMs: Math.max(...taskTimesMs),
      ...(failure && { error: failure }),
    });
    return jobId;
  }

  function startBatch() {
    const batchTime = (clock.time += intervalMs);
    stream$.next({ kind: "batchStarted", batchTime, processingStartTime: batchTime, schedulingDelay: 0 });
    return batchTime;
  }

  function batch({ ms = 1, jobMs = ms, numRecords = 1, backlog = 0 } = {}) {
    const batchTime = startBatch();
    job({ taskTimesMs: [jobMs], recordsRead: numRecords, batch: { streamingId: 0, batchTime, step: OUTPUT } });
    stream$.next({
      ...{ kind: "batchCompleted", batchIntervalMs: intervalMs, processingDelay: ms, outputs: [], state: [] },
      ...{ numRecords, numRecordsWritten: 0, numBadRecords: 0, numLateRecords: 0 },
      steps: [
        { name: "commit", durationMs: 1 },
        { name: OUTPUT, durationMs: ms },
      ],
      sources: [{ streamId: 0, numRecords, backlog: { bytes: backlog } }],
    });
    return batchTime;
  }
  const view = (range = "5m") => history.streams.get(0).view(range, "all");
  return { history, clock, streams$, stream$, settings, job, startBatch, batch, view };
}

/** How many values can be reached from an object, and how much text. Functions, and so the subjects' own, are not followed. */
function weightOf(root) {
  const seen = new Set([root]);
  let characters = 0;
  for (const holder of seen) {
    for (const value of typeof holder.values === "function" ? holder.values() : Object.values(holder)) {
      if (typeof value === "string") characters += value.length;
      else if (typeof value === "object" && value !== null) seen.add(value);
    }
  }
  return { objects: seen.size, characters };
}

describe("bounds", () => {
  sweep("at 50 batches a second it stops growing, and keeps a slow batch and a failed job", () => {
    const { history, clock, batch, job, view } = madeUp(20);
    const [slowTime, failedId] = [batch({ ms: 500 }), job({ failure: { message: "no" } })];
    function weightAfterDays() {
      for (let count = 0; count < 8000; count++) {
        if (count % 20 === 0) clock.time += 600_000;
        batch({ numRecords: count % 2 });
      }
      return weightOf(history).objects;
    }
    const [first, second] = [weightAfterDays(), weightAfterDays()];
    // The names of stages are pruned a thousand at a time.
    expect(second).toBeLessThan(first + 1100);
    // Some 2,500 jobs, batches and chart points are kept, of the 16,000 of each that were made.
    expect(second).toBeLessThan(30_000);
    expect(history.streams.get(0).batchView(slowTime).processingMs).toBe(500);
    expect(history.jobs.get(failedId).status).toBe("failed");
    expect(history.streams.get(0).batchView(slowTime + 20)).toBeUndefined();
    expect([view().totals.batches, view().batches.length]).toEqual([16_001, 50]);
    expect(view("24h").series.time.length).toBeLessThanOrEqual(300);
  });

  test("a stage with very many tasks counts them all, and keeps the slowest", () => {
    const { history, job } = madeUp();
    const id = job({ taskTimesMs: Array.from({ length: 5000 }, (_, partition) => (partition === 4321 ? 900 : 2)) });
    const stage = history.jobs.get(id).stageView(id);
    expect([stage.tasks.length, stage.omittedTasks, stage.totals.recordsRead, stage.medianTaskMs]).toEqual([
      500, 4500, 5000, 2,
    ]);
    expect(stage.tasks.filter(({ durationMs }) => durationMs === 900)).toMatchObject([{ partition: 4321 }]);
  });

  test("large jobs and long errors are bounded in bytes, well before their count", () => {
    const { history, job } = madeUp();
    const failure = { message: "x".repeat(1e6), stack: `Error\n${"    at f (job.ts:1:1)\n".repeat(1e4)}` };
    for (let count = 0; count < 40; count++) job({ failure, taskTimesMs: Array(20).fill(1) });
    expect(weightOf(history).characters).toBeLessThan(2.2e6);
    const ids = Array.from({ length: 12 }, () => job({ stageCount: 300, taskTimesMs: Array(25).fill(1) }));
    expect(history.jobs.get(ids[0])).toBeUndefined();
    expect(history.jobs.get(ids.at(-1)).view()).toMatchObject({
      stageCount: 300,
      completedTasks: 7500,
      stages: { length: 200 },
    });
  });

  test("only the latest warnings and stopped streams are kept", () => {
    const { history, streams$, stream$, settings, view } = madeUp();
    for (let count = 0; count < 100; count++) stream$.next({ kind: "warning", message: `warning ${count}` });
    expect(view().notices).toMatchObject({ length: 20, 0: { message: "warning 99" } });
    for (let id = 1; id <= 20; id++) {
      const events$ = new Subject();
      streams$.next({ id, events$, settings });
      events$.next({ kind: "streamingStopped" });
    }
    expect([...history.streams.keys()]).toEqual([0, 16, 17, 18, 19, 20]);
  });

  test("the charts' times stay in order when the clock is set back", () => {
    const { clock, batch, view } = madeUp();
    for (let count = 0; count < 10; count++) batch();
    clock.time = 2000;
    batch();
    expect(view().series).toMatchObject({ time: [1000, 2000, 3000], recordsPerSecond: [1, 1, 1] });
  });
});

describe("the verdict", () => {
  const STAGE = "map → reduceByKey at job.ts:4–6";
  test.each([
    ["keepingUp", undefined, () => ({ ms: 200 })],
    ["keepingUp", undefined, (n) => ({ ms: n === 0 ? 5000 : 200, backlog: 100 * (n % 3) })],
    ["idle", undefined, () => ({ numRecords: 0 })],
    ["atLimit", STAGE, () => ({ ms: 850 })],
    ["behind", STAGE, () => ({ ms: 2400 })],
    ["behind", OUTPUT, () => ({ ms: 2400, jobMs: 10 })],
    ["behind", STAGE, (n) => ({ ms: 850, backlog: 100 * n })],
    ["behind", undefined, (n) => ({ ms: 50, backlog: 100 * n })],
    ["catchingUp", STAGE, (n) => ({ ms: 850, backlog: 2000 - 100 * n })],
  ])("is %s, and blames %s (case %#)", (state, name, batchAt) => {
    const { batch, view } = madeUp();
    for (let n = 0; n < 10; n++) batch(batchAt(n));
    const { verdict } = view();
    expect([verdict.state, verdict.slowStep?.name]).toEqual([state, name]);
  });

  test("waits out a slow start, and names the output that a stuck batch waits for", () => {
    const { clock, stream$, batch, startBatch, view } = madeUp();
    batch({ ms: 1500 });
    expect(view().verdict.state).toBe("starting");
    stream$.next({ kind: "outputOperationStarted", id: 0, name: "foreachRDD", startTime: startBatch() });
    clock.time += 90_000;
    expect(view().verdict).toMatchObject({
      detail: "One batch has been running for 1 min 30 s.",
      slowStep: { name: "foreachRDD" },
    });
  });
});

describe("secrets", () => {
  test("are known by name", () => {
    const secret = [
      "MILLRACE_UI_TOKEN",
      "ui.token",
      "apiKey",
      "DB_PASSWORD",
      "--pass",
      "AWS_SECRET_ACCESS_KEY",
      "NODE_AUTH",
    ];
    expect([...secret, "appName", "NODE_OPTIONS", "--passes", "keyspace"].filter(isSecretName)).toEqual(secret);
  });

  test.each([
    ["postgres://ada:p@ss:w0rd@db:5432/shop", "postgres://ada:*@db:5432/shop"],
    ["redis://:hunter2@cache and kafka://a:b@c", "redis://:*@cache and kafka://a:*@c"],
    ["https://shop.test/x?page=2&access_token=abc==&n=1", "https://shop.test/x?page=2&access_token=*&n=1"],
    ['Server=db;Password="a b";', "Server=db;Password=*;"],
    ["url=https://shop.test/x?sig=abc", "url=https://shop.test/x?sig=*"],
    ['db="host=a password=b=c user=d"', 'db="host=a password=* user=d"'],
    ["http://shop.test:80/ada@home", "http://shop.test:80/ada@home"],
  ])("are hidden in %s", (text, shown) => expect(withoutSecrets(text).replaceAll(HIDDEN, "*")).toBe(shown));

  test("are hidden among arguments", () => {
    const args = [
      "--password",
      "a b",
      "--token=c d",
      "--conf=db.secret=e f",
      "--db",
      "mysql://u:g@h",
      "--auth",
      "--verbose",
      "in.txt",
    ];
    expect(argumentsWithoutSecrets(args).join(" ").replaceAll(HIDDEN, "*")).toBe(
      "--password * --token=* --conf=db.secret=* --db mysql://u:*@h --auth --verbose in.txt",
    );
  });
});

test("figures read well at the edges of their units", () => {
  expect([0, 1.26, 999.6, 59_990, 3_600_000, 90_000_000].map(formatDuration)).toEqual([
    "0 ms",
    "1.3 ms",
    "1 s",
    "1 min",
    "1 h",
    "1 d 1 h",
  ]);
  expect([0, 1024, 1.5 * 2 ** 30].map(formatBytes)).toEqual(["0 B", "1 KiB", "1.5 GiB"]);
  expect(formatSteps([STEPS[0], { name: "join", callSite: "lib.ts:9" }])).toBe("map at job.ts:4 → join at lib.ts:9");
});

test("the list of batches with records has the slow ones among them, and no slow empty one", () => {
  const { history, batch } = madeUp();
  const times = [batch(), batch({ ms: 2000 })];
  for (let count = 0; count < 49; count++) batch({ ms: 2000, numRecords: 0 });
  const { batches } = history.streams.get(0).view("5m", "records");
  expect(batches.map(({ batchTime }) => batchTime)).toEqual(times.toReversed());
});
