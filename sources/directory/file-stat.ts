import { fstatSync, type Stats, statSync } from "node:fs";
import { tmpdir } from "node:os";
import { errorCode, fileIdOf } from "../../src/connectors/index.js";

/** The parts of a `stat` result that identify a file and show changes. Times are microseconds since the epoch. */
export interface FileStat {
  readonly id: string;
  /** The birth time, or 0 if the system does not record one. */
  readonly bornUs: number;
  readonly size: number;
  readonly modifiedUs: number;
  /** The ctime. Every write, rename and `chmod` updates it, and programs cannot set it. */
  readonly changedUs: number;
}

let areBirthTimesReal: boolean | undefined;

/** If the OS has no call for birth times, Node reports the ctime instead, for every file. */
function hasOwnBirthTime(path: string): boolean {
  const stats = statSync(path, { throwIfNoEntry: false });
  return stats !== undefined && stats.birthtimeMs !== stats.ctimeMs;
}

function statOf(stats: Stats, exactStats: () => { ino: bigint }): FileStat {
  areBirthTimesReal ??= [process.execPath, tmpdir()].some(hasOwnBirthTime);
  return {
    id: fileIdOf(Number.isSafeInteger(stats.ino) ? { ino: BigInt(stats.ino) } : exactStats()),
    bornUs: areBirthTimesReal ? Math.round(stats.birthtimeMs * 1000) : 0,
    size: stats.size,
    modifiedUs: Math.round(stats.mtimeMs * 1000),
    changedUs: Math.round(stats.ctimeMs * 1000),
  };
}

export function isNotFoundError(error: unknown): boolean {
  return ["ENOENT", "ENOTDIR", "ELOOP"].includes(errorCode(error) ?? "");
}

export function isPermissionError(error: unknown): boolean {
  return ["EACCES", "EPERM"].includes(errorCode(error) ?? "");
}

/** Returns `undefined` if there is nothing of that kind at `path`, and throws on any other error. */
export function statPath(path: string, kind: "file" | "directory" = "file"): FileStat | undefined {
  try {
    const stats = statSync(path, { throwIfNoEntry: false });
    if (!stats || !(kind === "file" ? stats.isFile() : stats.isDirectory())) return undefined;
    return statOf(stats, () => statSync(path, { bigint: true }));
  } catch (error) {
    if (isNotFoundError(error)) return undefined;
    throw error;
  }
}

/** Like `statPath`, for a file that may be none of the stream's, so that no error matters. */
export function tryStatPath(path: string, kind?: "file" | "directory"): FileStat | undefined {
  try {
    return statPath(path, kind);
  } catch {
    return undefined;
  }
}

export function statDescriptor(descriptor: number): FileStat {
  return statOf(fstatSync(descriptor), () => fstatSync(descriptor, { bigint: true }));
}

/**
 * A later birth time means that the inode number was reused. An earlier one does not: macOS lowers it to match an old
 * mtime.
 */
export function isSameInode(before: FileStat, now: FileStat): boolean {
  return before.id === now.id && (before.bornUs === 0 || now.bornUs <= before.bornUs);
}

export function hasSameSizeAndMtime(before: FileStat, now: FileStat): boolean {
  return before.size === now.size && before.modifiedUs === now.modifiedUs;
}

export function isUnchanged(before: FileStat, now: FileStat | undefined): boolean {
  return now?.changedUs === before.changedUs && hasSameSizeAndMtime(before, now) && isSameInode(before, now);
}

/** A copy of `stat` for which `isUnchanged` is always false, so that the next scan checks the file again. */
export function invalidated(stat: FileStat): FileStat {
  return { ...stat, changedUs: 0 };
}
