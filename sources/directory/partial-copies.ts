// When `rsync --partial` is interrupted, it renames the incomplete file to its final name. The next transfer replaces
// it with a new inode, so anything read of it would be read again. With `--times`, rsync dates the incomplete file to
// the first second of 1970.
import { KIB } from "../../src/connectors/index.js";
import type { FileStat } from "./file-stat.js";

/** rsync sends new data in blocks of this size. */
export const RSYNC_BLOCK_BYTES = 32 * KIB;
const US_PER_SECOND = 1_000_000;

/**
 * rsync keeps the fractional second of the mtime. Archives and build tools give complete files an mtime of exactly 0.
 */
export function isPartialCopy({ modifiedUs, size }: Pick<FileStat, "modifiedUs" | "size">): boolean {
  if (modifiedUs === 0) return size > 0 && size % RSYNC_BLOCK_BYTES === 0;
  return modifiedUs > 0 && modifiedUs < US_PER_SECOND;
}

export function describePartialCopies(files: string): string {
  return (
    `Not read: ${files}. Its time is the first second of 1970, which is how rsync --partial marks a transfer that ` +
    `broke off. Run rsync again. To have it read as it is, touch it.`
  );
}
