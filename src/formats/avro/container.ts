// The framing of a container file: a header, then blocks, each of which ends with the header's sync marker.
import { FileError, unreadable } from "../../storage/file-error.js";
import type { FileRange, OpenFile } from "../../storage/index.js";
import { errorMessage } from "../../support/errors.js";
import { formatSize, KIB, MIB } from "../../support/units.js";
import { Corrupt, CutShort, Refused } from "./errors.js";
import { Input } from "./input.js";
import { AVRO_MAGIC, isAvro } from "./options.js";

export const SYNC_BYTES = 16;
const LARGEST_HEADER_BYTES = 16 * MIB;
/** A block begins with two longs. */
const BLOCK_HEAD_BYTES = 20;

export interface Header {
  readonly schema: string;
  readonly codec: string;
  readonly sync: Buffer;
  /** Where the first block begins. */
  readonly end: number;
}

export interface Block {
  readonly start: number;
  readonly recordCount: number;
  readonly dataStart: number;
  readonly dataEnd: number;
}

/** The error for a failure in the header, which is at byte 0, or in the block at `offset`. */
export function failureAt(path: string, offset: number, error: unknown): FileError {
  if (error instanceof FileError) return error;
  const place = `the Avro ${offset === 0 ? "header" : "block"} at byte ${offset}`;
  const problem = error instanceof Refused ? error.message : `is corrupt: ${errorMessage(error)}. Get a sound copy`;
  return unreadable(path, `${place} ${problem}`, error);
}

function cutShort(fileEnd: number): Refused {
  return new Refused(`is cut short, or its size is corrupt: the file ends at byte ${fileEnd}. Get a whole copy`);
}

export function readHeader(file: OpenFile, { path, end }: FileRange): Header {
  for (let size = 4 * KIB; ; size *= 8) {
    const head = file.read(0, Math.min(end, size));
    if (!isAvro(head) && !AVRO_MAGIC.subarray(0, head.length).equals(head)) {
      throw unreadable(path, `it is not an Avro container file, which has "Obj" and 1 at byte 0. Leave it out`);
    }
    try {
      return parseHeader(new Input(head));
    } catch (error) {
      if (!(error instanceof CutShort)) throw error;
      if (size >= end) throw cutShort(end);
      if (size >= LARGEST_HEADER_BYTES) throw new Corrupt(`it is larger than ${formatSize(LARGEST_HEADER_BYTES)}`);
    }
  }
}

function parseHeader(input: Input): Header {
  input.skip(AVRO_MAGIC.length);
  const metadata = new Map<string, string>();
  for (let count; (count = input.runLength(false)) > 0;) {
    while (count-- > 0) metadata.set(input.string(), input.string());
  }
  const sync = input.bytes(SYNC_BYTES);
  const schema = metadata.get("avro.schema");
  if (schema === undefined) throw new Corrupt("it has no schema");
  return { schema, codec: metadata.get("avro.codec") ?? "null", sync, end: input.offset };
}

/** The last block that this thread came to. Its next split of the same file walks on from there. */
let bookmark: { readonly file: string; readonly start: number } | undefined;

/**
 * The blocks that begin from `from` up to `to`. It hops from block to block by their sizes. Searching for the marker
 * would be misled by data that holds its bytes, and would pass over a block whose marker is damaged.
 */
export function* blocksIn(
  file: OpenFile,
  range: FileRange,
  header: Header,
  from: number,
  to: number,
): Generator<Block> {
  const identity = [range.path, range.fileId, range.end, header.sync.toString("hex")].join();
  const isMarked = (end: number): boolean => header.sync.equals(file.read(end - SYNC_BYTES, end));
  const known = bookmark?.file === identity && bookmark.start <= from ? bookmark.start : undefined;
  for (let start = known !== undefined && isMarked(known) ? known : header.end; start < to;) {
    let block: Block;
    try {
      block = blockAt(file, start, range.end);
      if (!isMarked(block.dataEnd + SYNC_BYTES)) throw new Corrupt(`there is no sync marker at byte ${block.dataEnd}`);
    } catch (error) {
      throw failureAt(range.path, start, error instanceof CutShort ? cutShort(range.end) : error);
    }
    bookmark = { file: identity, start };
    if (start >= from) yield block;
    start = block.dataEnd + SYNC_BYTES;
  }
}

function blockAt(file: OpenFile, start: number, fileEnd: number): Block {
  const input = new Input(file.read(start, Math.min(fileEnd, start + BLOCK_HEAD_BYTES)));
  const [recordCount, byteCount] = [input.size(), input.size()];
  const dataStart = start + input.offset;
  if (dataStart + byteCount + SYNC_BYTES > fileEnd) throw new CutShort();
  return { start, recordCount, dataStart, dataEnd: dataStart + byteCount };
}
