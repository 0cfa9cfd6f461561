import { getHeapStatistics, setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { appendAll, sumOf } from "../support/arrays.js";
import { MillraceError } from "../support/errors.js";
import { lazy } from "../support/lazy.js";
import { processResources } from "../support/resources.js";
import { formatSize, MIB } from "../support/units.js";
import { readBlock, sizeOf, type Block } from "../task/blocks/block.js";

/** What one job's results may take of the driver's memory before they are decoded. The rest wait in files. */
export const MAX_INLINE_RESULT_BYTES = 64 * MIB;
/** V8 ends the process, with no error to catch, when an array grows much past this. */
const LONGEST_ARRAY = 100_000_000;
/** By default, at most this much of V8's heap limit is the young generation, where results do not stay. */
const YOUNG_SHARE = 1 / 16;
/** Node gives the heap about this share of a memory limit, but misses the limit of an outer cgroup. */
const CONTAINER_SHARE = 1 / 2;
const FULLEST_HEAP = 0.75;
/** A growing array is copied into one half as long again. */
const GROWTH_BYTES_PER_RECORD = 12;
const BYTES_BETWEEN_CHECKS = MIB / 4;
/** Records such as `{}` take no bytes to encode, but some to hold. */
const MIN_BYTES_PER_RECORD = 8;

/** The young generation differs between versions of Node, so a flag that sizes the old one is the better guide. */
const heapLimit = lazy((): number => {
  const flags = [process.env.NODE_OPTIONS, ...process.execArgv].join(" ");
  const flagMib = Number([...flags.matchAll(/--max[-_]old[-_]space[-_]size=(\d+)/g)].at(-1)?.[1]);
  if (flagMib > 0) return flagMib * MIB;
  const ownBytes = getHeapStatistics().heap_size_limit * (1 - YOUNG_SHARE);
  return Math.min(ownBytes, processResources().memoryLimitBytes * CONTAINER_SHARE);
});

/** The young generation counts too: one collection can move all of it to the old one, and it may be the larger. */
function hasRoomFor(bytes: number): boolean {
  return getHeapStatistics().used_heap_size + bytes < FULLEST_HEAP * heapLimit();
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

/** Whether a list of results may grow further. */
export function canGrow({ length }: readonly unknown[]): boolean {
  return length < LONGEST_ARRAY && canHold(length * GROWTH_BYTES_PER_RECORD);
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
      unchecked += frame.length * MIN_BYTES_PER_RECORD;
    }
  }
  return records;
}
