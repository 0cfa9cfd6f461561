import { closeSync, constants, fstatSync, mkdirSync, openSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { UNKNOWN, type Use } from "../../plan/use.js";
import { indexes, sumOf } from "../../support/arrays.js";
import { errorCode, isOutOfRoom, MillraceError } from "../../support/errors.js";
import { KIB, MIB } from "../../support/units.js";
import type { PackedClass } from "../codec/classes.js";
import { encodeFrame, encodePairs } from "../codec/encode.js";
import { PinnedInput, type InputMeter } from "../memory.js";
import { EMPTY_BLOCK, LostBlockError, type Block } from "./block.js";
import { seal } from "./seal.js";

export interface SpillSettings {
  /** Past this size the blocks go to a file. */
  readonly memoryLimitBytes: number;
  /** The input meter of the task that is writing, if there is one. */
  readonly input?: InputMeter;
  /** Whether to sync and checksum the file. Only for a writer with one bucket. */
  readonly seals?: boolean | undefined;
  newPath(): string;
}

/** Small frames keep waiting records in the young generation, where they are cheap to collect. */
const FRAME_BYTES = 64 * KIB;
const WAITING_BYTES = 2 * MIB;
const MAX_WAITING_RECORDS = 32_768;
const WRITE_BYTES = 8 * MIB;

interface Bucket {
  /** Records, or the keys of pairs. */
  waiting: unknown[];
  waitingValues: unknown[];
  frames: Uint8Array[];
  readonly ranges: [offset: number, length: number][];
  count: number;
}

/**
 * Encodes records into one block for each bucket, like Spark's DiskBlockObjectWriter. The blocks stay in memory up to a
 * limit, and then all the buckets share one file.
 */
export class BlockWriter {
  private readonly buckets: Bucket[];
  private readonly classes: PackedClass[] = [];
  private readonly waitingBytes: number;
  private readonly pinned: PinnedInput;
  private waitingCount = 0;
  /** Starts low and follows the size of the records, which is known only once some are encoded. */
  private waitingLimit = 4;
  private bytesInMemory = 0;
  private file: { readonly path: string; length: number } | undefined;

  /** Given `use`, the fields that it does not read are left out. */
  constructor(
    bucketCount: number,
    private readonly spill?: SpillSettings,
    private readonly use: Use = UNKNOWN,
  ) {
    this.buckets = indexes(bucketCount).map(() => ({
      waiting: [],
      waitingValues: [],
      frames: [],
      ranges: [],
      count: 0,
    }));
    this.waitingBytes = Math.min(WAITING_BYTES, FRAME_BYTES * bucketCount);
    this.pinned = new PinnedInput(spill?.input ?? { bytesRead: 0 });
  }

  add(record: unknown, bucket = 0): void {
    this.buckets[bucket].waiting.push(record);
    if (++this.waitingCount >= this.waitingLimit || this.pinned.isTooMuch()) this.flush();
  }

  /** The same as `add([key, value])`, without the array. Do not mix the two methods on one writer. */
  addPair(key: unknown, value: unknown, bucket = 0): void {
    const { waiting, waitingValues } = this.buckets[bucket];
    waiting.push(key);
    waitingValues.push(value);
    if (++this.waitingCount >= this.waitingLimit || this.pinned.isTooMuch()) this.flush();
  }

  finish(): Block[] {
    this.flush();
    if (this.file) this.writeToFile();
    const { classes, file } = this;
    if (file && this.spill?.seals) return [seal({ ...this.buckets[0], classes, path: file.path })];
    return this.buckets.map(({ count, frames, ranges }) => {
      if (count === 0) return EMPTY_BLOCK;
      if (file) return { count, classes, path: file.path, ranges };
      return { count, classes, pieces: frames.length > 1 && this.bytesInMemory < MIB ? [join(frames)] : frames };
    });
  }

  /** Encodes the buffered records, so that they can be garbage-collected. */
  flush(): void {
    if (this.waitingCount === 0) return;
    this.pinned.release();
    let encodedBytes = 0;
    for (const bucket of this.buckets) {
      const { waiting, waitingValues: values } = bucket;
      if (waiting.length === 0) continue;
      const frame =
        values.length > 0
          ? encodePairs({ keys: waiting, values }, this.classes, this.use)
          : encodeFrame(waiting, this.classes, this.use);
      bucket.frames.push(frame);
      bucket.count += waiting.length;
      bucket.waiting = [];
      bucket.waitingValues = [];
      encodedBytes += frame.length;
    }
    const fitting = Math.ceil((this.waitingBytes / encodedBytes) * this.waitingCount);
    this.waitingLimit = Math.min(fitting, this.waitingLimit * 8, MAX_WAITING_RECORDS);
    this.waitingCount = 0;
    this.bytesInMemory += encodedBytes;
    if (this.bytesInMemory > (this.file ? WRITE_BYTES : (this.spill?.memoryLimitBytes ?? Infinity))) this.writeToFile();
  }

  private writeToFile(): void {
    const file = (this.file ??= { path: this.spill!.newPath(), length: 0 });
    appendTo(file.path, file.length === 0, (write, lengthBefore) => {
      // If the file was truncated or replaced, the recorded ranges would point at other records.
      if (lengthBefore !== file.length) throw new LostBlockError(file.path);
      for (const bucket of this.buckets) {
        const length = sumOf(bucket.frames, (frame) => frame.length);
        if (length === 0) continue;
        bucket.frames.forEach(write);
        bucket.frames = [];
        bucket.ranges.push([file.length, length]);
        file.length += length;
      }
    });
    this.bytesInMemory = 0;
  }
}

export function encodeBlock(records: Iterable<unknown>, spill?: SpillSettings): Block {
  const writer = new BlockWriter(1, spill);
  for (const record of records) writer.add(record);
  return writer.finish()[0];
}

/** Not `Buffer.concat`: a small Buffer is a view of a pool, all of which would be copied to another thread. */
function join(frames: readonly Uint8Array[]): Uint8Array {
  const joined = new Uint8Array(sumOf(frames, (frame) => frame.length));
  frames.reduce((offset, frame) => (joined.set(frame, offset), offset + frame.length), 0);
  return joined;
}

export function appendTo(
  path: string,
  isNew: boolean,
  fill: (write: (bytes: Uint8Array) => void, lengthBefore: number) => void,
): void {
  try {
    if (isNew) mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
    const descriptor = openSync(path, isNew ? "a" : constants.O_WRONLY | constants.O_APPEND);
    try {
      fill((bytes) => writeFileSync(descriptor, bytes), fstatSync(descriptor).size);
    } finally {
      closeSync(descriptor);
    }
  } catch (error) {
    if (errorCode(error) === "ENOENT" && !isNew) throw new LostBlockError(path);
    if (!isOutOfRoom(error)) throw error;
    throw new MillraceError(
      `The disk that holds ${dirname(path)} has no room for this job's records. ` +
        `Free some space, or set TMPDIR to a larger disk for temporary files.`,
      { cause: error },
    );
  }
}
