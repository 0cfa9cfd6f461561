import { rename, rm } from "node:fs/promises";
import { dirname } from "node:path";
import { makeDurableDirectory } from "../storage/durable.js";
import { isRemotePath } from "../storage/paths.js";
import { upload } from "../storage/remote/transfer.js";
import { checkpointFilesAt } from "../streaming/checkpoint/checkpoint-files.js";

/** The files under a folder, on a local disk or in remote storage. Names are relative to that folder. */
export interface FileStore {
  pathOf(name: string): string;
  /** A folder that does not exist is empty. The store's own is `""`. */
  namesIn(folder: string): Promise<string[]>;
  /** Resolves to `undefined` if there is no such file. */
  read(name: string): Promise<Uint8Array | undefined>;
  /** Moves in a file from a source's `directory`. A crash leaves it whole, in one place or in both. */
  moveIn(localPath: string, name: string): Promise<void>;
  /** Removes a file or a folder, if it exists. */
  remove(name: string): Promise<void>;
}

/**
 * The files under a path or a URL, such as a source's `historyDirectory`.
 *
 * @example
 * ```ts
 * import { fileStoreOf } from "millrace/connectors";
 *
 * const names = await fileStoreOf("state/kept").namesIn("");
 * ```
 */
export function fileStoreOf(root: string): FileStore {
  const { pathOf, namesIn, read, remove } = checkpointFilesAt(root);
  async function moveIn(localPath: string, name: string): Promise<void> {
    const path = pathOf(name);
    if (isRemotePath(path)) return upload(localPath, path).then(() => rm(localPath));
    await makeDurableDirectory(dirname(path));
    await rename(localPath, path);
  }
  return { pathOf, namesIn, read, moveIn, remove };
}
