import { type Fingerprint, HEAD_BYTES } from "./open-file.js";
import type { FileStat } from "./file-stat.js";

export type ReadStatus =
  /** `newFilesOnly` skipped the bytes before the offset. */
  | "skipped"
  /** The file could not be read and was set aside. It is retried when it changes. */
  | "aside"
  /** Permission to open the file was denied. This status is not stored, since the next run may have permission. */
  | "denied"
  /** The file is a copy of a followed log whose lines are read from elsewhere. */
  | "rotated"
  /** A followed log that is gone. It is remembered in case a copy of it is found. */
  | "retired"
  /** A tombstone: this row cancels the earlier rows with its key. */
  | "dropped";

/** When a scan took place: its sequence number, and the time on the stream's scheduler. */
export interface ScanTime {
  readonly scan: number;
  readonly timeMs: number;
}

/**
 * Whether a process has the file open for writing. `unknown` if a writer would be undetectable, as on another machine.
 */
export type WriterState = "open" | "none" | "unknown";

export type CsvHeader = { readonly line: string; readonly isInherited: boolean };

/** The state of one file, which keeps its identity across renames. */
export interface TrackedFile {
  /** Unique and never reused. Stored ranges refer to the file by this key. */
  readonly key: number;
  /** Its path within the directory, with `/` between the parts. */
  name: string;
  stat: FileStat;
  /** The bytes before this offset have been assigned to ranges, which may not be committed yet. */
  offset: number;
  fingerprint: Fingerprint | undefined;
  status: ReadStatus | undefined;
  /** For a followed log that has been rotated, the name that it was written under. */
  log: string | undefined;
  /** The length of the hole: the zeros that truncation can leave before the first line of a followed log. */
  holeBytes: number;
  /**
   * The header of a followed CSV log, as Latin-1. An inherited header comes from an earlier generation, and is not in
   * the file.
   */
  header: CsvHeader | undefined;
  /** The file may be a copy of a followed log, and is not read until that is decided. */
  mayBeCopy: boolean;
  /** For a copy of a followed log, the key of the file that first held that generation. Only receipts use it. */
  copyOf: number | undefined;

  // The rest is not stored.
  committedOffset: number;
  readonly foundAt: ScanTime;
  changedAt: ScanTime;
  /** What the last search for a writer found. `none` and `unknown` are dropped when the file changes. */
  writer: WriterState | undefined;
  /** The writer closes the file between writes, so being closed does not mean that it is complete. */
  isAppendedTo: boolean;
  /** There is no record boundary between `offset` and this offset, so those bytes need not be searched again. */
  searchedEnd: number;
  /** The path to read instead of `name`: a /proc/self/fd link to a deleted log, or a temporary decompressed copy. */
  via: string | undefined;
  /** Set for a compressed log that was decompressed without error, or whose compressor has finished. */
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
    copyOf: undefined,
    isKnownComplete: false,
  };
}

export function unreadBytes(file: TrackedFile): number {
  return file.status === undefined || file.status === "skipped" ? Math.max(0, file.stat.size - file.offset) : 0;
}

export const isAllCommitted = (file: TrackedFile): boolean =>
  unreadBytes(file) === 0 && file.committedOffset >= file.offset;

export const generationOf = (file: TrackedFile): number => file.copyOf ?? file.key;

export const logOf = (file: TrackedFile): string => file.log ?? file.name;

/** How many bytes the fingerprint's head checksum covers. A followed log has that checksum before any of it is read. */
export const headBytesOf = ({ offset, stat, holeBytes }: TrackedFile): number =>
  Math.max(0, Math.min(HEAD_BYTES, (offset || stat.size) - holeBytes));
