// Heuristics that infer how a file was delivered from its timestamps, its size and its change events.
import { lstatSync } from "node:fs";
import { KIB } from "../../src/connectors/index.js";
import { OpenFile } from "./open-file.js";
import { RSYNC_BLOCK_BYTES } from "./partial-copies.js";
import { tryOrUndefined } from "./open-file-table.js";
import type { TrackedFile } from "./tracked-file.js";
import { folderOf, type WatchedDirectory } from "./watched-directory.js";

/** A rename sets the ctime of the file and that of its directory within this long of each other. */
const RENAME_US = 200;
/**
 * A local copy takes less than this, plus an allowance for its size. An upload, or a script that appends, is usually
 * slower.
 */
const BURST_MS = 250;
const BURST_BYTES_PER_MS = 10 * KIB;
/** Uploads are written in whole KiB: 32 at a time by most programs, and 255 by OpenSSH. */
const UPLOAD_UNIT_BYTES = KIB;
const MIN_UPLOAD_BLOCK_BYTES = 4 * KIB;
const LINE_FEED = 0x0a;

/**
 * Whether a rename, `utimes` or `chmod` followed the last write. That is often the last thing done to a complete file.
 */
export function wasTouchedAfterWriting({ stat }: TrackedFile): boolean {
  return stat.changedUs > stat.modifiedUs;
}

/**
 * Whether the file was renamed to its name after its last write, which is how writers signal that a file is complete.
 */
export function wasMovedIn(watchedDir: WatchedDirectory, file: TrackedFile): boolean {
  // A log is renamed while it is still being written, and on a network file system ctime can pass mtime without a
  // rename.
  if (watchedDir.config.follow || watchedDir.config.pollMs !== undefined) return false;
  const isPlausible =
    watchedDir.renameEvents.wasMovedIn(file.name) ??
    (wasTouchedAfterWriting(file) && matchesFolderCtime(watchedDir, file));
  return isPlausible && tryOrUndefined(() => lstatSync(watchedDir.pathOf(file.name)).isFile()) === true;
}

/**
 * Unlike `chmod`, a rename sets the folder's ctime too. If the folder has changed again since then, the two cannot be
 * told apart, and a rename is assumed only for a file that was written in one burst.
 */
function matchesFolderCtime(watchedDir: WatchedDirectory, file: TrackedFile): boolean {
  const laterUs = (watchedDir.statOf(folderOf(file.name), "directory")?.changedUs ?? 0) - file.stat.changedUs;
  return Math.abs(laterUs) <= RENAME_US || (laterUs > 0 && wasWrittenInOneBurst(file));
}

export function wasWrittenInOneBurst({ stat, isAppendedTo }: TrackedFile): boolean {
  const spanMs = stat.bornUs === 0 ? 0 : (stat.modifiedUs - stat.bornUs) / 1000;
  return !isAppendedTo && spanMs <= BURST_MS + stat.size / BURST_BYTES_PER_MS;
}

export const hasUploadSize = (size: number): boolean =>
  size >= MIN_UPLOAD_BLOCK_BYTES && size % UPLOAD_UNIT_BYTES === 0;

/** Whether the file looks like the first part of an upload that is in progress or may be resumed. */
export function looksLikePartialUpload(watchedDir: WatchedDirectory, file: TrackedFile): boolean {
  const { size } = file.stat;
  if (!hasUploadSize(size)) return false;
  // Require a rename event, not just timestamps: `sftp -p` sets those even when it is interrupted.
  const isMoved = watchedDir.renameEvents.wasMovedIn(file.name) === true && wasMovedIn(watchedDir, file);
  // `rsync --partial` renames an incomplete file into place. Without `--times`, only the size reveals that.
  if (isMoved && size % RSYNC_BLOCK_BYTES !== 0) return false;
  if (!isMoved && !wasWrittenInOneBurst(file)) return true;
  const lastByte = tryOrUndefined(() =>
    OpenFile.use(watchedDir.pathOf(file.name), (opened) => opened.bytes(size - 1, size)[0]),
  );
  return lastByte !== LINE_FEED;
}
