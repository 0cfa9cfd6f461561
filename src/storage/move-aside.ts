import { existsSync } from "node:fs";
import { rename } from "node:fs/promises";
import { basename, dirname, posix } from "node:path";
import { SUCCESS_MARKER } from "./attempts.js";
import { makeDurableDirectory, syncDirectory } from "./durable.js";
import { localPath } from "./local.js";
import { isRemotePath, isS3Path, joinPath, remoteParent } from "./paths.js";
import { remote } from "./remote/gateway.js";
import { filesInRemote } from "./remote/list.js";

/** Its name begins with a dot, so that readers and globs pass over it. */
export const REWOUND = ".rewound";

async function freePath(wanted: string, exists: (path: string) => boolean | Promise<boolean>): Promise<string> {
  let path = wanted;
  for (let copy = 2; await exists(path); copy++) path = `${wanted}.${copy}`;
  return path;
}

async function moveLocal(path: string, wanted: string): Promise<void> {
  if (!existsSync(path)) return;
  await makeDurableDirectory(dirname(wanted));
  await rename(path, await freePath(wanted, existsSync));
  for (const folder of [dirname(wanted), dirname(path)]) await syncDirectory(folder);
}

async function moveRemote(path: string, wanted: string): Promise<void> {
  const entry = await remote.request("stat", path);
  if (!entry) return;
  const target = await freePath(wanted, async (taken) => (await remote.request("stat", taken)) !== undefined);
  await remote.request("makeDirectory", remoteParent(target));
  if (!entry.isDirectory || !isS3Path(path)) return remote.request("move", path, target);
  // S3 moves one object at a time. The marker goes first, so that no reader takes the rest for a whole output.
  const files = await filesInRemote(remote, path, () => true);
  for (const isMarker of [true, false]) {
    const moved = files.filter(({ name }) => (name === SUCCESS_MARKER) === isMarker);
    await remote.requestEach(
      "move",
      moved.map((file) => [file.path, target + file.path.slice(path.length)]),
    );
  }
  await remote.request("remove", path);
}

/**
 * Moves an output that a rewind replaces, if it exists, into `.rewound/<rewindId>` beside it. Nothing there is
 * overwritten: a second file or directory of the same name gets a suffix.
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
  return moveLocal(local, joinPath(dirname(local), `${folder}/${basename(local)}`));
}
