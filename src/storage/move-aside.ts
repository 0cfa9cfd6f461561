import { existsSync, statSync } from "node:fs";
import { readdir, rename } from "node:fs/promises";
import { basename, dirname, join, posix } from "node:path";
import { SUCCESS_MARKER } from "./attempts.js";
import { makeDurableDirectory, syncDirectory } from "./durable.js";
import { localPath } from "./local.js";
import { isRemotePath, isS3Path, joinPath, remoteParent } from "./paths.js";
import { remote } from "./remote/gateway.js";
import { filesInRemote } from "./remote/list.js";

/** Its name begins with a dot, so that Millrace, Spark and the shell's globs pass over it. */
export const REWOUND = ".rewound";
/** DuckDB and Python do look into hidden folders, so a file must also stop matching a pattern such as `*.parquet`. */
const REPLACED_SUFFIX = ".replaced";

const needsSuffix = (name: string): boolean => name.includes(".") && !name.endsWith(REPLACED_SUFFIX);
const withSuffix = (path: string): string => (needsSuffix(posix.basename(path)) ? path + REPLACED_SUFFIX : path);

async function freePath(wanted: string, exists: (path: string) => boolean | Promise<boolean>): Promise<string> {
  let path = wanted;
  for (let copy = 2; await exists(path); copy++) path = `${wanted}.${copy}`;
  return path;
}

async function addSuffixes(directory: string): Promise<void> {
  for (const entry of await readdir(directory, { recursive: true, withFileTypes: true })) {
    const path = join(entry.parentPath, entry.name);
    if (entry.isFile() && needsSuffix(entry.name)) await rename(path, path + REPLACED_SUFFIX);
  }
}

async function moveLocal(path: string, wanted: string): Promise<void> {
  const stats = statSync(path, { throwIfNoEntry: false });
  if (stats) {
    await makeDurableDirectory(dirname(wanted));
    await rename(path, await freePath(stats.isDirectory() ? wanted : withSuffix(wanted), existsSync));
    for (const folder of [dirname(wanted), dirname(path)]) await syncDirectory(folder);
  }
  // This also finishes what a crash cut short.
  for (let copy = 1, moved = wanted; existsSync(moved); moved = `${wanted}.${++copy}`)
    if (statSync(moved).isDirectory()) await addSuffixes(moved);
}

async function moveRemote(path: string, wanted: string): Promise<void> {
  const entry = await remote.request("stat", path);
  if (!entry) return;
  const isTaken = async (taken: string): Promise<boolean> => (await remote.request("stat", taken)) !== undefined;
  const target = await freePath(entry.isDirectory ? wanted : withSuffix(wanted), isTaken);
  await remote.request("makeDirectory", remoteParent(target));
  if (!entry.isDirectory) return remote.request("move", path, target);
  // S3 cannot move a directory. Its marker goes first, so that no reader takes the rest for a whole output.
  if (!isS3Path(path)) await remote.request("move", path, target);
  const from = isS3Path(path) ? path : target;
  const moves = (await filesInRemote(remote, from, () => true))
    .map((file): [string, string] => [file.path, withSuffix(target + file.path.slice(from.length))])
    .filter(([source, destination]) => source !== destination);
  const isMarker = ([source]: [string, string]): boolean => posix.basename(source) === SUCCESS_MARKER;
  for (const some of [moves.filter(isMarker), moves.filter((move) => !isMarker(move))])
    await remote.requestEach("move", some);
  await remote.request("remove", path);
}

/**
 * Moves a file or directory that a rewind replaces, if it exists, into `.rewound/<rewindId>` beside it. A file's
 * extension gets `.replaced` after it. Nothing there is overwritten.
 *
 * @example
 * ```ts
 * import { moveAside, type RedoneBatch } from "millrace/connectors";
 *
 * const undo = ({ timeMs, rewindId }: RedoneBatch) => moveAside(`reports/${timeMs}.html`, rewindId);
 * ```
 */
export function moveAside(path: string, rewindId: string): Promise<void> {
  const folder = `${REWOUND}/${rewindId}`;
  if (isRemotePath(path)) return moveRemote(path, joinPath(remoteParent(path), `${folder}/${posix.basename(path)}`));
  const local = localPath(path);
  return moveLocal(local, join(dirname(local), folder, basename(local)));
}
