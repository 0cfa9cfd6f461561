// What the checkpoint records of a directory source, so that a command can find its files without the job's code.
import { existsSync } from "node:fs";
import { relative, resolve } from "node:path";
import { isRemotePath } from "../../src/connectors/index.js";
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
  /** The source's folder in the checkpoint, which shows whether the checkpoint has been moved since. */
  readonly storedIn?: string;
};

/** Where a command has found the checkpoint, and the source's folder in it. */
export interface CheckpointPlace {
  readonly checkpoint: string;
  readonly directory: string;
}

export function locationOf(config: DirectoryConfig, storedIn: string | undefined): DirectoryLocation {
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
    ...(storedIn !== undefined && { storedIn }),
  };
}

/** The location, with the present path of each folder that has been moved together with the checkpoint. */
export function presentLocation(
  location: DirectoryLocation,
  { checkpoint, directory }: CheckpointPlace,
): DirectoryLocation {
  const { root, archive, rotatedTo, storedIn } = location;
  if (storedIn === undefined || isRemotePath(checkpoint) || isRemotePath(root)) {
    return location;
  }
  const follow = (path: string): string => {
    const moved = resolve(directory, relative(storedIn, path));
    return existsSync(moved) ? moved : path;
  };
  return {
    ...location,
    root: follow(root),
    ...(archive !== undefined && { archive: follow(archive) }),
    ...(rotatedTo !== undefined && { rotatedTo: follow(rotatedTo) }),
  };
}
