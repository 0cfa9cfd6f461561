// What makes a file the same as one seen before. An inode number alone does not: it is reused, it survives a rewrite
// in place, and it changes in a copy. So the bytes already read must be there too.
import { readdirSync } from "node:fs";
import { OpenFile } from "./open-file.js";
import { isSameInode, isUnchanged, hasSameSizeAndMtime, type FileStat } from "./file-stat.js";
import { headBytesOf, type TrackedFile } from "./tracked-file.js";
import { nameIn, type WatchedDirectory } from "./watched-directory.js";

export interface ScannedFile {
  readonly name: string;
  readonly stat: FileStat;
}

/** A followed log is known by its head before any of it is read, so that its truncation is noticed. */
export function matchesFingerprint(file: TrackedFile, opened: OpenFile): boolean {
  const { offset, fingerprint, holeBytes } = file;
  if (offset > 0) return opened.matchesPrefix(offset, fingerprint);
  return !hasKnownHead(file) || opened.fingerprint(holeBytes + headBytesOf(file), holeBytes)[0] === fingerprint?.[0];
}

const hasKnownHead = (file: TrackedFile): boolean =>
  file.fingerprint !== undefined && !file.status && headBytesOf(file) > 0;

/** Whether the sighting holds what was read of `file`, or `undefined` if that cannot be told now. */
export function containsReadBytes(
  watchedDir: WatchedDirectory,
  file: TrackedFile,
  scanned: ScannedFile,
): boolean | undefined {
  if ((file.offset === 0 && !hasKnownHead(file)) || isUnchanged(file.stat, scanned.stat)) return true;
  if (scanned.stat.size < file.offset) return false;
  return OpenFile.inspect(watchedDir.pathOf(scanned.name), scanned.stat, (opened) => matchesFingerprint(file, opened));
}

export function hasInodeOf(file: TrackedFile, { name, stat }: ScannedFile): boolean {
  // With no birth time to go by: a rename keeps the modification time, and an append changes the size.
  const looksReused =
    stat.bornUs === 0 && name !== file.name && stat.size === file.stat.size && !hasSameSizeAndMtime(file.stat, stat);
  return isSameInode(file.stat, stat) && !looksReused;
}

/**
 * Whether a new inode under a file's name is that file, put back from a backup. If the whole directory is a copy, the
 * bytes decide. Otherwise the same bytes with a new modification time are a new delivery, and so is anything that
 * comes where `afterRead` may have removed the file.
 */
export function isRestored(
  watchedDir: WatchedDirectory,
  file: TrackedFile,
  scanned: ScannedFile,
  isRootCopied: boolean,
): boolean {
  const isPlausible = isRootCopied || (!watchedDir.config.removesFiles && hasSameSizeAndMtime(file.stat, scanned.stat));
  return isPlausible && containsReadBytes(watchedDir, file, scanned) === true;
}

/** The files of a folder, hidden or filtered out as they may be, that `isFree` allows. */
export function filesIn(
  watchedDir: WatchedDirectory,
  folder: string,
  isFree: (name: string) => boolean,
): ScannedFile[] {
  try {
    return readdirSync(watchedDir.pathOf(folder), { withFileTypes: true }).flatMap((entry) => {
      const name = nameIn(folder, entry.name);
      const stat = entry.isFile() && isFree(name) && watchedDir.statOf(name);
      return stat ? [{ name, stat }] : [];
    });
  } catch {
    // The scanner reports a folder that cannot be listed.
    return [];
  }
}
