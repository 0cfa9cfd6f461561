import { FileError, type FileRange, storageFor } from "../storage/index.js";
import { KIB, MIB } from "../support/units.js";
import { charsetOf, codeUnitOf } from "./encoding.js";
import type { Format } from "./format.js";
import { sniff } from "./sniff.js";
import { HEAD_BYTES } from "./text-file.js";

/** The share of a range that one task reads. Its reader moves `from` and `to` on to where a record begins. */
export interface Split {
  /** The whole range, which several splits may share. */
  readonly range: FileRange;
  readonly from: number;
  /** Exclusive. */
  readonly to: number;
}

const MAX_PARTITION_BYTES = 32 * MIB;
/** Opening a file counts as reading this much, so that many tiny files are shared out too. */
const OPEN_COST_BYTES = 8 * KIB;
/** A partition may miss its share by this fraction, if that spares cutting a file. */
const SLACK = 0.05;

const sizeOf = (range: FileRange): number => range.end - range.start;

/** Shares the ranges out evenly and in order: one list of splits for each partition. */
export function planSplits(
  ranges: readonly FileRange[],
  format: Format,
  options: { minPartitions: number },
): Split[][] {
  const minPartitions = Math.max(1, options.minPartitions);
  const answers = new Map<FileRange, boolean>();
  const isCuttable = (range: FileRange): boolean =>
    answers.get(range) ?? answers.set(range, sizeOf(range) > 1 && canCut(range, format)).get(range)!;
  // A file that cannot be cut fills one partition at most, however large it is.
  const weights = ranges.map((range) => {
    const isCapped = sizeOf(range) > MAX_PARTITION_BYTES && !isCuttable(range);
    return (isCapped ? MAX_PARTITION_BYTES : sizeOf(range)) + OPEN_COST_BYTES;
  });
  let weightLeft = weights.reduce((sum, weight) => sum + weight, 0);
  const rounds = Math.ceil(weightLeft / (MAX_PARTITION_BYTES * (1 + SLACK) * minPartitions));
  const count = rounds * minPartitions;

  const partitions: Split[][] = [];
  let index = 0;
  let from = ranges[0]?.start;
  while (index < ranges.length) {
    const partitionsLeft = count - partitions.length;
    const share = partitionsLeft > 1 ? weightLeft / partitionsLeft : Infinity;
    const splits: Split[] = [];
    for (let room = share; index < ranges.length; from = ranges[++index]?.start) {
      const range = ranges[index];
      const weightPerByte = weights[index] / sizeOf(range);
      const weight = from === range.start ? weights[index] : (range.end - from) * weightPerByte;
      const overflows = weight > room + share * SLACK;
      if (splits.length > 0) {
        const isNeededLater = ranges.length - index < minPartitions - partitions.length;
        if (room <= share * SLACK) break;
        if ((isNeededLater || (overflows && weight > 2 * room)) && !isCuttable(range)) break;
      }
      const cut = overflows && isCuttable(range) ? from + Math.max(1, Math.floor(room / weightPerByte)) : range.end;
      splits.push({ range, from, to: cut });
      if (cut < range.end) {
        weightLeft -= (cut - from) * weightPerByte;
        from = cut;
        break;
      }
      room -= weight;
      weightLeft -= weight;
    }
    partitions.push(splits);
  }
  return partitions;
}

function canCut(range: FileRange, format: Format): boolean {
  if (format.kind === "wholeText") return false;
  const head = headOf(range);
  return head !== undefined && !sniff(head).compression && codeUnitOf(charsetOf(head, format.encoding)) !== undefined;
}

function headOf(range: FileRange): Buffer | undefined {
  try {
    const file = storageFor(range.path).open(range);
    try {
      return file.read(0, Math.min(range.end, HEAD_BYTES));
    } finally {
      file.close();
    }
  } catch (error) {
    // The task that reads the file will meet the same error, in a place where a stream can deal with it.
    if (error instanceof FileError) return undefined;
    throw error;
  }
}
