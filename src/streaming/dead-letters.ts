import { saveDirectory } from "../backends/save-directory.js";
import { blocksNode } from "../builders/inputs.js";
import { jsonOutput, type BadRecord } from "../formats/index.js";
import { isCommitted, joinPath } from "../storage/index.js";
import { sumOf } from "../support/arrays.js";
import { encodeBlock } from "../task/blocks/block-writer.js";
import type { Rejected } from "./attempts.js";
import type { Batch } from "./batch.js";
import type { StreamingEventData } from "./events.js";

/** Input that a source skipped as unreadable, such as a corrupt file. */
export type SetAside = { readonly origin: string; readonly reason: string };

const ORIGIN = { name: "dead letters", callSite: "the end of the batch" };

export const deadLettersPathOf = (root: string, streamId: string, timeMs: number): string =>
  joinPath(root, `${timeMs}-${streamId}`);

/**
 * Writes a batch's bad records as JSON lines, in a directory named after the batch, so that a replay leaves one copy.
 * `streamId` separates streams that share `root`.
 */
export async function writeDeadLetters(
  root: string,
  streamId: string,
  batch: Batch,
  setAside: readonly SetAside[],
  rejectedByOutputs: readonly Rejected[],
): Promise<StreamingEventData["deadLettersWritten"] | undefined> {
  const found = batch
    .inputMetricsOf()
    .flatMap(({ rejected }) => rejected ?? [])
    .concat(rejectedByOutputs);
  const records = setAside
    .map(({ origin, reason }): BadRecord => ({ origin, reason, text: "" }))
    .concat(batch.badRecords);
  if (records.length > 0) found.unshift({ block: encodeBlock(records), first: records[0] });
  if (found.length === 0) return undefined;

  const path = deadLettersPathOf(root, streamId, batch.timeMs);
  const blocks = found.map(({ block }) => block);
  if (!(await isCommitted(path))) {
    await saveDirectory(
      batch.driver,
      blocksNode(ORIGIN, () => [blocks]),
      { origin: ORIGIN, path, format: jsonOutput(ORIGIN.name) },
    );
  }
  const { origin, reason } = found[0].first;
  return { path, count: sumOf(blocks, (block) => block.count), origin, reason };
}
