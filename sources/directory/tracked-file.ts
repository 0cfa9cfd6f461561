import { type Fingerprint, HEAD_BYTES } from "./open-file.js";
import type { FileStat } from "./file-stat.js";

export type ReadStatus =
  /** `newFilesOnly` passed over the bytes before the offset. */
  | "skipped"
  /** It could not be read, and is tried again when it changes. */
  | "aside"
  /** It may not be opened. That is not stored, since the next run may have the right. */
  | "denied"
  /** It is a copy of a followed log, whose lines are read elsewhere. */
  | "rotated"
  /** It was a followed log and is gone. It is remembered in case a copy of it turns up. */
  | "retired"
  /** Its row only takes back the earlier ones. */
  | "dropped";

/** When a look at the directory took place: its number, and the stream's time. */
export interface ScanTime {
  readonly scan: number;
  readonly timeMs: number;
}

/** `unknown` where a writer would be out of sight, such as another user's or another machine's. */
export type WriterState = "open" | "none" | "unknown";

export type CsvHeader = { readonly line: string; readonly isInherited: boolean };

/** One file, through all its names. */
export interface TrackedFile {
  /** Never given to another file. Stored ranges refer to a file by it. */
  readonly key: number;
  /** Its path within the directory, with `/` between the parts. */
  name: string;
  stat: FileStat;
  /** The bytes before this are in some range. */
  offset: number;
  fingerprint: Fingerprint | undefined;
  status: ReadStatus | undefined;
  /** For a followed log that has been rotated, the name that it was written under. */
  log: string | undefined;
  /** The zeros before the first line of a followed log. */
  holeBytes: number;
  /** For a followed CSV log, its header, a character for each byte. An inherited one is not in the file. */
  header: CsvHeader | undefined;
  /** It may be a copy of a followed log, and is not read until that is known. */
  mayBeCopy: boolean;

  // The rest is not stored.
  committedOffset: number;
  readonly foundAt: ScanTime;
  changedAt: ScanTime;
  /** What the last search for a writer found. `none` and `unknown` are dropped when the file changes. */
  writer: WriterState | undefined;
  /** Its writer closes it between writes, so being closed does not show that it is finished. */
  isAppendedTo: boolean;
  /** No record ends between the offset and this. */
  searchedEnd: number;
  /** Where its bytes are, if they are not at its name: it was removed while it was held open, or has been unpacked. */
  via: string | undefined;
  /** It is known to be finished. */
  isKnownComplete: boolean;
}

export function trackedFile(key: number, name: string, stat: FileStat, now: ScanTime): TrackedFile {
  return {
    key,
    name,
    stat,
    offset: 0,
    fingerprint: undefined,
    status: undefined,
    log: undefined,
    holeBytes: 0,
    header: undefined,
    committedOffset: 0,
    foundAt: now,
    changedAt: now,
    writer: undefined,
    isAppendedTo: false,
    searchedEnd: 0,
    via: undefined,
    mayBeCopy: false,
    isKnownComplete: false,
  };
}

export function unreadBytes(file: TrackedFile): number {
  return file.status === undefined || file.status === "skipped" ? Math.max(0, file.stat.size - file.offset) : 0;
}

export const isAllCommitted = (file: TrackedFile): boolean =>
  unreadBytes(file) === 0 && file.committedOffset >= file.offset;

export const logOf = (file: TrackedFile): string => file.log ?? file.name;

/** The bytes that the head of its fingerprint covers. A followed log has one before any of it is read. */
export const headBytesOf = ({ offset, stat, holeBytes }: TrackedFile): number =>
  Math.max(0, Math.min(HEAD_BYTES, (offset || stat.size) - holeBytes));
