import { blocksNode } from "../builders/inputs.js";
import { operatorNode } from "../builders/narrow.js";
import { openPart, type OutputFormat } from "../formats/index.js";
import { partitionCountOf, type PlanNode } from "../plan/node.js";
import type { Origin } from "../plan/origin.js";
import { isRemotePath, stageDirectory } from "../storage/index.js";
import { sumOf } from "../support/arrays.js";
import { savePart, type SaveData, type SavedPart } from "../task/operators/save.js";
import type { Driver } from "./driver.js";
import type { Submission } from "./engine.js";
import { cancelledError } from "./job-error.js";

export interface SaveSettings {
  readonly origin: Origin;
  readonly path: string;
  readonly format: OutputFormat;
  readonly signal?: AbortSignal | undefined;
  readonly skipEmpty?: boolean | undefined;
  /** The text of `_SUCCESS`. */
  readonly mark?: string | undefined;
  /** Receives the records that the format cannot represent. Without it, such a record fails the save. */
  readonly deadLetters?: { watch(node: PlanNode): PlanNode } | undefined;
}

function submitParts(
  driver: Driver,
  node: PlanNode,
  { origin, format, deadLetters }: SaveSettings,
  stagingPathOf: () => string | undefined,
): Submission {
  const dataFor = (): SaveData => ({ stagingPath: stagingPathOf(), format, skipsBadRecords: !!deadLetters });
  const parts = operatorNode(origin, savePart, [node], { dataFor });
  return driver.submit(deadLetters?.watch(parts) ?? parts);
}

/**
 * For a directory that an earlier attempt wrote: formats the records without writing them, to find the bad ones again.
 */
export async function findBadRecords(driver: Driver, node: PlanNode, settings: SaveSettings): Promise<void> {
  const parts = await submitParts(driver, node, settings, () => undefined).records({ signal: settings.signal });
  // They are the batch's output, whichever attempt wrote them.
  if (node.scope) node.scope.recordsWritten += sumOf(parts as SavedPart[], ({ count }) => count);
}

async function writeEmptyParts(stagingPath: string, count: number, settings: SaveSettings): Promise<SavedPart[]> {
  const { origin, format, signal } = settings;
  if (signal?.aborted) throw cancelledError(origin, signal);
  const parts: SavedPart[] = [];
  for (let partition = 0; partition < count; partition++) {
    parts.push({ name: (await openPart(stagingPath, partition, 0, format)).finish(), count: 0 });
  }
  return parts;
}

/**
 * Writes a part file for each partition, and publishes them together, like Hadoop's FileOutputCommitter. Returns
 * whether the directory was created.
 */
export async function saveDirectory(driver: Driver, node: PlanNode, settings: SaveSettings): Promise<boolean> {
  const { origin, path, signal, skipEmpty, mark } = settings;
  // A reader of the directory can always count on a part-00000.
  const records = partitionCountOf(node) > 0 ? node : blocksNode(origin, () => [[]], { scope: node.scope });
  // A remote part is written with blocking requests, which are for workers only.
  const needsNoJob = (skipEmpty || !isRemotePath(path)) && driver.isEmpty(records);
  if (needsNoJob) driver.checkClosures(node);
  const submission = needsNoJob ? undefined : submitParts(driver, records, settings, () => directory.stagingPath);
  const directory = await stageDirectory(path, "refuse", (message) => driver.engine.warn(message));
  try {
    const parts = submission
      ? ((await submission.records({ signal })) as SavedPart[])
      : await writeEmptyParts(directory.stagingPath, skipEmpty ? 0 : partitionCountOf(records), settings);
    const isWanted = !skipEmpty || parts.some(({ count }) => count > 0);
    await (isWanted
      ? directory.commit(
          parts.map(({ name }) => name),
          mark,
        )
      : directory.abort());
    return isWanted;
  } catch (error) {
    await directory.abort();
    throw error;
  }
}
