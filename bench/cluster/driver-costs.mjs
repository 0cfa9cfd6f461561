// What a job on a cluster costs the driver: this process, and Spark's driver beside it. It needs Linux's /proc.
import assert from "node:assert/strict";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { Context } from "millrace";
import { testStream } from "millrace/testing";
import { percentile } from "../support/figures.mjs";
import { workPath } from "../support/inputs.mjs";
import * as join from "../workloads/join.mjs";
import { countWords } from "../workloads/word-count.mjs";

const MS_PER_TICK = 10;
const TASK_COUNT = 2000;
const EMPTY_BATCHES = 200;
const STATE_KEYS = 500_000;
const STATE_BATCHES = 5;

const megabytes = (bytes) => `${(bytes / 1e6).toFixed(2)} MB`;

function usageOf(pid) {
  const [, read, written] = /rchar: (\d+)\nwchar: (\d+)/.exec(readFileSync(`/proc/${pid}/io`, "utf8"));
  const stat = readFileSync(`/proc/${pid}/stat`, "utf8").replace(/.*\) /s, "").split(" ");
  return { bytes: Number(read) + Number(written), cpuMs: (Number(stat[11]) + Number(stat[12])) * MS_PER_TICK };
}

function sparkDriverPid() {
  const children = readFileSync(`/proc/self/task/${process.pid}/children`, "utf8").trim().split(" ");
  return children.find((pid) => readFileSync(`/proc/${pid}/cmdline`, "utf8").includes("millrace.Bridge"));
}

/** Runs `work` twice, since the first run loads classes and ships code, and gives what the second cost. */
async function costOf(sc, work) {
  await work();
  const pids = [process.pid, sparkDriverPid()];
  const before = pids.map(usageOf);
  let shuffled = 0;
  const subscription = sc.events$.subscribe((event) => (shuffled += event.shuffleBytesWritten ?? 0));
  const startedAt = performance.now();
  const result = await work();
  const ms = performance.now() - startedAt;
  subscription.unsubscribe();
  const [node, jvm] = pids.map(usageOf).map(({ bytes, cpuMs }, index) => ({
    bytes: bytes - before[index].bytes,
    cpuMs: cpuMs - before[index].cpuMs,
  }));
  return { result, ms, shuffled, node, jvm };
}

const trafficOf = ({ shuffled, node, jvm }) =>
  `shuffled ${megabytes(shuffled)}; Node's driver read and wrote ${megabytes(node.bytes)}, and Spark's ${megabytes(jvm.bytes)}`;

/** Gives the bytes of state that the stream ends with. */
async function keepState(sc) {
  const checkpoint = mkdtempSync(workPath("state-"));
  const count = (key, one, state) => (state.update((state.exists() ? state.get() : 0) + one), state.get());
  const keys = sc.range(STATE_KEYS).map((n) => [`user${n}`, 1]);
  const build = (ticks) =>
    ticks
      .transform(() => keys)
      .mapWithState(count)
      .reduce((a, b) => a + b);
  const run = testStream([], build, { context: sc, batchInterval: "1s", checkpoint });
  await run.advance(STATE_BATCHES * 1000);
  assert.deepEqual(run.batches.at(-1), [STATE_BATCHES * STATE_KEYS]);
  await run.stop();
  rmSync(checkpoint, { recursive: true });
  return run.infos.at(-1).state[0].bytes;
}

async function emptyBatchMs(sc) {
  const run = testStream([], countWords, { context: sc, batchInterval: "1s" });
  const times = [];
  for (let batch = 0; batch < 2 * EMPTY_BATCHES; batch++) {
    const startedAt = performance.now();
    await run.advance("1s");
    times.push(performance.now() - startedAt);
  }
  assert.equal(run.batches.length, times.length);
  await run.stop();
  return percentile(times.slice(EMPTY_BATCHES), 50);
}

export async function reportDriverCosts(master, scale) {
  const sc = new Context({ master, logLevel: "warn", spark: { conf: { "spark.default.parallelism": 2 } } });
  const threads = new Context({ master: "local[2]" });
  try {
    console.log("\nThe driver's costs\n");
    const input = await join.prepare(scale);
    const joined = await costOf(sc, () => join.millrace(sc, input.path));
    assert.deepEqual(joined.result, await join.millrace(threads, input.path));
    console.log(`  A join of ${megabytes(input.bytes)} ${trafficOf(joined)}.`);

    const stream = await costOf(sc, () => keepState(sc));
    console.log(`  A stream that ended with ${megabytes(stream.result)} of state ${trafficOf(stream)}.`);

    const tasks = await costOf(sc, () => sc.range(0, TASK_COUNT, 1, TASK_COUNT).count());
    assert.equal(tasks.result, TASK_COUNT);
    const each = ({ cpuMs, bytes }) =>
      `${(cpuMs / TASK_COUNT).toFixed(2)} ms and ${Math.round(bytes / TASK_COUNT)} bytes`;
    console.log(`  A task costs Node's driver ${each(tasks.node)}, and Spark's ${each(tasks.jvm)}.`);

    const [there, here] = [await emptyBatchMs(sc), await emptyBatchMs(threads)];
    console.log(`  An empty batch of word count takes ${there.toFixed(1)} ms, and ${here.toFixed(1)} ms on threads.`);
  } finally {
    await Promise.all([sc.stop(), threads.stop()]);
  }
}
