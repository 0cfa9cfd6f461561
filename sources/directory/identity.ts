// What makes a file the same as one seen before. An inode number alone does not: it is reused, it survives a rewrite
// in place, and it changes in a copy. So the bytes already read must be there too.
import { readdirSync } from "node:fs";
import { OpenFile } from "./open-file.js";
import { isSameInode, isUnchanged, isUnwritten, type FileStat } from "./file-stat.js";
import { headBytesOf, type TrackedFile } from "./tracked-file.js";
import { nameIn, type WatchedDirectory } from "./watched-directory.js";

export interface Sighting {
  readonly name: string;
  readonly stamp: FileStat;
}

/** A followed log is known by its head before any of it is read, so that its truncation is noticed. */
export function holdsKnownBytes(file: TrackedFile, opened: OpenFile): boolean {
  const { offset, print, holeBytes } = file;
  if (offset > 0) return opened.continues(offset, print);
  return !hasKnownHead(file) || opened.fingerprint(holeBytes + headBytesOf(file), holeBytes)[0] === print?.[0];
}

const hasKnownHead = (file: TrackedFile): boolean => file.print !== undefined && !file.mark && headBytesOf(file) > 0;

/** Whether the sighting holds what was read of `file`, or `undefined` if that cannot be told now. */
export function holdsReadBytes(zone: WatchedDirectory, file: TrackedFile, sighting: Sighting): boolean | undefined {
  if ((file.offset === 0 && !hasKnownHead(file)) || isUnchanged(file.stamp, sighting.stamp)) return true;
  if (sighting.stamp.size < file.offset) return false;
  return OpenFile.inspect(zone.pathOf(sighting.name), sighting.stamp, (opened) => holdsKnownBytes(file, opened));
}

export function hasInodeOf(file: TrackedFile, { name, stamp }: Sighting): boolean {
  // With no birth time to go by: a rename keeps the modification time, and an append changes the size.
  const looksReused =
    stamp.bornUs === 0 && name !== file.name && stamp.size === file.stamp.size && !isUnwritten(file.stamp, stamp);
  return isSameInode(file.stamp, stamp) && !looksReused;
}

/**
 * Whether a new inode under a file's name is that file, put back from a backup. If the whole directory is a copy, the
 * bytes decide. Otherwise the same bytes with a new modification time are a new delivery, and so is anything that
 * comes where `afterRead` may have removed the file.
 */
export function isRestored(
  zone: WatchedDirectory,
  file: TrackedFile,
  sighting: Sighting,
  isRootCopied: boolean,
): boolean {
  const isPlausible = isRootCopied || (!zone.config.removesFiles && isUnwritten(file.stamp, sighting.stamp));
  return isPlausible && holdsReadBytes(zone, file, sighting) === true;
}

/** The files of a folder, hidden or filtered out as they may be, that `isFree` allows. */
export function filesIn(zone: WatchedDirectory, folder: string, isFree: (name: string) => boolean): Sighting[] {
  try {
    return readdirSync(zone.pathOf(folder), { withFileTypes: true }).flatMap((entry) => {
      const name = nameIn(folder, entry.name);
      const stamp = entry.isFile() && isFree(name) && zone.stampOf(name);
      return stamp ? [{ name, stamp }] : [];
    });
  } catch {
    // The scanner reports a folder that cannot be listed.
    return [];
  }
}
