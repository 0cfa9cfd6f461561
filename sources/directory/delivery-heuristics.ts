// What a file's times, size and events say of how it was delivered.
import { lstatSync } from "node:fs";
import { KIB } from "../../src/connectors/index.js";
import { OpenFile } from "./open-file.js";
import { RSYNC_BLOCK_BYTES } from "./partial-copies.js";
import { tryOrUndefined } from "./open-file-table.js";
import type { TrackedFile } from "./tracked-file.js";
import { folderOf, type WatchedDirectory } from "./watched-directory.js";

/** A rename sets the times of the file and of its directory one after the other. */
const RENAME_US = 200;
/** A local copy is quicker than this. A script that appends, or an upload, is mostly slower. */
const ONE_GO_MS = 250;
const ONE_GO_BYTES_PER_MS = 10 * KIB;
/** Uploads are written in whole KiB: 32 at a time by most programs, and 255 by OpenSSH. */
const UPLOAD_UNIT_BYTES = KIB;
const MIN_UPLOAD_BLOCK_BYTES = 4 * KIB;
const LINE_FEED = 0x0a;

/** A rename, or the setting of its times or its mode, came after its last write. A finished file often shows that. */
export function wasTouchedAfterWriting({ stat }: TrackedFile): boolean {
  return stat.changedUs > stat.modifiedUs;
}

/** Whether it got its name by a rename after its last write, which is a writer's way to say that it has finished. */
export function wasMovedIn(watchedDir: WatchedDirectory, file: TrackedFile): boolean {
  // A log is renamed under its writer, and network file systems can set the two times apart by themselves.
  if (watchedDir.config.follow || watchedDir.config.pollMs !== undefined) return false;
  const isPlausible =
    watchedDir.renameEvents.wasMovedIn(file.name) ?? (wasTouchedAfterWriting(file) && fitsFolder(watchedDir, file));
  return isPlausible && tryOrUndefined(() => lstatSync(watchedDir.pathOf(file.name)).isFile()) === true;
}

/** Unlike `chmod`, a rename changes the directory too. A later change there hides which of them it was. */
function fitsFolder(watchedDir: WatchedDirectory, file: TrackedFile): boolean {
  const laterUs = (watchedDir.statOf(folderOf(file.name), "directory")?.changedUs ?? 0) - file.stat.changedUs;
  return Math.abs(laterUs) <= RENAME_US || (laterUs > 0 && wasWrittenInOneGo(file));
}

export function wasWrittenInOneGo({ stat, isAppendedTo }: TrackedFile): boolean {
  const spanMs = stat.bornUs === 0 ? 0 : (stat.modifiedUs - stat.bornUs) / 1000;
  return !isAppendedTo && spanMs <= ONE_GO_MS + stat.size / ONE_GO_BYTES_PER_MS;
}

/** Whether it looks like a part of an upload, which may be under way or may be resumed. */
export function looksLikePartialUpload(watchedDir: WatchedDirectory, file: TrackedFile): boolean {
  const { size } = file.stat;
  if (size < MIN_UPLOAD_BLOCK_BYTES || size % UPLOAD_UNIT_BYTES !== 0) return false;
  // Times are not enough here: `sftp -p` sets them even when it is interrupted.
  const isMoved = watchedDir.renameEvents.wasMovedIn(file.name) === true && wasMovedIn(watchedDir, file);
  // Without `--times`, only its size gives away what `rsync --partial` has moved in.
  if (isMoved && size % RSYNC_BLOCK_BYTES !== 0) return false;
  if (!isMoved && !wasWrittenInOneGo(file)) return true;
  const lastByte = tryOrUndefined(() =>
    OpenFile.use(watchedDir.pathOf(file.name), (opened) => opened.bytes(size - 1, size)[0]),
  );
  return lastByte !== LINE_FEED;
}
