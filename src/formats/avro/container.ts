// The framing of a container file: a header, then blocks, each of which ends with the header's sync marker.
import { FileError, unreadable } from "../../storage/file-error.js";
import type { FileRange, RandomAccessFile } from "../../storage/index.js";
import { errorMessage } from "../../support/errors.js";
import { formatSize, KIB, MIB } from "../../support/units.js";
import { CorruptError, TruncatedError, RejectedError } from "./errors.js";
import { AVRO_MAGIC, isAvro } from "./options.js";
import { CheckedTap } from "./tap.js";

export const SYNC_BYTES = 16;
const MAX_HEADER_BYTES = 16 * MIB;
/** A block begins with two longs. */
const BLOCK_HEAD_BYTES = 20;

export interface ContainerHeader {
  readonly schema: string;
  readonly codec: string;
  readonly sync: Buffer;
  /** Where the first block begins. */
  readonly end: number;
}

export interface ContainerBlock {
  readonly start: number;
  /** How many records the file's earlier blocks hold. */
  readonly recordsBefore: number;
  readonly recordCount: number;
  readonly dataStart: number;
  readonly dataEnd: number;
}

/** The error for a failure in the header, which is at byte 0, or in the block at `offset`. */
export function failureAt(path: string, offset: number, error: unknown): FileError {
  if (error instanceof FileError) return error;
  const place = `the Avro ${offset === 0 ? "header" : "block"} at byte ${offset}`;
  const problem =
    error instanceof RejectedError ? error.message : `is corrupt: ${errorMessage(error)}. Get a sound copy`;
  return unreadable(path, `${place} ${problem}`, error);
}

function cutShort(fileEnd: number): RejectedError {
  return new RejectedError(`is cut short, or its size is corrupt: the file ends at byte ${fileEnd}. Get a whole copy`);
}

export function readHeader(file: RandomAccessFile, { path, end }: FileRange): ContainerHeader {
  for (let size = 4 * KIB; ; size *= 8) {
    const head = file.read(0, Math.min(end, size));
    if (!isAvro(head) && !AVRO_MAGIC.subarray(0, head.length).equals(head)) {
      throw unreadable(path, `it is not an Avro container file, which has "Obj" and 1 at byte 0. Leave it out`);
    }
    try {
      const tap = new CheckedTap(head);
      return tap.checked(() => parseHeader(tap));
    } catch (error) {
      if (!(error instanceof TruncatedError)) throw error;
      if (size >= end) throw cutShort(end);
      if (size >= MAX_HEADER_BYTES) throw new CorruptError(`it is larger than ${formatSize(MAX_HEADER_BYTES)}`);
    }
  }
}

function parseHeader(tap: CheckedTap): ContainerHeader {
  tap.pos += AVRO_MAGIC.length;
  const metadata = new Map<string, string>();
  for (let count; (count = tap.readItemCount(false)) > 0;) {
    while (count-- > 0) metadata.set(tap.readString(), tap.readString());
  }
  const sync = tap.readFixed(SYNC_BYTES);
  const schema = metadata.get("avro.schema");
  if (schema === undefined) throw new CorruptError("it has no schema");
  return { schema, codec: metadata.get("avro.codec") ?? "null", sync, end: tap.pos };
}

/** The last block that this thread reached. Its next split of the same file resumes from there, not from the header. */
let lastBlock: { readonly file: string; readonly start: number; readonly recordsBefore: number } | undefined;

/**
 * The blocks that begin from `from` up to `to`, found by following each block's size. A search for the sync marker
 * would be misled by data that contains its bytes, and would silently skip a block whose marker is damaged.
 */
export function* blocksIn(
  file: RandomAccessFile,
  range: FileRange,
  header: ContainerHeader,
  from: number,
  to: number,
): Generator<ContainerBlock> {
  const identity = [range.path, range.fileId, range.end, header.sync.toString("hex")].join();
  const endsWithSync = (end: number): boolean => header.sync.equals(file.read(end - SYNC_BYTES, end));
  const known = lastBlock?.file === identity && lastBlock.start <= from ? lastBlock : undefined;
  let { start, recordsBefore } = known && endsWithSync(known.start) ? known : { start: header.end, recordsBefore: 0 };
  while (start < to) {
    let block: ContainerBlock;
    try {
      block = blockAt(file, start, recordsBefore, range.end);
      if (!endsWithSync(block.dataEnd + SYNC_BYTES))
        throw new CorruptError(`there is no sync marker at byte ${block.dataEnd}`);
    } catch (error) {
      throw failureAt(range.path, start, error instanceof TruncatedError ? cutShort(range.end) : error);
    }
    lastBlock = { file: identity, start, recordsBefore };
    if (start >= from) yield block;
    start = block.dataEnd + SYNC_BYTES;
    recordsBefore += block.recordCount;
  }
}

function blockAt(file: RandomAccessFile, start: number, recordsBefore: number, fileEnd: number): ContainerBlock {
  const tap = new CheckedTap(file.read(start, Math.min(fileEnd, start + BLOCK_HEAD_BYTES)));
  const [recordCount, byteCount] = tap.checked(() => [tap.readSize(), tap.readSize()]);
  const dataStart = start + tap.pos;
  if (dataStart + byteCount + SYNC_BYTES > fileEnd) throw new TruncatedError();
  return { start, recordsBefore, recordCount, dataStart, dataEnd: dataStart + byteCount };
}
