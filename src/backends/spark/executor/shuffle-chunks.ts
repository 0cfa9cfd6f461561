// Spark transfers a block as a shuffle chunk: the length of a header, the header, and the block's frames. The JVM
// concatenates the chunks that a task reads into one file, in no fixed order.
import { closeSync, openSync, readSync } from "node:fs";
import { deserialize, serialize } from "node:v8";
import { sizeOf, type Block } from "../../../task/blocks/block.js";
import type { AccumulatorUpdate } from "../../../task/task.js";
import type { Segment } from "../protocol.js";

interface ChunkHeader extends Pick<Block, "count" | "classes" | "trail"> {
  /** The map partition that wrote the block. */
  readonly mapPartition: number;
  readonly length: number;
  readonly accumulatorUpdates: readonly AccumulatorUpdate[];
}

const LENGTH_BYTES = 4;

/** Appends the in-memory bytes of the chunks to `parts`, and returns the location of each bucket's bytes. */
export function writeShuffleChunks(
  blocks: readonly Block[],
  { mapPartition, accumulatorUpdates }: Pick<ChunkHeader, "mapPartition" | "accumulatorUpdates">,
  parts: Uint8Array[],
): Segment[] {
  return blocks.flatMap((block, bucket): Segment[] => {
    const { count, classes, trail } = block;
    if (count === 0 && accumulatorUpdates.length === 0) return [];
    const header = serialize({
      mapPartition,
      count,
      classes,
      trail,
      length: sizeOf(block),
      accumulatorUpdates,
    } satisfies ChunkHeader);
    const length = Buffer.alloc(LENGTH_BYTES);
    length.writeUInt32LE(header.length);
    const part = parts.push(Buffer.concat([length, header, ...(block.path === undefined ? block.pieces : [])])) - 1;
    if (block.path === undefined) return [{ bucket, part }];
    const { path, ranges } = block;
    return [{ bucket, part }, ...ranges.map(([offset, length]) => ({ bucket, path, offset, length }))];
  });
}

/** Returns the blocks of each read, ordered by map partition so that every run has the same result. */
export function readShuffleChunks(
  path: string,
  ends: readonly number[],
): { reads: Block[][]; accumulatorUpdates: AccumulatorUpdate[] } {
  if (ends.length === 0) return { reads: [], accumulatorUpdates: [] };
  const file = openSync(path, "r");
  let position = 0;
  const read = (length: number): Buffer => {
    const bytes = Buffer.allocUnsafeSlow(length);
    position += readSync(file, bytes, 0, length, position);
    return bytes;
  };
  try {
    const accumulatorUpdates: AccumulatorUpdate[] = [];
    const reads = ends.map((end) => {
      const found: { mapPartition: number; block: Block }[] = [];
      while (position < end) {
        const { mapPartition, count, classes, trail, length, ...header } = deserialize(
          read(read(LENGTH_BYTES).readUInt32LE()),
        ) as ChunkHeader;
        if (count > 0)
          found.push({ mapPartition, block: { count, classes, trail, path, ranges: [[position, length]] } });
        accumulatorUpdates.push(...header.accumulatorUpdates);
        position += length;
      }
      return found.sort((a, b) => a.mapPartition - b.mapPartition).map(({ block }) => block);
    });
    return { reads, accumulatorUpdates };
  } finally {
    closeSync(file);
  }
}
