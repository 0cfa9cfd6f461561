import { closeSync, constants, openSync, readSync } from "node:fs";
import { crc32 } from "node:zlib";
import { errorCode, KIB, sampledChecksum, WHOLE_CHECKSUM_BYTES } from "../../src/connectors/index.js";
import { isSameInode, type FileStat, statDescriptor } from "./file-stat.js";

export const HEAD_BYTES = KIB;

/** Checksums of the bytes read so far. They tell a file that has grown from one that was written anew. */
export type Fingerprint = readonly [head: number, body: number];

/** A file held open, so that all that is learnt of it is of one file, whatever becomes of its name. */
export class OpenFile {
  readonly stat: FileStat;
  private whole: Buffer | undefined;

  private constructor(private readonly descriptor: number) {
    this.stat = statDescriptor(descriptor);
  }

  static use<Result>(path: string, action: (file: OpenFile) => Result): Result {
    // Opening must not block if a named pipe has taken the file's place.
    const descriptor = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
    try {
      return action(new OpenFile(descriptor));
    } finally {
      closeSync(descriptor);
    }
  }

  /** Gives `undefined` if the file cannot be opened, or is no longer the one that had `stamp`. */
  static inspect<Result>(path: string, stat: FileStat, action: (file: OpenFile) => Result): Result | undefined {
    try {
      return OpenFile.use(path, (opened) => (isSameInode(stat, opened.stat) ? action(opened) : undefined));
    } catch (error) {
      if (errorCode(error) === undefined) throw error;
      return undefined;
    }
  }

  /** Fewer bytes if the file ends first. A small file ends where it did when it was opened. Do not change them. */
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

  /** Whether it holds the `end` bytes that gave `print`. */
  matchesPrefix(end: number, fingerprint: Fingerprint | undefined): boolean {
    return this.stat.size >= end && (fingerprint === undefined || this.checksum(end) === fingerprint[1]);
  }

  checksum(end: number): number {
    return sampledChecksum((from, to) => this.bytes(from, to), end);
  }
}
