import { getHeapSpaceStatistics, getHeapStatistics, setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { appendAll, sumOf } from "../support/arrays.js";
import { MillraceError } from "../support/errors.js";
import { formatSize, MIB } from "../support/units.js";
import { readBlock, sizeOf, type Block } from "../task/blocks/block.js";

/** V8 ends the process, with no error to catch, when an array grows much past this. */
const LONGEST_ARRAY = 100_000_000;
/** The part of V8's heap limit that is the young generation, where results do not stay. */
const YOUNG_BYTES = 48 * MIB;
const FULLEST_HEAP = 0.75;
/** A growing array is copied into one half as long again. */
const GROWTH_BYTES_PER_RECORD = 12;
const BYTES_BETWEEN_CHECKS = MIB / 4;
/** Records such as `{}` take no bytes to encode, but some to hold. */
const LEAST_BYTES_PER_RECORD = 8;

const heapLimit = (): number => getHeapStatistics().heap_size_limit - YOUNG_BYTES;

function hasRoomFor(bytes: number): boolean {
  const oldSpaces = getHeapSpaceStatistics().filter(({ space_name }) => space_name !== "new_space");
  return sumOf(oldSpaces, (space) => space.space_used_size) + bytes < FULLEST_HEAP * heapLimit();
}

function collectGarbage(): void {
  setFlagsFromString("--expose-gc");
  (runInNewContext("gc") as () => void)();
}

/** With a margin after a collection, so that a heap just under the line is not collected again and again. */
export function canHold(bytes: number): boolean {
  if (hasRoomFor(bytes)) return true;
  collectGarbage();
  return hasRoomFor(bytes + heapLimit() / 20);
}

/** Decodes results on the driver, and stops with an error before they fill its heap, which would end the process. */
export function decodeResults(action: string, blocks: readonly Block[]): unknown[] {
  const count = sumOf(blocks, (block) => block.count);
  const tooLarge = (): MillraceError =>
    new MillraceError(
      `${action} has ${count.toLocaleString("en")} records (${formatSize(sumOf(blocks, sizeOf))} encoded), too many for ` +
        `the driver's ${formatSize(heapLimit())} of memory. Use toLocalIterator, take or saveAsTextFile, or give the ` +
        `driver more with --driver-memory.`,
    );
  if (count > LONGEST_ARRAY) throw tooLarge();

  const records: unknown[] = [];
  let unchecked = 0;
  const beforeFrame = (byteLength: number): void => {
    if ((unchecked += byteLength) < BYTES_BETWEEN_CHECKS) return;
    unchecked = 0;
    if (!canHold(byteLength + records.length * GROWTH_BYTES_PER_RECORD)) throw tooLarge();
  };
  for (const block of blocks) {
    for (const frame of readBlock(block, beforeFrame)) {
      appendAll(records, frame);
      unchecked += frame.length * LEAST_BYTES_PER_RECORD;
    }
  }
  return records;
}
