import { accessSync } from "node:fs";
import { dirname } from "node:path";
import { openPart, type OutputFormat } from "../../formats/index.js";
import { isRemotePath } from "../../storage/paths.js";
import { upload } from "../../storage/remote/transfer.js";
import { BlockWriter } from "../blocks/block-writer.js";
import { PinnedInput } from "../memory.js";
import { operator, type OperatorRun } from "../operator.js";

export interface SaveData {
  readonly stagingPath: string;
  readonly format: OutputFormat;
}

export interface SavedPart {
  readonly name: string;
  readonly isEmpty: boolean;
}

/** Only the files that the driver is told of are published. */
export const savePart = operator(import.meta.url, async function savePart(run: OperatorRun<undefined, SaveData>) {
  const part = await openPart(run.data.stagingPath, run.partition, run.task.task.id, run.data.format);
  try {
    const pinned = new PinnedInput(run.task);
    let count = 0;
    await run.inputs[0].forEach((record) => {
      count++;
      part.add(record);
      if (!pinned.isTooMuch()) return;
      part.flush();
      pinned.release();
    });
    run.task.counts.recordsWritten += count;
    run.output.add({ name: part.finish(), isEmpty: count === 0 } satisfies SavedPart);
  } catch (error) {
    part.abort();
    throw error;
  }
});

/** `data` starts the name of the file. Gives the block that describes the file. */
export const saveBlock = operator(import.meta.url, async function saveBlock(run: OperatorRun<undefined, string>) {
  const path = `${run.data}${run.task.task.id}`;
  const isRemote = isRemotePath(path);
  // The driver has made the folder. A machine that cannot see it must not make its own.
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
