import { existsSync } from "node:fs";
import { readdir, rename, rm } from "node:fs/promises";
import { dirname, join } from "node:path";
import { SUCCESS_MARKER } from "../storage/attempts.js";
import { cleanUpAbandonedIn } from "../storage/local-write.js";
import { isRemotePath, joinPath } from "../storage/paths.js";
import { bestEffortRemote, remote } from "../storage/remote/gateway.js";
import { isRemoteError } from "../storage/remote/store.js";
import { committerFor } from "../storage/remote/write.js";
import { errorCode } from "../support/errors.js";

/** Lists and removes a stream's batch directories, on a local disk or in remote storage. */
export interface OutputStore {
  has(path: string): boolean;
  namesIn(parent: string): Promise<string[]>;
  /** Removes the staging directories that crashed processes left behind. */
  clearAbandoned?(parent: string, isWanted: (path: string) => boolean): Promise<void>;
  /** Removes a directory atomically. It may first be renamed to `hiddenName`, which nothing else may use. */
  remove(path: string, hiddenName: string): Promise<void>;
}

function ifMissing<Fallback>(fallback: Fallback): (error: unknown) => Fallback {
  return (error) => {
    if (errorCode(error) === "ENOENT") return fallback;
    throw error;
  };
}

const LOCAL: OutputStore = {
  has: existsSync,
  namesIn: (parent) => readdir(parent).catch(ifMissing<string[]>([])),
  clearAbandoned: cleanUpAbandonedIn,
  // A crash leaves the hidden directory for the next removal to clear.
  async remove(path, hiddenName) {
    const hidden = join(dirname(path), hiddenName);
    await rm(hidden, { recursive: true, force: true });
    await rename(path, hidden).catch(ifMissing(undefined));
    await rm(hidden, { recursive: true, force: true });
  },
};

const REMOTE: OutputStore = {
  has(path) {
    try {
      return bestEffortRemote.requestSync("stat", joinPath(path, SUCCESS_MARKER)) !== undefined;
    } catch (error) {
      // Retrying here would block the driver. The write retries asynchronously, and fails if the directory exists.
      if (isRemoteError(error, "unavailable")) return false;
      throw error;
    }
  },
  namesIn: async (parent) => ((await remote.request("list", parent)) ?? []).map(({ name }) => name),
  remove: (path) => committerFor(path).remove(path),
};

export const outputStoreOf = (path: string): OutputStore => (isRemotePath(path) ? REMOTE : LOCAL);
