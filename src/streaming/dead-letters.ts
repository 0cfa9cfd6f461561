import { isAbsolute } from "node:path";
import { saveDirectory } from "../backends/save-directory.js";
import { jsonOutput, type BadRecord } from "../formats/index.js";
import { isCommitted, isRemotePath, joinPath } from "../storage/index.js";
import { sumOf } from "../support/arrays.js";
import { encodeBlock } from "../task/blocks/block-writer.js";
import type { KeyedLetter } from "../task/operators/letter-keys.js";
import type { Attempts, Rejected } from "./attempts.js";
import type { Batch } from "./batch.js";
import type { BatchContext } from "./batch-execution.js";
import type { StreamingEventData } from "./events.js";
import type { Consumer } from "./redrive/routes.js";
import type { RejectedBy } from "./redrive/stamps.js";

/** Input that a source skipped as unreadable, such as a corrupt file. */
export type SetAside = { readonly origin: string; readonly reason: string };

const ORIGIN = { name: "dead letters", callSite: "the end of the batch" };

const isPath = (origin: string): boolean => isAbsolute(origin) || isRemotePath(origin);

export const deadLettersPathOf = (root: string, streamId: string, timeMs: number): string =>
  joinPath(root, `${timeMs}-${streamId}`);

/**
 * Writes a batch's bad records as JSON lines, in a directory named after the batch, so that a replay leaves one copy.
 * The stream's id in that name separates streams that share a folder.
 */
export async function writeDeadLetters(
  context: BatchContext,
  batch: Batch,
  setAside: readonly SetAside[],
  rejectedByOutputs: ReturnType<Attempts["seal"]>,
  edited: readonly KeyedLetter[] = [],
): Promise<StreamingEventData["deadLettersWritten"] | undefined> {
  const { graph, settings, commitLog } = context;
  const onDriver = (records: readonly BadRecord[], by?: Consumer): (Rejected & RejectedBy)[] =>
    records.length > 0 ? [{ block: encodeBlock(records), first: records[0], by }] : [];
  const found = [
    ...onDriver(
      setAside.map(({ origin, reason }) => ({ origin, reason, text: "", file: isPath(origin) ? origin : undefined })),
    ),
    ...onDriver(batch.settings.intake?.unplaced ?? []),
    ...[...batch.badRecords].flatMap(([at, records]) =>
      onDriver(
        records,
        graph.streams.findLast(({ origin }) => origin === at),
      ),
    ),
    ...batch.rejected(),
    ...rejectedByOutputs.map(({ outputId, ...rejected }) => ({ ...rejected, by: graph.outputs[outputId] })),
  ];
  if (found.length === 0) return undefined;

  const path = deadLettersPathOf(settings.deadLetters, commitLog.streamId, batch.timeMs);
  if (!(await isCommitted(path))) {
    const { stampedLetters } = await import("./redrive/stamps.js");
    const letters = stampedLetters(ORIGIN, context, batch, found, edited);
    await saveDirectory(batch.driver, letters, { origin: ORIGIN, path, format: jsonOutput(ORIGIN.name) });
  }
  const { origin, reason } = found[0].first;
  return { path, count: sumOf(found, ({ block }) => block.count), origin, reason };
}
