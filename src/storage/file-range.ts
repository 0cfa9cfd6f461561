/** A byte range that starts and ends at record boundaries: a whole file, or the new data that a stream found in it. */
export interface FileRange {
  readonly path: string;
  readonly start: number;
  /** Exclusive. Bytes past it are not read, even if the file has grown. */
  readonly end: number;
  /** The file's id when the range was planned. If the path now holds another file, reading fails. */
  readonly fileId?: string;
  /** @internal The mtime in a listing. On S3 there is none, since `fileId` follows the content. */
  readonly modifiedMs?: number | undefined;
  /** @internal An S3 object's time in a listing. It changes with each upload, even of the same content. */
  readonly uploadedMs?: number | undefined;
  /** @internal The ctime in a local listing. */
  readonly changedMs?: number | undefined;
  /** The `sampledChecksum` of the bytes before `end` when the range was planned. Reading fails if they have changed. */
  readonly checksum?: number | undefined;
  /** A fallback path, used if the file has left `path` or has been compressed there. In HDFS and S3 it alone is read. */
  readonly via?: string | undefined;
  /** The length of the run of zeros at the start of a truncated log. Reads skip it, but `checksum` covers it. */
  readonly holeBytes?: number | undefined;
  /** Bytes, as Latin-1 text, to read as if the file began with them. `start` and `end` count them. */
  readonly prefix?: string | undefined;
  /** @internal What its records' origins say. A stream takes it from the journal, so `path` may be newer. */
  readonly origin?: RangeOrigin | undefined;
}

/** @internal A file as it was when a range of it was planned. `modified` is in whole milliseconds. */
export interface RangeOrigin {
  readonly path: string;
  readonly name: string;
  readonly modified: number;
}

/** Distinguishes a file from a later one at the same path. The device is left out, as a remount can change it. */
export function fileIdOf(stats: { readonly ino: bigint }): string {
  return stats.ino.toString(36);
}

/** Why a planned range of a file could not be read. */
export interface FileFailure {
  readonly path: string;
  /** `changed` is a file that vanished, shrank or was replaced; `unreadable` is one that is locked or corrupt. */
  readonly kind: "changed" | "unreadable";
  readonly reason: string;
}
