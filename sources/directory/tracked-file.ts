import type { Fingerprint } from "./open-file.js";
import type { Stamp } from "./stamp.js";

export type Mark =
  /** `newFilesOnly` passed over the bytes before the offset. */
  | "skipped"
  /** It could not be read, and is tried again when it changes. */
  | "aside"
  /** It may not be opened. That is not stored, since the next run may have the right. */
  | "denied"
  /** It is a compressed copy of a followed log, and is never read. */
  | "rotated";

/** When a look at the directory took place: its number, and the stream's time. */
export interface Moment {
  readonly look: number;
  readonly timeMs: number;
}

/** `unknown` where a writer would be out of sight, such as another user's or another machine's. */
export type Writer = "open" | "none" | "unknown";

/** One file, through all its names. */
export interface TrackedFile {
  /** Never given to another file. Stored ranges refer to a file by it. */
  readonly key: number;
  /** Its path within the directory, with `/` between the parts. */
  name: string;
  stamp: Stamp;
  /** The bytes before this are in some range. */
  offset: number;
  print: Fingerprint | undefined;
  mark: Mark | undefined;

  // The rest is not stored.
  committedOffset: number;
  readonly foundAt: Moment;
  changedAt: Moment;
  /** What the last search for a writer found. `none` and `unknown` are dropped when the file changes. */
  writer: Writer | undefined;
  /** Its writer closes it between writes, so being closed does not show that it is finished. */
  isAppendedTo: boolean;
  /** No record ends between the offset and this. */
  searchedEnd: number;
}

export function trackedFile(key: number, name: string, stamp: Stamp, now: Moment): TrackedFile {
  return {
    key,
    name,
    stamp,
    offset: 0,
    print: undefined,
    mark: undefined,
    committedOffset: 0,
    foundAt: now,
    changedAt: now,
    writer: undefined,
    isAppendedTo: false,
    searchedEnd: 0,
  };
}

export function unreadBytes(file: TrackedFile): number {
  return file.mark === undefined || file.mark === "skipped" ? Math.max(0, file.stamp.size - file.offset) : 0;
}
