import { closeSync, fstatSync, openSync, readSync } from "node:fs";
import { errorCode } from "../support/errors.js";
import { FileError, systemReason, unreadable } from "./file-error.js";
import { fileIdOf, type FileRange } from "./file-range.js";
import { sampledChecksum, WHOLE_CHECKSUM_BYTES } from "./sampled-checksum.js";
import type { RandomAccessFile } from "./storage.js";

let bytesReadByThread = 0;

/** The total bytes that this thread has read from storage. Task progress is measured by it. */
export const storedBytesRead = (): number => bytesReadByThread;

export function countStoredBytes(count: number): void {
  bytesReadByThread += count;
}

export function openLocal(range: FileRange): RandomAccessFile {
  const { path, via, fileId, checksum, holeBytes = 0, prefix = "" } = range;
  const inFile = (offset: number): number => holeBytes + Math.max(0, offset - prefix.length);
  const end = inFile(range.end);
  const changed = (what: string): FileError =>
    new FileError({ path, kind: "changed", reason: `it ${what} after it was listed` });

  function call<Result>(systemCall: () => Result): Result {
    try {
      return systemCall();
    } catch (error) {
      const code = errorCode(error);
      throw code === "ENOENT" || code === "ENOTDIR"
        ? changed("vanished")
        : unreadable(path, systemReason(error), error);
    }
  }

  function open(at: string): number {
    const descriptor = call(() => openSync(at, "r"));
    try {
      const stats = call(() => fstatSync(descriptor, { bigint: true }));
      if (fileId !== undefined && fileIdOf(stats) !== fileId) throw changed("was replaced by another file");
      if (stats.size < end) throw changed("shrank");
      return descriptor;
    } catch (error) {
      closeSync(descriptor);
      throw error;
    }
  }

  let fd: number;
  try {
    fd = open(path);
  } catch (error) {
    if (via === undefined) throw error;
    fd = open(via);
  }

  function readBytes(from: number, to: number, into?: Buffer): Buffer {
    const bytes = into?.subarray(0, to - from) ?? Buffer.allocUnsafe(to - from);
    for (let filled = 0; filled < bytes.length;) {
      const count = call(() => readSync(fd, bytes, filled, bytes.length - filled, from + filled));
      if (count === 0) throw changed("shrank");
      filled += count;
    }
    return bytes;
  }

  let checkedChangeMs: number | undefined;
  /** Recomputes the checksum whenever the file's ctime has changed. A file that was only appended to still passes. */
  function checkNotOverwritten(): void {
    const { ctimeMs } = call(() => fstatSync(fd));
    if (ctimeMs !== checkedChangeMs && sampledChecksum(readBytes, end) !== checksum) throw changed("was overwritten");
    checkedChangeMs = ctimeMs;
  }

  let whole: Buffer | undefined;
  function readWhole(): Buffer {
    const bytes = readBytes(0, end);
    if (sampledChecksum(() => bytes, end) !== checksum) throw changed("was overwritten");
    return bytes;
  }

  function readChecked(from: number, to: number, into?: Buffer): Buffer {
    if (end <= WHOLE_CHECKSUM_BYTES && to <= end) return (whole ??= readWhole()).subarray(from, to);
    const bytes = readBytes(from, to, into);
    checkNotOverwritten();
    return bytes;
  }

  function read(from: number, to: number, into?: Buffer): Buffer {
    const bytes = (checksum === undefined ? readBytes : readChecked)(inFile(from), inFile(to), into);
    countStoredBytes(bytes.length);
    return from < prefix.length ? Buffer.concat([Buffer.from(prefix.slice(from, to), "latin1"), bytes]) : bytes;
  }

  let reused: Buffer | undefined;
  return {
    read: (from, to) => read(from, to),
    readTransient(from, to, into) {
      if (into) return read(from, to, into);
      if (!reused || reused.length < to - from) reused = Buffer.allocUnsafe(to - from);
      return read(from, to, reused);
    },
    close: () => closeSync(fd),
  };
}
