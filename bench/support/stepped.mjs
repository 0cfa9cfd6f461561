// Streams whose clock is moved by hand, on both sides, so that a batch is timed without waiting for its tick. A stream
// lives through all the runs, and reads a file for each batch. ../spark/Stepped.java is Spark's side.
import { mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { join } from "node:path";
import { madeUpLines, workPath } from "./inputs.mjs";

export const BATCHES_IN_A_RUN = 10;

/** What such a workload exports. */
export const stepped = {
  isCumulative: true,
  warmUps: 2,
  unit: "ms a batch",
  scoreOf: ({ ms }) => ms / BATCHES_IN_A_RUN,
};

/** The batches of a run, and with `firstLines` another file for the stream's first batch. */
export async function batchFiles(name, lines, lineAt, firstLines = lines) {
  const folder = `${name}-${lines}`;
  mkdirSync(workPath(folder), { recursive: true });
  await madeUpLines(join(folder, "first.txt"), firstLines, (index) => lineAt(index, true));
  for (let batch = 0; batch < BATCHES_IN_A_RUN; batch++) {
    await madeUpLines(join(folder, `${batch}.txt`), lines, (index) => lineAt(index, false));
  }
  return workPath(folder);
}

export const fileAt = (folder, timeMs) =>
  join(folder, timeMs === 1000 ? "first.txt" : `${(timeMs / 1000) % BATCHES_IN_A_RUN}.txt`);

/**
 * A job that runs the next batches of a stream, and gives `[batch time, number]` for each. `build` turns the stream of
 * what `read` finds in the files into one of a number for each batch. The first run has `fillBatches` more.
 */
export function steppedJob(
  build,
  { read = (sc, path) => sc.textFile(path), isCheckpointed = false, fillBatches = 0 } = {},
) {
  let run;
  return async (sc, folder) => {
    const count = BATCHES_IN_A_RUN + (run ? 0 : fillBatches);
    run ??= await startStream(sc, folder, read, build, isCheckpointed);
    await run.advance(count * 1000);
    return run.batches.splice(0).map(([number]) => [run.times.shift(), number]);
  };
}

async function startStream(sc, folder, read, build, isCheckpointed) {
  const { testStream } = await import("millrace/testing");
  const checkpoint = isCheckpointed ? mkdtempSync(workPath("checkpoint-")) : undefined;
  if (checkpoint) process.on("exit", () => rmSync(checkpoint, { recursive: true }));
  const recordsOf = (ticks) => ticks.transform((_, timeMs) => read(sc, fileAt(folder, timeMs)));
  return testStream([], (ticks) => build(recordsOf(ticks)), { context: sc, batchInterval: "1s", checkpoint });
}
