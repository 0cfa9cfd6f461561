import { fstatSync, type Stats, statSync } from "node:fs";
import { tmpdir } from "node:os";
import { errorCode, fileIdOf } from "../../src/connectors/index.js";

/** What the file system says of a file. Times are microseconds since the epoch. */
export interface FileStat {
  readonly id: string;
  /** 0 where the system keeps none. */
  readonly bornUs: number;
  readonly size: number;
  readonly modifiedUs: number;
  /** Moves at every write, rename or change of mode, and cannot be set. */
  readonly changedUs: number;
}

let areBirthTimesReal: boolean | undefined;

/** Where the system has no call for a birth time, Node gives the change time in its place, for every file. */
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

/** Gives `undefined` if there is nothing of that kind at `path`, and throws if it cannot tell. */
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

export function statDescriptor(descriptor: number): FileStat {
  return statOf(fstatSync(descriptor), () => fstatSync(descriptor, { bigint: true }));
}

/** An inode number is used again, by a file born later. A birth time can move back, when macOS sets an old mtime. */
export function isSameInode(before: FileStat, now: FileStat): boolean {
  return before.id === now.id && (before.bornUs === 0 || now.bornUs <= before.bornUs);
}

export function hasSameSizeAndMtime(before: FileStat, now: FileStat): boolean {
  return before.size === now.size && before.modifiedUs === now.modifiedUs;
}

export function isUnchanged(before: FileStat, now: FileStat | undefined): boolean {
  return now?.changedUs === before.changedUs && hasSameSizeAndMtime(before, now) && isSameInode(before, now);
}

/** The same stamp, except that no file `isUnchanged` from it. */
export function invalidated(stat: FileStat): FileStat {
  return { ...stat, changedUs: 0 };
}
