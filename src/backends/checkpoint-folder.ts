import { randomUUID } from "node:crypto";
import { mkdirSync } from "node:fs";
import { isRemotePath, joinPath } from "../storage/paths.js";
import { bestEffortRemote } from "../storage/remote/gateway.js";
import { Scratch } from "./scratch.js";

/** The folder for a Context's RDD checkpoints. It is removed when the Context stops. */
export interface CheckpointFolder {
  /** Creates the folder if needed, and returns the path prefix for one owner's files. */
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

/** Executors may run as other users, so `isShared` opens the folder to them as far as the umask allows. */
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
