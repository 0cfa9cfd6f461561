import { FileError, type FileRange, storageFor } from "../storage/index.js";
import { KIB, MIB } from "../support/units.js";
import type { Format } from "./format.js";
import { recordSupportOf } from "./registry.js";

/** The bytes of a file range that one task reads. The reader advances `from` and `to` to the next record boundary. */
export interface Split {
  /** The whole range, which several splits may share. */
  readonly range: FileRange;
  readonly from: number;
  /** Exclusive. */
  readonly to: number;
}

/** Whether a file that begins with these bytes can be read in several splits. */
type CanSplit = (path: string, head: Buffer) => boolean;

const MAX_PARTITION_BYTES = 32 * MIB;
/** Opening a file is weighted as this many bytes, so that many tiny files are also spread over partitions. */
const OPEN_COST_BYTES = 8 * KIB;
/** A partition's weight may differ from its target by this fraction, if that avoids splitting a file. */
const SLACK = 0.05;
const PROBE_BYTES = 8 * KIB;

const sizeOf = (range: FileRange): number => range.end - range.start;

/** A file range whose bytes from `from` on have not been assigned to a partition yet. */
class PendingRange {
  readonly range: FileRange;
  from: number;
  readonly #canSplit: CanSplit;
  readonly #fullWeight: number;
  #isSplittable: boolean | undefined;

  constructor(range: FileRange, canSplit: CanSplit) {
    this.range = range;
    this.from = range.start;
    this.#canSplit = canSplit;
    // A file that cannot be split fills at most one partition, however large it is.
    const isCapped = sizeOf(range) > MAX_PARTITION_BYTES && !this.isSplittable;
    this.#fullWeight = (isCapped ? MAX_PARTITION_BYTES : sizeOf(range)) + OPEN_COST_BYTES;
  }

  get weight(): number {
    return this.#fullWeight * (this.from === this.range.start ? 1 : (this.range.end - this.from) / sizeOf(this.range));
  }

  /** This reads the head of the file, so callers test their cheaper conditions first. */
  get isSplittable(): boolean {
    if (this.#isSplittable === undefined) {
      const head = sizeOf(this.range) > 1 ? headOf(this.range) : undefined;
      this.#isSplittable = head !== undefined && this.#canSplit(this.range.path, head);
    }
    return this.#isSplittable;
  }

  take(weight: number): Split {
    const { range, from } = this;
    const bytes = Math.max(1, Math.floor((weight / this.#fullWeight) * sizeOf(range)));
    this.from = weight >= this.weight ? range.end : from + bytes;
    return { range, from, to: this.from };
  }
}

/** Divides the ranges evenly and in order. Returns one list of splits for each partition. */
export function planSplits(
  ranges: readonly FileRange[],
  format: Format | CanSplit,
  options: { minPartitions: number },
): Split[][] {
  const minPartitions = Math.max(1, options.minPartitions);
  const isSplittable: CanSplit =
    typeof format === "function" ? format : (path, head) => recordSupportOf(format).canSplit(format, head, path);
  const stack = ranges.map((range) => new PendingRange(range, isSplittable)).reverse();
  let weightLeft = stack.reduce((sum, work) => sum + work.weight, 0);
  const count = minPartitions * Math.ceil(weightLeft / (MAX_PARTITION_BYTES * (1 + SLACK) * minPartitions));
  const partitions: Split[][] = [];
  while (stack.length > 0) {
    const share = partitions.length < count - 1 ? weightLeft / (count - partitions.length) : Infinity;
    const { splits, weight } = fillPartition(stack, share, minPartitions - partitions.length - 1);
    partitions.push(splits);
    weightLeft -= weight;
  }
  return partitions;
}

/** Takes a weight of about `share` off the stack, but leaves enough for `owed` more partitions. */
function fillPartition(stack: PendingRange[], share: number, owed: number): { splits: Split[]; weight: number } {
  const splits: Split[] = [];
  let taken = 0;
  for (let work = stack.at(-1); work; work = stack.at(-1)) {
    const { weight } = work;
    const room = share - taken;
    if (splits.length > 0) {
      if (weight > 2 * room && (room <= share * SLACK || !work.isSplittable)) break;
      if (stack.length <= owed && !heaviest(stack).isSplittable) break;
    }
    const split = work.take(weight > room + share * SLACK && work.isSplittable ? room : weight);
    splits.push(split);
    if (split.to < split.range.end) return { splits, weight: taken + weight - work.weight };
    taken += weight;
    stack.pop();
  }
  return { splits, weight: taken };
}

const heaviest = (stack: readonly PendingRange[]): PendingRange =>
  stack.reduce((most, work) => (work.weight > most.weight ? work : most));

function headOf(range: FileRange): Buffer | undefined {
  try {
    const file = storageFor(range.path).open(range);
    try {
      return file.read(0, Math.min(range.end, PROBE_BYTES));
    } finally {
      file.close();
    }
  } catch (error) {
    // The task that reads the file will hit the same error, and there a stream can recover by setting the file aside.
    if (error instanceof FileError) return undefined;
    throw error;
  }
}
