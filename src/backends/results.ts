import { getHeapStatistics, setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { appendAll, sumOf } from "../support/arrays.js";
import { MillraceError } from "../support/errors.js";
import { lazy } from "../support/lazy.js";
import { processResources } from "../support/resources.js";
import { formatSize, MIB } from "../support/units.js";
import { readBlock, sizeOf, type Block } from "../task/blocks/block.js";

/** How many bytes of one job's encoded results stay in the driver's memory. The rest are written to files. */
export const MAX_INLINE_RESULT_BYTES = 64 * MIB;
/** V8 ends the process, with no error to catch, when an array grows much past this. */
const MAX_ARRAY_LENGTH = 100_000_000;
/** By default, up to this fraction of V8's heap limit is the young generation, which cannot hold long-lived results. */
const YOUNG_FRACTION = 1 / 16;
/** Node sizes its heap to about this fraction of a memory limit, but overlooks the limit of a parent cgroup. */
const CONTAINER_FRACTION = 1 / 2;
const MAX_HEAP_FRACTION = 0.75;
/** V8 grows an array by copying it into one 1.5 times as long, at 8 bytes for each element. */
const GROWTH_BYTES_PER_RECORD = 12;
const BYTES_BETWEEN_CHECKS = MIB / 4;
/** Records such as `{}` take no bytes to encode, but some to hold. */
const MIN_BYTES_PER_RECORD = 8;

/** The young generation's size differs between Node versions, so `--max-old-space-size` is used when it is set. */
const heapLimit = lazy((): number => {
  const flags = [process.env.NODE_OPTIONS, ...process.execArgv].join(" ");
  const flagMib = Number([...flags.matchAll(/--max[-_]old[-_]space[-_]size=(\d+)/g)].at(-1)?.[1]);
  if (flagMib > 0) return flagMib * MIB;
  const ownBytes = getHeapStatistics().heap_size_limit * (1 - YOUNG_FRACTION);
  return Math.min(ownBytes, processResources().memoryLimitBytes * CONTAINER_FRACTION);
});

/** The young generation counts as used, since one collection can promote all of it to the old generation. */
function hasRoomFor(bytes: number): boolean {
  return getHeapStatistics().used_heap_size + bytes < MAX_HEAP_FRACTION * heapLimit();
}

function collectGarbage(): void {
  setFlagsFromString("--expose-gc");
  (runInNewContext("gc") as () => void)();
}

/** After a forced collection it requires a margin, so that a nearly full heap is not collected on every call. */
export function canHold(bytes: number): boolean {
  if (hasRoomFor(bytes)) return true;
  collectGarbage();
  return hasRoomFor(bytes + heapLimit() / 20);
}

/** Whether a list of results may grow further. */
export function canGrow({ length }: readonly unknown[]): boolean {
  return length < MAX_ARRAY_LENGTH && canHold(length * GROWTH_BYTES_PER_RECORD);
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
  if (count > MAX_ARRAY_LENGTH) throw tooLarge();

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
