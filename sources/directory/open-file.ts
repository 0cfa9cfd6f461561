import { closeSync, constants, openSync, readSync } from "node:fs";
import { crc32 } from "node:zlib";
import { KIB } from "../../src/support/units.js";
import { type Stamp, stampOfOpen } from "./stamp.js";

const HEAD_BYTES = KIB;
const SAMPLE_BYTES = 4 * KIB;
const SAMPLES = 16;

/** Checksums of the bytes read so far. They tell a file that has grown from one that was written anew. */
export type Fingerprint = readonly [head: number, body: number];

/** A file held open, so that all that is learnt of it is of one file, whatever becomes of its name. */
export class OpenFile {
  readonly stamp: Stamp;

  private constructor(private readonly descriptor: number) {
    this.stamp = stampOfOpen(descriptor);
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

  /** Fewer bytes if the file ends first. */
  bytes(start: number, end: number): Buffer {
    const bytes = Buffer.allocUnsafe(end - start);
    let length = 0;
    for (let count = -1; count !== 0 && length < bytes.length; length += count) {
      count = readSync(this.descriptor, bytes, length, bytes.length - length, start + length);
    }
    return bytes.subarray(0, length);
  }

  /** Covers every byte before `end` up to 64 KiB, and beyond that evenly spread samples that include both ends. */
  fingerprint(end: number): Fingerprint {
    if (end <= SAMPLES * SAMPLE_BYTES) {
      const bytes = this.bytes(0, end);
      return [crc32(bytes.subarray(0, HEAD_BYTES)), crc32(bytes)];
    }
    let body = 0;
    for (let sample = 0; sample < SAMPLES; sample++) {
      const start = Math.floor(((end - SAMPLE_BYTES) * sample) / (SAMPLES - 1));
      body = crc32(this.bytes(start, start + SAMPLE_BYTES), body);
    }
    return [crc32(this.bytes(0, HEAD_BYTES)), body];
  }

  /** Whether it holds the `end` bytes that gave `print`. */
  continues(end: number, print: Fingerprint | undefined): boolean {
    return this.stamp.size >= end && (print === undefined || this.fingerprint(end)[1] === print[1]);
  }

  /** Whether it begins as the file whose first `end` bytes gave `print`. */
  beginsLike(end: number, print: Fingerprint | undefined): boolean {
    return end > 0 && crc32(this.bytes(0, Math.min(end, HEAD_BYTES))) === print?.[0];
  }
}
