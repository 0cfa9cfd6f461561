import { mkdtempSync, rmSync } from "node:fs";
import { Context } from "millrace";
import { testStream } from "millrace/testing";
import { englishText, workPath } from "../support/inputs.mjs";
import { medianTimes } from "../support/race.mjs";
import { countWords } from "../workloads/word-count.mjs";

export const name = "checkpoint-cost";

/** About half of what a batch of 1 s can take. */
const BATCH_BYTES = 27e6;
const BATCHES_IN_A_RUN = 5;

export async function run(scale, rounds) {
  const { path } = await englishText(BATCH_BYTES * scale);
  const context = new Context({ master: "local[2]" });
  const runningTotals = (ticks) =>
    countWords(ticks.transform(() => context.textFile(path)))
      .mapWithState((word, count, total) => (total.update((total.getOption() ?? 0) + count), total.get()))
      .reduce((a, b) => a + b);
  const folder = mkdtempSync(workPath("checkpoint-"));
  const streams = [undefined, folder].map((checkpoint) => testStream([], runningTotals, { context, checkpoint }));
  const jobs = streams.map((stream) => () => stream.advance(BATCHES_IN_A_RUN * 1000));
  const [withoutMs, withMs] = (await medianTimes(jobs, rounds)).map((ms) => ms / BATCHES_IN_A_RUN);
  await context.stop();
  rmSync(folder, { recursive: true });
  if (streams[0].batches.join() !== streams[1].batches.join()) throw new Error("A checkpoint changed the results.");
  const note = `a batch of running word totals takes ${withMs.toFixed(0)} ms with one, and ${withoutMs.toFixed(0)} without`;
  return [{ peer: "no checkpoint", ratio: withoutMs / withMs, target: 1 / 1.1, note }];
}
