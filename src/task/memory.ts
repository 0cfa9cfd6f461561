import { types } from "node:util";
import { MIB } from "../support/units.js";

const WORD_BYTES = 8;
const ITEMS_SAMPLED = 4;
const MAX_SAMPLE_DEPTH = 6;
const ENTRIES_SAMPLED = 8;
const MAX_INTERVAL = 8192;
const MAX_PINNED_BYTES = 8 * MIB;
/** Its multiples spread evenly over the range from 0 to 1. */
const GOLDEN_RATIO = 0.618033988749895;

/**
 * Estimates a value's heap size, like Spark's SizeEstimator. Large containers are sampled, so the cost is bounded.
 * `phase`, from 0 up to 1, chooses the sample. It is not random, because where a task spills decides the order of its
 * records, and `repartition` and `randomSplit` need the same order every time that a partition is computed.
 */
export function estimateBytes(value: unknown, depth = 0, phase = 0.5): number {
  if (typeof value === "string") return 3 * WORD_BYTES + value.length;
  if (typeof value === "number") return (value | 0) === value ? 0 : 2 * WORD_BYTES;
  if (typeof value === "bigint") return 3 * WORD_BYTES;
  if (typeof value !== "object" || value === null) return 0;
  if (depth >= MAX_SAMPLE_DEPTH) return 8 * WORD_BYTES;
  if (ArrayBuffer.isView(value)) return 16 * WORD_BYTES + value.byteLength;
  if (types.isSet(value) || types.isMap(value)) {
    const sample: unknown[] = [];
    for (const item of value) if (sample.push(item) === ITEMS_SAMPLED) break;
    return 20 * WORD_BYTES + value.size * (4 * WORD_BYTES + averageBytes(sample, ITEMS_SAMPLED, depth + 1, phase));
  }
  const items: readonly unknown[] = Array.isArray(value) ? value : Object.values(value);
  return 8 * WORD_BYTES + items.length * (WORD_BYTES + averageBytes(items, ITEMS_SAMPLED, depth + 1, phase));
}

function averageBytes(items: readonly unknown[], sampleSize: number, depth: number, phase: number): number {
  const count = Math.min(items.length, sampleSize);
  let bytes = 0;
  for (let taken = 0; taken < count; taken++) {
    const offset = (phase + taken * GOLDEN_RATIO) % 1;
    bytes += estimateBytes(items[Math.floor(((taken + offset) * items.length) / count)], depth, offset);
  }
  return count === 0 ? 0 : bytes / count;
}

export interface InputMeter {
  /** The number of bytes that the task has decoded so far. */
  readonly bytesRead: number;
}

export interface MemoryBudget extends InputMeter {
  readonly spillThresholdBytes: number;
}

/**
 * A V8 substring can retain the whole chunk that it was cut from, so a few kept records can pin a large input. This
 * reports when so much has been read that the kept records should be encoded or copied.
 */
export class PinnedInput {
  private limit = 0;

  constructor(private readonly input: InputMeter) {
    this.release();
  }

  isTooMuch(): boolean {
    return this.input.bytesRead > this.limit;
  }

  /** Call it once the kept records have been encoded or copied. */
  release(): void {
    this.limit = this.input.bytesRead + MAX_PINNED_BYTES;
  }
}

/**
 * Detects when a growing collection exceeds its memory budget, like Spark's SizeTracker. It samples rarely, and more
 * often near the limit.
 */
export class SizeTracker {
  /** Count down for each record added, and call `isOver` at zero. */
  countdown = 1;
  /** The records added since the last reset, as of the last `isOver`. */
  added = 0;
  private interval = 1;
  private bytesReadBefore: number;

  /** `columns` are the arrays that the structure keeps its entries in. */
  constructor(
    private readonly budget: MemoryBudget,
    private readonly columns: readonly (readonly unknown[])[],
  ) {
    this.bytesReadBefore = budget.bytesRead;
  }

  /** `latest` is the value that just changed. It is always measured, since sampling would miss a single huge value. */
  isOver(latest?: unknown): boolean {
    // A V8 substring can retain a whole decoded chunk, so all input since the last reset counts as retained.
    let bytes = this.budget.bytesRead - this.bytesReadBefore + estimateBytes(latest);
    const phase = (this.added * GOLDEN_RATIO) % 1;
    for (const column of this.columns) {
      bytes += column.length * (2 * WORD_BYTES + averageBytes(column, ENTRIES_SAMPLED, 0, phase));
    }
    this.added += this.interval;
    const roomInRecords = ((this.budget.spillThresholdBytes - bytes) / Math.max(bytes, 1)) * this.added;
    this.interval = Math.max(Math.min(Math.ceil(roomInRecords / 2), this.interval * 4, MAX_INTERVAL), 1);
    this.countdown = this.interval;
    return bytes > this.budget.spillThresholdBytes;
  }

  /** Call it when the collection has been emptied. */
  reset(): void {
    this.bytesReadBefore = this.budget.bytesRead;
    this.added = 0;
  }
}
