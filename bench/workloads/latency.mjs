// Each line carries the time at which it was sent. Workers parse it, and the output on the driver takes the difference.
import { percentile } from "../support/figures.mjs";
import { workPath } from "../support/inputs.mjs";
import { startSender } from "../support/sender.mjs";

export const name = "latency";
export const targets = { spark: 5 };
export const sparkMaster = "local[3]";
/** Spark's default collector, which pauses for less time than the one for batch jobs. */
export const sparkJvm = ["--driver-memory", "2g", "--driver-java-options", "-Xms2g"];
export const unit = "p99 in ms";

const RECORDS_A_SECOND = 10_000;
const RECORDS = 6 * RECORDS_A_SECOND;
/** The stream is still starting while these arrive. */
const RECORDS_IGNORED = 2 * RECORDS_A_SECOND;

/** Each is tried once, after a run with the first to warm up, and the best is kept. */
const INTERVALS_MS = { millrace: [20, 10, 5], spark: [100, 50, 20] };
export const warmUps = 4;

export function settingFor(role, done) {
  const [cold, ...warm] = done;
  if (!cold) return INTERVALS_MS[role][0];
  const tried = warm.slice(0, INTERVALS_MS[role].length);
  return INTERVALS_MS[role][warm.length] ?? tried.toSorted((a, b) => a.score - b.score)[0].setting;
}

export const describeSetting = (intervalMs) => `, ${intervalMs} ms batches`;
export const scoreOf = ({ figures }) => figures.p99Ms;

// The whole milliseconds of the system's clock are the only time that three processes are sure to agree on.
export async function prepare() {
  const sender = await startSender(() => {
    let sent = 0;
    return (seconds) => {
      let text = "";
      while (sent < Math.min(seconds * RECORDS_A_SECOND, RECORDS)) text += `${sent++} ${Date.now()}\n`;
      return text;
    };
  });
  return { ...sender, description: `from a socket to the output, at ${RECORDS_A_SECOND} records a second` };
}

export async function millrace(sc, port, intervalMs) {
  const { StreamingContext } = await import("millrace");
  const ssc = new StreamingContext(sc, { batchInterval: Number(intervalMs), deadLetters: workPath("dead-letters") });
  const delaysMs = [];
  const batchDelaysMs = [];
  let [count, idSum] = [0, 0];
  ssc
    .socketTextStream("127.0.0.1", Number(port))
    .map((line) => line.split(" ").map(Number))
    .foreachRDD(async (records) => {
      const parsed = await records.collect();
      const nowMs = Date.now();
      for (const [id, sentMs] of parsed) {
        idSum += id;
        if (id >= RECORDS_IGNORED) delaysMs.push(nowMs - sentMs);
      }
      if ((count += parsed.length) >= RECORDS) void ssc.stop();
    });
  ssc.addStreamingListener({
    onBatchCompleted: ({ totalDelay }) => count >= RECORDS_IGNORED && batchDelaysMs.push(totalDelay),
  });
  await ssc.start();
  await ssc.awaitTermination();
  return { pairs: [[count, idSum]], figures: { p99Ms: percentile(delaysMs, 99), batchDelaysMs } };
}
