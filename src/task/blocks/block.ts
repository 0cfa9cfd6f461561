import { closeSync, openSync, readSync } from "node:fs";
import { isRemotePath } from "../../storage/paths.js";
import { remote } from "../../storage/remote/gateway.js";
import { sumOf } from "../../support/arrays.js";
import { errorCode } from "../../support/errors.js";
import { KIB, MIB } from "../../support/units.js";
import type { PackedClass } from "../codec/classes.js";
import { decodeFrame, frameLengthAt } from "../codec/decode.js";
import type { Trail } from "../tracing/trail.js";

/**
 * Encoded records, as plain data: whole frames, in memory or in ranges of a file. Shuffle output, cached partitions,
 * spills and results are all blocks, like those of Spark's BlockManager.
 */
export type Block = MemoryBlock | FileBlock;

interface BlockHeader {
  readonly count: number;
  readonly classes: readonly PackedClass[];
  /** @internal On a cached partition: the input records that its own came from. */
  readonly trail?: Trail | undefined;
}

export interface MemoryBlock extends BlockHeader {
  readonly pieces: readonly Uint8Array[];
  readonly path?: undefined;
}

export interface FileBlock extends BlockHeader {
  readonly path: string;
  readonly ranges: readonly (readonly [offset: number, length: number])[];
  /** Set if the block is sealed: it fills its whole file, which has been synced. */
  readonly crc?: number;
}

export const EMPTY_BLOCK: MemoryBlock = { count: 0, classes: [], pieces: [] };

/** A block's file is missing or truncated, as when something cleans the temporary directory. */
export class LostBlockError extends Error {
  constructor(readonly path: string) {
    super(`The file ${path}, which held records of this job, was removed or cut short.`);
  }
}

const LOCAL_READ_BYTES = 256 * KIB;
const REMOTE_READ_BYTES = 4 * MIB;

export function sizeOf(block: Block): number {
  return block.path === undefined
    ? sumOf(block.pieces, (piece) => piece.length)
    : sumOf(block.ranges, ([, length]) => length);
}

export const spilledSizeOf = (block: Block): number => (block.path === undefined ? 0 : sizeOf(block));

/** A block's frames. Each is valid only until the next is requested. */
export function* framesOf(block: Block): Generator<Uint8Array, void> {
  if (block.path !== undefined) return yield* framesInFile(block);
  for (const piece of block.pieces) {
    for (let offset = 0; offset < piece.length;) yield piece.subarray(offset, (offset += frameLengthAt(piece, offset)));
  }
}

/** A block's records, a frame at a time. */
export function* readBlock(block: Block, onFrame?: (byteLength: number) => void): Generator<unknown[], void> {
  for (const frame of framesOf(block)) {
    onFrame?.(frame.length);
    yield decodeFrame(frame, block.classes);
  }
}

function* framesInFile({ path, ranges }: FileBlock): Generator<Uint8Array, void> {
  const readBytes = isRemotePath(path) ? REMOTE_READ_BYTES : LOCAL_READ_BYTES;
  let buffer = Buffer.allocUnsafeSlow(0);
  for (const [start, length] of ranges) {
    let wanted = readBytes;
    for (let position = start; position < start + length;) {
      const size = Math.min(wanted, start + length - position);
      if (buffer.length < size) buffer = Buffer.allocUnsafeSlow(size);
      readFully(path, buffer.subarray(0, size), position);
      let offset = 0;
      wanted = readBytes;
      while (offset < size) {
        const frameLength = frameLengthAt(buffer, offset);
        if (frameLength === 0 || position + offset + frameLength > start + length) throw new LostBlockError(path);
        if (offset + frameLength > size) {
          wanted = Math.max(readBytes, frameLength);
          break;
        }
        yield buffer.subarray(offset, (offset += frameLength));
      }
      position += offset;
    }
  }
}

/** Opens the file for each read, so that a merge of any number of runs, or an abandoned one, holds no descriptors. */
function readFully(path: string, target: Uint8Array, position: number): void {
  if (isRemotePath(path)) return target.set(remote.requestSync("read", path, position, position + target.length));
  let descriptor: number;
  try {
    descriptor = openSync(path, "r");
  } catch (error) {
    throw errorCode(error) === "ENOENT" ? new LostBlockError(path) : error;
  }
  try {
    for (let filled = 0; filled < target.length;) {
      const count = readSync(descriptor, target, filled, target.length - filled, position + filled);
      if (count === 0) throw new LostBlockError(path);
      filled += count;
    }
  } finally {
    closeSync(descriptor);
  }
}
