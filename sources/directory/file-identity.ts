// Decides whether a scanned file is one that is already tracked. The inode number is not enough: it is reused, it
// survives an overwrite in place, and a copy has a new one. So the bytes that were already read must match too.
import { readdirSync } from "node:fs";
import { OpenFile } from "./open-file.js";
import { isSameInode, isUnchanged, hasSameSizeAndMtime, type FileStat } from "./file-stat.js";
import { headBytesOf, type TrackedFile } from "./tracked-file.js";
import { nameIn, type WatchedDirectory } from "./watched-directory.js";

export interface ScannedFile {
  readonly name: string;
  readonly stat: FileStat;
}

/**
 * Whether `opened` begins with the bytes read of `file`. A followed log that is still unread is compared by its first
 * bytes, so that its truncation is noticed too.
 */
export function matchesFingerprint(file: TrackedFile, opened: OpenFile): boolean {
  const { offset, fingerprint, holeBytes } = file;
  if (offset > 0) return opened.matchesPrefix(offset, fingerprint);
  return !hasKnownHead(file) || opened.fingerprint(holeBytes + headBytesOf(file), holeBytes)[0] === fingerprint?.[0];
}

const hasKnownHead = (file: TrackedFile): boolean =>
  file.fingerprint !== undefined && !file.status && headBytesOf(file) > 0;

/** Whether `scanned` begins with the bytes read of `file`, or `undefined` if it cannot be opened to check. */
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
  // Without birth times, the same size under a new name and mtime suggests a reused inode: a rename keeps the mtime,
  // and an append changes the size.
  const looksReused =
    stat.bornUs === 0 && name !== file.name && stat.size === file.stat.size && !hasSameSizeAndMtime(file.stat, stat);
  return isSameInode(file.stat, stat) && !looksReused;
}

/**
 * Whether a new inode at a tracked file's name is that file, restored from a backup. If the whole directory is a copy,
 * only the content is compared. Otherwise the size and mtime must match too, since the same content with a new mtime is
 * a new delivery. With `afterRead` it is always a new delivery, since the tracked file may have been removed.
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

/** Lists and stats the files of a folder that pass `isEligible`, even those that are hidden or outside the glob. */
export function filesIn(
  watchedDir: WatchedDirectory,
  folder: string,
  isEligible: (name: string) => boolean,
): ScannedFile[] {
  try {
    return readdirSync(watchedDir.pathOf(folder), { withFileTypes: true }).flatMap((entry) => {
      const name = nameIn(folder, entry.name);
      const stat = entry.isFile() && isEligible(name) && watchedDir.statOf(name);
      return stat ? [{ name, stat }] : [];
    });
  } catch {
    // The scanner reports a folder that cannot be listed.
    return [];
  }
}
