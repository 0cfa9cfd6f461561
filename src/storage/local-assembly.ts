// An output directory appears atomically only if its parts have their final names before the directory is renamed. But
// a glob such as out/**/*.parquet also enters hidden directories, and would match those uncommitted parts. So they get
// their final names in an assembly directory whose parent cannot be listed. Root can list anything, so that parent is
// also placed outside the output's tree when the same file system has a temporary directory.
import { chmodSync, lstatSync, mkdirSync, readdirSync, renameSync, rmdirSync, statSync } from "node:fs";
import { rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { basename, dirname, join } from "node:path";
import { errorCode } from "../support/errors.js";
import { isInside } from "../support/paths.js";

const UNLISTABLE = 0o300;
const WHOLE = "whole";

/** The directory in which an output's parts get their final names, just before the commit. */
export interface Assembly {
  /** An empty directory on the target's file system, so that one rename commits it. */
  readonly path: string;
  /** An unused path beside it, to which overwritten data is moved before it is deleted. */
  readonly trashPath: string;
}

/** Candidates outside the output's tree. /tmp is often a tmpfs, so /var/tmp, usually on disk, is tried as well. */
function externalParents(stagingPath: string): string[] {
  return [tmpdir(), "/var/tmp"].map((folder) => join(folder, `.millrace-${basename(stagingPath)}`));
}

export function makeAssembly(stagingPath: string, target: string): Assembly {
  // Created in the staging directory and then moved, so that it inherits the group and ACL of the output's parent.
  const made = join(stagingPath, `.${WHOLE}`);
  mkdirSync(made);
  function moveTo(parent: string): Assembly {
    mkdirSync(parent, UNLISTABLE);
    try {
      renameSync(made, join(parent, WHOLE));
    } catch (error) {
      rmdirSync(parent);
      throw error;
    }
    return { path: join(parent, WHOLE), trashPath: join(parent, "trash") };
  }

  const { dev } = statSync(made);
  for (const parent of externalParents(stagingPath)) {
    try {
      if (!isInside(parent, dirname(target)) && statSync(dirname(parent)).dev === dev) return moveTo(parent);
    } catch {
      // This candidate is missing, read-only or on another mount. Try the next.
    }
  }
  return moveTo(join(stagingPath, ".assembly"));
}

/** Removes a staging directory and its assembly directory. */
export async function removeStaging(stagingPath: string): Promise<void> {
  for (const parent of externalParents(stagingPath)) if (isOwnDirectory(parent)) await removeTree(parent);
  await removeTree(stagingPath);
}

function isOwnDirectory(path: string): boolean {
  try {
    const stats = lstatSync(path, { throwIfNoEntry: false });
    return stats !== undefined && stats.isDirectory() && stats.uid === (process.geteuid?.() ?? stats.uid);
  } catch {
    return false;
  }
}

export async function removeTree(path: string): Promise<void> {
  try {
    await rm(path, { recursive: true, force: true });
  } catch (error) {
    if (errorCode(error) !== "EACCES" || !isOwnDirectory(path)) throw error;
    makeListable(path);
    await rm(path, { recursive: true, force: true });
  }
}

function makeListable(directory: string): void {
  chmodSync(directory, 0o700);
  for (const entry of readdirSync(directory, { withFileTypes: true })) {
    if (entry.isDirectory()) makeListable(join(directory, entry.name));
  }
}
