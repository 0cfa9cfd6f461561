import { closeSync, fstatSync, openSync, readSync } from "node:fs";
import type { Backend } from "../../backends/backend.js";
import { sliceStart } from "../../support/arrays.js";
import type { ReadRowsData } from "./read-rows.js";

const NEWLINE = 0x0a;
const SEARCH_BYTES = 16 * 1024;

/** One partition's split of a file that DuckDB wrote: a range of whole lines, or their bytes for a remote executor. */
export function splitOfRows(
  { isRemote }: Backend,
  path: string,
  partitionCount: number,
  partition: number,
): ReadRowsData["lines"] {
  const file = openSync(path, "r");
  try {
    const { size } = fstatSync(file);
    const [start, end] = [partition, partition + 1].map((at) => lineStart(file, sliceStart(size, partitionCount, at)));
    return isRemote ? read(file, start, end - start) : { path, start, end };
  } finally {
    closeSync(file);
  }
}

/** Returns fewer bytes only at the end of the file. */
function read(file: number, position: number, length: number): Uint8Array {
  const bytes = new Uint8Array(length);
  let filled = 0;
  for (let count = 1; count > 0 && filled < length; filled += count) {
    count = readSync(file, bytes, filled, length - filled, position + filled);
  }
  return bytes.subarray(0, filled);
}

/** The start of the first line at or after an offset. */
function lineStart(file: number, offset: number): number {
  if (offset === 0) return 0;
  for (let position = offset - 1; ;) {
    const bytes = read(file, position, SEARCH_BYTES);
    const found = bytes.indexOf(NEWLINE);
    if (found >= 0 || bytes.length === 0) return position + found + 1;
    position += bytes.length;
  }
}
