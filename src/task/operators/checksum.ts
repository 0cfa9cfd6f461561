import { closeSync, constants, fstatSync, openSync, readSync } from "node:fs";
import { crc32 } from "node:zlib";
import { framingOf, type Format, type Framing, type RecordBoundaries } from "../../formats/index.js";
import { fileIdOf } from "../../storage/file-range.js";
import { WHOLE_CHECKSUM_BYTES } from "../../storage/sampled-checksum.js";
import { errorCode } from "../../support/errors.js";
import { operator, type OperatorRun } from "../operator.js";

/** A local file of at most `WHOLE_CHECKSUM_BYTES`, as the driver last saw it. Times are in microseconds. */
export type SmallFile = readonly [path: string, fileId: string, size: number, modifiedUs: number, changedUs: number];

/** The CRC-32 of a file's head and of all of it, and how it divides into records. */
export type FileChecksum = readonly [head: number, body: number, kind: RecordBoundaries["kind"], lastBoundary: number];

export interface ChecksumData {
  readonly files: readonly SmallFile[];
  readonly format: Format;
  readonly headBytes: number;
}

/** Emits a `FileChecksum` for each file, or `null` if it has changed or cannot be read. */
export const checksumFiles = operator(
  import.meta.url,
  function checksumFiles({ data, output }: OperatorRun<undefined, ChecksumData>) {
    const framing = framingOf(data.format);
    const buffer = Buffer.allocUnsafeSlow(WHOLE_CHECKSUM_BYTES);
    for (const file of data.files) {
      const bytes = readIfUnchanged(file, buffer);
      output.add(bytes ? checksumOf(bytes, framing, data.headBytes) : null);
    }
  },
);

function checksumOf(bytes: Buffer, framing: Framing, headBytes: number): FileChecksum {
  const boundaries = framing.boundariesIn({ size: bytes.length, bytes: (start, end) => bytes.subarray(start, end) });
  const head = crc32(bytes.subarray(0, headBytes));
  const body = bytes.length > headBytes ? crc32(bytes.subarray(headBytes), head) : head;
  return [head, body, boundaries.kind, boundaries.last(0, bytes.length)];
}

function readIfUnchanged([path, fileId, size, modifiedUs, changedUs]: SmallFile, buffer: Buffer): Buffer | undefined {
  let descriptor: number | undefined;
  try {
    // Opening must not block if the file has been replaced by a named pipe.
    descriptor = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
    const length = readSync(descriptor, buffer, 0, size, 0);
    const stats = fstatSync(descriptor);
    const isUnchanged =
      fileIdOf({ ino: BigInt(stats.ino) }) === fileId &&
      stats.size === size &&
      Math.round(stats.mtimeMs * 1000) === modifiedUs &&
      Math.round(stats.ctimeMs * 1000) === changedUs;
    return isUnchanged && length === size ? buffer.subarray(0, size) : undefined;
  } catch (error) {
    // The driver then opens the file itself, and reports what is wrong.
    if (errorCode(error) === undefined) throw error;
    return undefined;
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}
