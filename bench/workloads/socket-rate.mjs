// The sender raises its rate every second. A rate is held if three batches in a row each end within the interval.
import { setTimeout as sleep } from "node:timers/promises";
import { bibleLines, workPath } from "../support/inputs.mjs";
import { startSender } from "../support/sender.mjs";
import { countWords } from "./word-count.mjs";

export const name = "socket-rate";
export const targets = { spark: 2.5 };
export const sparkMaster = "local[3]";
export const unit = "lines a second";
export const isHigherBetter = true;
export const warmUps = 2;

const RUN_MS = 16_000;
const BATCHES_HELD = 3;
/** A run starts below the best rate so far, and ends well above it. The first has to find it. */
const START_SHARE = 0.6;
const GROWTH = 1.07;
const FIRST = { rate: 10_000, growth: 1.35 };
/** The count of this word in each batch is checked against the lines that were sent. */
const CHECKED_WORD = "lord";

export const settingFor = (_, done) => Math.round(START_SHARE * Math.max(0, ...done.map(({ score }) => score)));

function runningTotals(amounts) {
  let total = 0;
  return [0, ...amounts.map((amount) => (total += amount))];
}

export async function prepare() {
  const lines = await bibleLines();
  const text = Buffer.from(lines.join(""));
  const offsets = runningTotals(lines.map((line) => Buffer.byteLength(line)));
  const wordsIn = (line) => line.toLowerCase().split(/[^a-z]+/);
  const checked = runningTotals(lines.map((line) => wordsIn(line).filter((word) => word === CHECKED_WORD).length));
  let ramp;
  const sender = await startSender(() => {
    const { rate, growth } = ramp;
    let sent = 0;
    return (seconds) => {
      const due = Math.floor((rate * (growth ** seconds - 1)) / Math.log(growth));
      const first = sent % lines.length;
      const end = Math.min(first + due - sent, lines.length);
      sent += end - first;
      return text.subarray(offsets[first], offsets[end]);
    };
  });
  return {
    ...sender,
    description: "word count from a socket: the highest rate that 1 s batches hold",
    beforeRun: (rate) => (ramp = rate > 0 ? { rate, growth: GROWTH } : FIRST),
    checkedIn: (count) => Math.floor(count / lines.length) * checked.at(-1) + checked[count % lines.length],
  };
}

export function scoreOf({ figures: batches }, { checkedIn }) {
  const lineTotals = runningTotals(batches.map(({ lines }) => lines));
  const wordTotals = runningTotals(batches.map(({ checked }) => checked));
  if (lineTotals.some((lines, batch) => checkedIn(lines) !== wordTotals[batch])) {
    throw new Error(`The counts of ${name} are not those of the lines sent: ${JSON.stringify(batches)}`);
  }
  const rates = batches.slice(BATCHES_HELD).map((_, before) => {
    const last = before + BATCHES_HELD;
    const isHeld = batches.slice(before + 1, last + 1).every(({ delayMs }) => delayMs <= 1000);
    const seconds = (batches[last].timeMs - batches[before].timeMs) / 1000;
    return isHeld ? (lineTotals[last + 1] - lineTotals[before + 1]) / seconds : 0;
  });
  return Math.max(0, ...rates);
}

export async function millrace(sc, port) {
  const { StreamingContext } = await import("millrace");
  // The stop cuts a line short, and that is a dead letter.
  const ssc = new StreamingContext(sc, { batchInterval: "1s", deadLetters: workPath("dead-letters") });
  const batches = [];
  let checked;
  countWords(ssc.socketTextStream("127.0.0.1", Number(port))).foreachRDD(async (counts) => {
    checked = new Map(await counts.collect()).get(CHECKED_WORD) ?? 0;
  });
  ssc.addStreamingListener({
    onBatchCompleted({ batchTime: timeMs, numRecords: lines, processingEndTime }) {
      batches.push({ timeMs, lines, checked, delayMs: processingEndTime - timeMs });
    },
  });
  await ssc.start();
  await sleep(RUN_MS);
  const figures = [...batches];
  await ssc.stop();
  return { pairs: [], figures };
}
