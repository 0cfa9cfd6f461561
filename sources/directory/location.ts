// What the checkpoint records of a directory source, so that a command can find its files without the job's code.
import { existsSync } from "node:fs";
import { relative, resolve } from "node:path";
import { isRemotePath, localPath } from "../../src/connectors/index.js";
import type { DirectoryConfig } from "./options.js";

/** Paths are absolute, or URLs. */
export type DirectoryLocation = {
  readonly kind: "directory";
  readonly root: string;
  readonly recursive: boolean;
  readonly follow: boolean;
  readonly glob?: string;
  readonly archive?: string;
  readonly rotatedTo?: string;
  /** `afterRead` deletes the files. */
  readonly deletes?: true;
  /** The tree has rules of its own for which files count, as a mail store has. */
  readonly hasLayout?: true;
  /** Where the checkpoint was, if both are local, since they may be moved together. */
  readonly checkpoint?: string;
};

export function locationOf(config: DirectoryConfig, checkpoint?: string): DirectoryLocation {
  const { root, recursive, follow, glob, archive, rotatedTo, removesFiles, layout } = config;
  return {
    kind: "directory",
    root,
    recursive,
    follow,
    ...(glob !== undefined && { glob }),
    ...(archive !== undefined && { archive }),
    ...(rotatedTo !== undefined && { rotatedTo }),
    ...(removesFiles && archive === undefined && { deletes: true }),
    ...(layout && { hasLayout: true }),
    ...(checkpoint !== undefined && !isRemotePath(checkpoint) && { checkpoint }),
  };
}

/** The location, with the present path of each folder that was moved together with the checkpoint, now at `checkpoint`. */
export function presentLocation(location: DirectoryLocation, checkpoint: string): DirectoryLocation {
  const { root, archive, rotatedTo, checkpoint: before } = location;
  if (before === undefined || isRemotePath(checkpoint)) return location;
  const follow = (path: string): string => {
    const moved = resolve(localPath(checkpoint), relative(before, path));
    return existsSync(moved) ? moved : path;
  };
  return {
    ...location,
    root: follow(root),
    ...(archive !== undefined && { archive: follow(archive) }),
    ...(rotatedTo !== undefined && { rotatedTo: follow(rotatedTo) }),
  };
}
