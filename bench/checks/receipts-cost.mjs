// What receipts add to a checkpointed stream. They cost a little for each batch and for each file, and nothing for a record.
import { mkdtempSync, rmSync } from "node:fs";
import { Context, StreamingContext } from "millrace";
import { testStream } from "millrace/testing";
import { workPath } from "../support/inputs.mjs";
import { medianTimes } from "../support/race.mjs";
import * as smallFiles from "../workloads/small-files.mjs";
import { countWords } from "../workloads/word-count.mjs";

export const name = "receipts-cost";

const BATCHES_IN_A_RUN = 500;
const LINES_IN_A_BATCH = Array.from({ length: 100 }, (_, index) => `line number ${index}`);

/** Each job resolves to a total, which receipts must not change. */
async function manyFiles(context, options, path) {
  const ssc = new StreamingContext(context, options);
  let words = 0;
  countWords(ssc.textFileStream(path)).foreachRDD(async (counts) => (words += await counts.values().sum()));
  await ssc.runOnce();
  return words;
}

async function manyBatches(context, options, count) {
  const input = Array.from({ length: count }, () => LINES_IN_A_BATCH);
  const stream = testStream(input, (lines) => countWords(lines).count(), { context, ...options });
  await stream.advance(count * 1000);
  await stream.stop();
  return stream.batches.join();
}

export async function run(scale, rounds) {
  const { path } = await smallFiles.prepare(scale);
  const count = Math.ceil(BATCHES_IN_A_RUN * scale);
  const context = new Context({ master: "local[2]" });
  const jobs = {
    "tiny files": (options) => manyFiles(context, options, path),
    "tiny batches": (options) => manyBatches(context, options, count),
  };
  const rows = [];
  for (const [input, job] of Object.entries(jobs)) {
    const totals = new Set();
    const sides = [0, "7d"].map((keepReceipts) => async () => {
      const checkpoint = mkdtempSync(workPath("checkpoint-"));
      totals.add(await job({ checkpoint, keepReceipts }));
      rmSync(checkpoint, { recursive: true });
    });
    const [withoutMs, withMs] = await medianTimes(sides, rounds);
    if (totals.size !== 1) throw new Error(`Receipts changed the results of ${input}.`);
    const note = `word count over ${input} takes ${withMs.toFixed(0)} ms with receipts, and ${withoutMs.toFixed(0)} without`;
    rows.push({ peer: `no receipts, for ${input}`, ratio: withoutMs / withMs, target: 1 / 1.02, note });
  }
  await context.stop();
  return rows;
}
