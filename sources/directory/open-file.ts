import { closeSync, constants, openSync, readSync } from "node:fs";
import { crc32 } from "node:zlib";
import { errorCode, KIB, sampledChecksum, WHOLE_CHECKSUM_BYTES } from "../../src/connectors/index.js";
import { isSameInode, type FileStat, statDescriptor } from "./file-stat.js";

export const HEAD_BYTES = KIB;

/**
 * Checksums of the first KiB and of the bytes read so far. They distinguish a file that has grown from one that was
 * rewritten.
 */
export type Fingerprint = readonly [head: number, body: number];

/** An open descriptor, so that the stat and all reads refer to the same file even if it is renamed or replaced. */
export class OpenFile {
  readonly stat: FileStat;
  private whole: Buffer | undefined;

  private constructor(private readonly descriptor: number) {
    this.stat = statDescriptor(descriptor);
  }

  static use<Result>(path: string, action: (file: OpenFile) => Result): Result {
    // Opening must not block if the file has been replaced by a named pipe.
    const descriptor = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
    try {
      return action(new OpenFile(descriptor));
    } finally {
      closeSync(descriptor);
    }
  }

  /** Like `use`, but returns `undefined` if the file cannot be read or is no longer the inode that `stat` describes. */
  static inspect<Result>(path: string, stat: FileStat, action: (file: OpenFile) => Result): Result | undefined {
    try {
      return OpenFile.use(path, (opened) => (isSameInode(stat, opened.stat) ? action(opened) : undefined));
    } catch (error) {
      if (errorCode(error) === undefined) throw error;
      return undefined;
    }
  }

  /**
   * Returns fewer bytes if the file ends first. A small file is read once, up to its size at opening, and cached, so
   * the caller must not modify the result.
   */
  bytes(start: number, end: number): Buffer {
    const { size } = this.stat;
    if (size > WHOLE_CHECKSUM_BYTES) return this.read(start, end);
    return (this.whole ??= this.read(0, size)).subarray(start, end);
  }

  private read(start: number, end: number): Buffer {
    const bytes = Buffer.allocUnsafe(end - start);
    let length = 0;
    for (let count = -1; count !== 0 && length < bytes.length; length += count) {
      count = readSync(this.descriptor, bytes, length, bytes.length - length, start + length);
    }
    return bytes.subarray(0, length);
  }

  fingerprint(end: number, holeBytes = 0): Fingerprint {
    const headEnd = Math.max(holeBytes, Math.min(end, holeBytes + HEAD_BYTES));
    return [crc32(this.bytes(holeBytes, headEnd)), this.checksum(end)];
  }

  /** Whether the file's first `end` bytes match `fingerprint`. */
  matchesPrefix(end: number, fingerprint: Fingerprint | undefined): boolean {
    return this.stat.size >= end && (fingerprint === undefined || this.checksum(end) === fingerprint[1]);
  }

  checksum(end: number): number {
    return sampledChecksum((from, to) => this.bytes(from, to), end);
  }
}
