import { randomUUID } from "node:crypto";
import { mkdirSync } from "node:fs";
import { isRemotePath, joinPath } from "../storage/paths.js";
import { bestEffortRemote } from "../storage/remote/gateway.js";
import { Scratch } from "./scratch.js";

/** Where a Context's RDD checkpoints are, for as long as it lasts. */
export interface CheckpointFolder {
  /** Readies it, and gives the start of the names of one owner's files. */
  prefixFor(owner: string): string;
  removeFilesOf(prefix: string): void;
  remove(): void | Promise<void>;
}

function remoteFolder(parent: string): CheckpointFolder {
  const path = joinPath(parent, `millrace-${randomUUID()}`);
  const remove = (what: string): Promise<void> => bestEffortRemote.request("remove", what).catch(() => undefined);
  return {
    prefixFor: (owner) => `${joinPath(path, owner)}/`,
    removeFilesOf: (prefix) => void remove(prefix),
    remove: () => remove(path),
  };
}

/** A cluster's executors may be other users, whom `isShared` lets in as far as the umask does. */
export function checkpointFolder(parent: string | undefined, isShared: boolean): CheckpointFolder {
  if (parent !== undefined && isRemotePath(parent)) return remoteFolder(parent);
  const scratch = new Scratch(parent);
  return {
    prefixFor(owner) {
      mkdirSync(scratch.path, { recursive: true, mode: isShared ? 0o777 : 0o700 });
      return scratch.prefixFor(owner);
    },
    removeFilesOf: (prefix) => scratch.removeFilesOf(prefix),
    remove: () => scratch.remove(),
  };
}
