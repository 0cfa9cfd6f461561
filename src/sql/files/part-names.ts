// The names of a DataFrame's part files. When a streaming batch appends, the names identify the save, so that a replay
// of the batch can find the parts that an earlier attempt added. They also identify the batch, for a rewind.
import { createHash, randomBytes } from "node:crypto";
import { basename } from "node:path";
import type { NamedPart } from "../../storage/index.js";
import { moveAside } from "../../storage/move-aside.js";
import { isFirstRedoneSave, type SaveId } from "../../streaming/attempts.js";
import { folderPath } from "./partition-names.js";
import type { WriteResult } from "./write-job.js";

const SAVE_TAG = /^part-\d+-[0-9a-f]+-(?<digest>[0-9a-f]{20})-(?<partCount>\d+)(?:-(?<batch>[0-9a-f]+))?(?:\.|$)/;

const tagOf = (path: string): Record<string, string> | undefined => SAVE_TAG.exec(basename(path))?.groups;
const batchTagOf = ({ mark }: SaveId): string => createHash("sha256").update(mark).digest("hex").slice(0, 16);

/** Each write has a unique tag in its names. The tag begins with the time, so that later parts sort later. */
export function namedParts(
  { files, rowCount }: WriteResult,
  keys: readonly string[],
  extension: string,
  id: SaveId | undefined,
): NamedPart[] {
  const folders = files.map(({ values }) => folderPath(keys, values));
  const own = id
    ? `${digestOf(id, rowCount, folders)}-${files.length}-${batchTagOf(id)}`
    : randomBytes(6).toString("hex");
  const tag = `${Date.now().toString(16)}-${own}`;
  const counts = new Map<string, number>();
  return files.map(({ from }, at) => {
    const folder = folders[at];
    const index = counts.get(folder) ?? 0;
    counts.set(folder, index + 1);
    return { from, name: `${folder && `${folder}/`}part-${String(index).padStart(5, "0")}-${tag}${extension}` };
  });
}

/**
 * The row count and partitions are in the digest, because a job that filters out what is already saved writes different
 * rows in a replay, and that write must not be mistaken for the earlier one.
 */
function digestOf({ mark, ordinal }: SaveId, rowCount: number, folders: readonly string[]): string {
  const identity = JSON.stringify([mark, ordinal, rowCount, [...new Set(folders)].sort()]);
  return createHash("sha256").update(identity).digest("hex").slice(0, 20);
}

/** The parts that an earlier attempt at the same save as `newPart` added. After a crash, only some may be there. */
export function earlierParts(
  existing: readonly { readonly path: string }[],
  newPart: string,
): { paths: string[]; areAll: boolean } {
  const digest = tagOf(newPart)?.digest;
  const paths = digest ? existing.map(({ path }) => path).filter((path) => tagOf(path)?.digest === digest) : [];
  return { paths, areAll: paths.length > 0 && paths.length >= Number(tagOf(paths[0])!.partCount) };
}

/** Before a redone batch saves to a directory that many batches share, moves aside all that it once added there. */
export async function undoAddedParts(
  list: () => readonly { readonly path: string }[],
  id: SaveId | undefined,
): Promise<void> {
  if (!isFirstRedoneSave(id)) return;
  const own = batchTagOf(id);
  for (const { path } of list()) if (tagOf(path)?.batch === own) await moveAside(path, id.rewindId);
}
