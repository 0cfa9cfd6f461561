import { readdirSync, readFileSync } from "node:fs";
import { join, relative } from "node:path";
import { MISSING_INPUT_FINDERS } from "../../../src/cli/rewind/inputs.js";
import { rewind } from "../../../src/streaming/rewind/rewind.js";
import { streamIn } from "../support.js";

export const historyStream = (root, options = {}) =>
  streamIn(root, { checkpoint: join(root, "state"), keepHistory: "1h", ...options });

/** Resolves to the plan, and rejects if it has obstacles. */
export async function rewindTo(root, toMs, request = {}) {
  const defaults = { toMs, waived: [], skipped: [], allowsMissingInput: false, finders: MISSING_INPUT_FINDERS };
  const { plan } = await rewind(join(root, "state"), { ...defaults, ...request });
  if (plan.obstacles.length > 0) throw new Error(plan.obstacles.join("\n"));
  return plan;
}

/** The content of every file under a folder, by its relative path. */
export function contentsOf(folder) {
  const files = readdirSync(folder, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile());
  const paths = files.map(({ parentPath, name }) => join(parentPath, name)).sort();
  return Object.fromEntries(paths.map((path) => [relative(folder, path), readFileSync(path, "latin1")]));
}

/** Runs one batch for each of `batches`, from the time 1000 after `startTime`, and stops. */
export async function runBatches(root, define, batches, options = {}) {
  const stream = historyStream(root, options);
  define(stream.ssc, stream.ssc.textFileStream(stream.landing));
  await stream.ssc.start();
  for (const text of batches) {
    if (text) stream.deliver(`at-${stream.clock.now() + 1000}`, `${text}\n`);
    await stream.advance(1000);
  }
  await stream.ssc.stop();
  await stream.ssc.awaitTermination();
  return stream;
}
