import { createReadStream } from "node:fs";
import { open, readdir, readFile, rename, rm } from "node:fs/promises";
import { dirname } from "node:path";
import { makeDurableDirectory, syncDirectory } from "../../storage/durable.js";
import { isRemotePath, joinPath, remoteParent } from "../../storage/paths.js";
import { remote } from "../../storage/remote/gateway.js";
import { errorCode } from "../../support/errors.js";
import { MIB } from "../../support/units.js";

const REMOTE_CHUNK_BYTES = 16 * MIB;

/** The files of a checkpoint where it is kept, and not in a working copy. Names are relative to the checkpoint. */
export interface CheckpointFiles {
  pathOf(name: string): string;
  /** A folder that does not exist is empty. */
  namesIn(folder: string): Promise<string[]>;
  read(name: string): Promise<Uint8Array | undefined>;
  /** Yields less than was asked for if the file is shorter. */
  readRange(name: string, start: number, end: number): AsyncIterable<Uint8Array>;
  /** Writes atomically and durably, and makes the file's folder. */
  write(name: string, bytes: Uint8Array): Promise<void>;
  makeFolder(name: string): Promise<void>;
  move(from: string, to: string): Promise<void>;
  /** Removes a file or a folder, if it exists. */
  remove(name: string): Promise<void>;
}

function unlessMissing(error: unknown): undefined {
  if (errorCode(error) !== "ENOENT") throw error;
}

function localFiles(pathOf: (name: string) => string): CheckpointFiles {
  return {
    pathOf,
    namesIn: async (folder) => (await readdir(pathOf(folder)).catch(unlessMissing)) ?? [],
    read: (name) => readFile(pathOf(name)).catch(unlessMissing),
    readRange: (name, start, end) => createReadStream(pathOf(name), { start, end: end - 1 }),
    async write(name, bytes) {
      const path = pathOf(name);
      await makeDurableDirectory(dirname(path));
      const handle = await open(`${path}.new`, "w");
      try {
        await handle.writeFile(bytes);
        await handle.datasync();
      } finally {
        await handle.close();
      }
      await rename(`${path}.new`, path);
      await syncDirectory(dirname(path));
    },
    makeFolder: (name) => makeDurableDirectory(pathOf(name)),
    move: (from, to) => rename(pathOf(from), pathOf(to)),
    remove: (name) => rm(pathOf(name), { recursive: true, force: true }),
  };
}

function remoteFiles(pathOf: (name: string) => string): CheckpointFiles {
  return {
    pathOf,
    namesIn: async (folder) => ((await remote.request("list", pathOf(folder))) ?? []).map(({ name }) => name),
    read: (name) => remote.request("readAll", pathOf(name)),
    async *readRange(name, start, end) {
      const stop = Math.min(end, (await remote.request("stat", pathOf(name)))?.size ?? 0);
      for (let at = start; at < stop; at += REMOTE_CHUNK_BYTES)
        yield await remote.request("read", pathOf(name), at, Math.min(stop, at + REMOTE_CHUNK_BYTES));
    },
    write: (name, bytes) => remote.request("write", pathOf(name), bytes),
    makeFolder: (name) => remote.request("makeDirectory", pathOf(name)),
    async move(from, to) {
      await remote.request("makeDirectory", remoteParent(pathOf(to)));
      await remote.request("move", pathOf(from), pathOf(to));
    },
    remove: (name) => remote.request("remove", pathOf(name)),
  };
}

export function checkpointFilesAt(checkpoint: string): CheckpointFiles {
  return (isRemotePath(checkpoint) ? remoteFiles : localFiles)((name) =>
    name ? joinPath(checkpoint, name) : checkpoint,
  );
}
