// What keepHistory adds to a checkpointed stream: it moves state files instead of deleting them, and compresses them.
import { mkdtempSync, rmSync } from "node:fs";
import { Context } from "millrace";
import { testStream } from "millrace/testing";
import { workPath } from "../support/inputs.mjs";
import { medianTimes } from "../support/race.mjs";

export const name = "history-cost";

const BATCHES_IN_A_RUN = 200;
const add = (a, b) => a + b;

/** The number of keys, the pairs in each batch, and the step. */
const JOBS = {
  mapWithState: [
    1e6,
    1e4,
    (pairs) => pairs.mapWithState((_, n, total) => (total.update((total.getOption() ?? 0) + n), total.get())),
  ],
  updateStateByKey: [2e4, 1e3, (pairs) => pairs.updateStateByKey((ns, total = 0) => ns.reduce(add, total)).values()],
  reduceByKeyAndWindow: [2e4, 5e3, (pairs) => pairs.reduceByKeyAndWindow(add, (a, b) => a - b, "30s", "1s").values()],
};

async function timedStream(context, options, [keys, size, step], count) {
  const pairsAt = (timeMs) =>
    context.range(size).map((index) => [`user${(timeMs * 7 + index * 97) % keys}`, index % 10]);
  const build = (ticks) => step(ticks.transform((_, timeMs) => pairsAt(timeMs))).reduce(add);
  const stream = testStream([], build, { context, ...options });
  await stream.advance(count * 1000);
  await stream.stop();
  return stream.batches.join();
}

export async function run(scale, rounds) {
  const count = Math.ceil(BATCHES_IN_A_RUN * scale);
  const context = new Context({ master: "local[2]" });
  const rows = [];
  for (const [step, job] of Object.entries(JOBS)) {
    const results = new Set();
    // With a minute of history, most of a run is spent with the history full and expiring.
    const sides = [0, "1m"].map((keepHistory) => async () => {
      const checkpoint = mkdtempSync(workPath("checkpoint-"));
      results.add(await timedStream(context, { checkpoint, keepHistory }, job, count));
      rmSync(checkpoint, { recursive: true });
    });
    const [withoutMs, withMs] = await medianTimes(sides, rounds);
    if (results.size !== 1) throw new Error(`keepHistory changed the results of ${step}.`);
    const note = `${count} batches of ${step} take ${withMs.toFixed(0)} ms with history, and ${withoutMs.toFixed(0)} without`;
    rows.push({ peer: `no history, for ${step}`, ratio: withoutMs / withMs, target: 1 / 1.1, note });
  }
  await context.stop();
  return rows;
}
