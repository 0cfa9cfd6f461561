import { accessSync } from "node:fs";
import { dirname } from "node:path";
import { deadLetterText, openPart, openTrialPart, type OutputFormat } from "../../formats/index.js";
import { isRemotePath } from "../../storage/paths.js";
import { upload } from "../../storage/remote/transfer.js";
import { errorMessage } from "../../support/errors.js";
import { BlockWriter } from "../blocks/block-writer.js";
import { PinnedInput } from "../memory.js";
import { operator, type OperatorRun } from "../operator.js";
import { Rejects } from "../rejects.js";

export interface SaveData {
  /** If it is `undefined`, nothing is written, and only the bad records are reported. */
  readonly stagingPath: string | undefined;
  readonly format: OutputFormat;
  /** Whether a record that the format cannot hold is reported and left out. If not, it fails the task. */
  readonly skipsBadRecords: boolean;
}

export interface SavedPart {
  readonly name: string;
  readonly count: number;
}

/** Writes one part file to the staging directory. Only the files that tasks report to the driver are published. */
export const savePart = operator(import.meta.url, async function savePart(run: OperatorRun<undefined, SaveData>) {
  const { stagingPath, format, skipsBadRecords } = run.data;
  const rejects = skipsBadRecords ? new Rejects(run) : undefined;
  let count = 0;
  function onBadRecord(record: unknown, error: unknown): void {
    if (!rejects) throw error;
    count--;
    rejects.add({ origin: run.label, reason: errorMessage(error), text: deadLetterText(record), record });
  }
  const part = await (stagingPath === undefined
    ? openTrialPart(format, onBadRecord)
    : openPart(stagingPath, run.partition, run.task.task.id, format, { onBadRecord }));
  try {
    const pinned = new PinnedInput(run.task);
    await run.inputs[0].forEach((record) => {
      count++;
      part.add(record);
      if (!pinned.isTooMuch()) return;
      part.flush();
      pinned.release();
    });
    if (stagingPath !== undefined) run.task.counts.recordsWritten += count;
    rejects?.report(count);
    run.output.add({ name: part.finish(), count } satisfies SavedPart);
  } catch (error) {
    part.abort();
    throw error;
  }
});

/** Writes a partition of an RDD checkpoint, and emits the block that refers to it. `data` is the file's path prefix. */
export const saveBlock = operator(import.meta.url, async function saveBlock(run: OperatorRun<undefined, string>) {
  const path = `${run.data}${run.task.task.id}`;
  const isRemote = isRemotePath(path);
  // The driver has created the folder. An executor that cannot see it must fail instead of creating its own.
  if (!isRemote) accessSync(dirname(path));
  const writer = isRemote
    ? run.task.temporaryWriter(1)
    : new BlockWriter(1, { memoryLimitBytes: 0, input: run.task, newPath: () => path });
  await run.inputs[0].forEach((record) => writer.add(record));
  const [block] = writer.finish();
  if (!isRemote || block.path === undefined) return run.output.add(block);
  await upload(block.path, path);
  run.output.add({ ...block, path });
});
