// Spark carries a block as a parcel: the length of a label, the label, and the block's frames. The JVM joins the
// parcels that a task reads, in no fixed order, into one file.
import { closeSync, openSync, readSync } from "node:fs";
import { deserialize, serialize } from "node:v8";
import { sizeOf, type Block } from "../../../task/blocks/block.js";
import type { AccumulatorUpdate } from "../../../task/task.js";
import type { Segment } from "../protocol.js";

interface Label extends Pick<Block, "count" | "classes"> {
  /** The partition that wrote it. */
  readonly order: number;
  readonly length: number;
  readonly tallies: readonly AccumulatorUpdate[];
}

const LENGTH_BYTES = 4;

/** Adds to `parts` what is in memory, and says where the bytes of each bucket are. */
export function wrapBlocks(
  blocks: readonly Block[],
  { order, tallies }: Pick<Label, "order" | "tallies">,
  parts: Uint8Array[],
): Segment[] {
  return blocks.flatMap((block, bucket): Segment[] => {
    const { count, classes } = block;
    if (count === 0 && tallies.length === 0) return [];
    const label = serialize({ order, count, classes, length: sizeOf(block), tallies } satisfies Label);
    const length = Buffer.alloc(LENGTH_BYTES);
    length.writeUInt32LE(label.length);
    const part = parts.push(Buffer.concat([length, label, ...(block.path === undefined ? block.pieces : [])])) - 1;
    if (block.path === undefined) return [{ bucket, part }];
    const { path, ranges } = block;
    return [{ bucket, part }, ...ranges.map(([offset, length]) => ({ bucket, path, offset, length }))];
  });
}

/** The blocks of each read, in the order of the partitions that wrote them, so that every run gives the same result. */
export function unwrapBlocks(
  path: string,
  ends: readonly number[],
): { reads: Block[][]; tallies: AccumulatorUpdate[] } {
  if (ends.length === 0) return { reads: [], tallies: [] };
  const file = openSync(path, "r");
  let position = 0;
  const read = (length: number): Buffer => {
    const bytes = Buffer.allocUnsafeSlow(length);
    position += readSync(file, bytes, 0, length, position);
    return bytes;
  };
  try {
    const tallies: AccumulatorUpdate[] = [];
    const reads = ends.map((end) => {
      const found: { order: number; block: Block }[] = [];
      while (position < end) {
        const { order, count, classes, length, ...label } = deserialize(
          read(read(LENGTH_BYTES).readUInt32LE()),
        ) as Label;
        if (count > 0) found.push({ order, block: { count, classes, path, ranges: [[position, length]] } });
        tallies.push(...label.tallies);
        position += length;
      }
      return found.sort((a, b) => a.order - b.order).map(({ block }) => block);
    });
    return { reads, tallies };
  } finally {
    closeSync(file);
  }
}
