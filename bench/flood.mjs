// Offers a job ten times the lines that it can take, and reports its memory and its batch times.
import { fork } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { connect } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { Command } from "commander";
import { Context, StreamingContext } from "millrace";
import { percentile, wholeNumber } from "./support/figures.mjs";

const INTERVAL_MS = 500;
const WORKERS = 2;
/** Each line holds its worker for this long, so the job's speed is known and is the same on any machine. */
const LINE_COST_MS = 0.02;
const JOB_LINES_PER_MS = WORKERS / LINE_COST_MS;
const OVERLOAD = 10;
const LINES_PER_WRITE = 1000;
const MIB = 2 ** 20;

/** Sends at the full rate whenever the socket will take more, and tells its parent what it sent. */
async function send(port, seconds) {
  const socket = connect(port, "127.0.0.1");
  const startedAt = performance.now();
  let lines = 0;
  while (performance.now() - startedAt < seconds * 1000) {
    const text = Array.from({ length: LINES_PER_WRITE }, () => `${lines++} `.padEnd(99, "x")).join("\n");
    if (!socket.write(`${text}\n`)) await once(socket, "drain");
    const aheadMs = lines / (OVERLOAD * JOB_LINES_PER_MS) - (performance.now() - startedAt);
    if (aheadMs > 1) await sleep(aheadMs);
  }
  await once(socket.end().resume(), "close");
  process.send(lines);
}

function slowly(lines) {
  const blocker = new Int32Array(new SharedArrayBuffer(4));
  let [count, sum] = [0, 0];
  for (const line of lines) [count, sum] = [count + 1, sum + Number.parseInt(line)];
  Atomics.wait(blocker, 0, 0, count * LINE_COST_MS);
  return [{ count, sum }];
}

async function flood(seconds) {
  const root = mkdtempSync(join(tmpdir(), "millrace-flood-"));
  process.on("exit", () => rmSync(root, { recursive: true, force: true }));
  const sc = new Context({ master: `local[${WORKERS}]` });
  const ssc = new StreamingContext(sc, { batchInterval: INTERVAL_MS, checkpoint: join(root, "checkpoint") });
  const lines = ssc.socketServerStream({ port: 0 });
  const total = { count: 0, sum: 0n };
  const batches = [];
  lines.mapPartitions(slowly).foreachRDD(async (rdd) => {
    for (const { count, sum } of await rdd.collect())
      Object.assign(total, { count: total.count + count, sum: total.sum + BigInt(sum) });
  });
  ssc.addStreamingListener({ onBatchCompleted: (info) => batches.push({ ...info, rss: process.memoryUsage.rss() }) });
  await ssc.start();
  const sender = fork(new URL(import.meta.url), ["--seconds", seconds, "--send-to", lines.address().port]);
  const [sent] = await once(sender, "message");
  const loaded = batches.filter(({ numRecords }) => numRecords > 0);
  await sc.stop();

  const delays = loaded.map(({ processingDelay }) => processingDelay);
  const peakMib = (some) => Math.round(Math.max(...some.map(({ rss }) => rss)) / MIB);
  const half = Math.ceil(loaded.length / 2);
  console.table({
    "lines a second that the sender offers": OVERLOAD * JOB_LINES_PER_MS * 1000,
    "lines a second that the job can take": JOB_LINES_PER_MS * 1000,
    "lines sent": sent,
    "lines counted": total.count,
    "interval, ms": INTERVAL_MS,
    "median batch, ms": percentile(delays, 50),
    "95th percentile, ms": percentile(delays, 95),
    "longest batch, ms": Math.max(...delays),
    "resident size in the first half, MiB": peakMib(loaded.slice(0, half)),
    "resident size in the second half, MiB": peakMib(loaded.slice(-half)),
    "peak resident size, MiB": Math.round(process.resourceUsage().maxRSS / 1024),
  });
  const isExact = total.count === sent && total.sum === (BigInt(sent) * BigInt(sent - 1)) / 2n;
  console.log(isExact ? "Every line was counted once." : "Lines were lost or repeated.");
  if (!isExact) process.exitCode = 1;
}

const { seconds, sendTo } = new Command("npm run bench:flood --")
  .option("--seconds <N>", "how long to send for", wholeNumber(2), 30)
  .option("--send-to <PORT>", "be only the sender, to this port of 127.0.0.1", wholeNumber(1))
  .exitOverride(({ exitCode }) => process.exit(exitCode === 0 ? 0 : 2))
  .parse()
  .opts();
await (sendTo ? send(sendTo, seconds) : flood(seconds));
