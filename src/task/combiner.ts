import type { Pairs } from "./codec/decode.js";
import { maxKeysAt } from "./key-buckets.js";
import { KeyTable } from "./keys/key-table.js";
import { SizeTracker, type MemoryBudget } from "./memory.js";

/** A lower fraction of repeated keys among a table's first keys implies about 400,000 distinct keys or more. */
const MIN_REPEATED_FRACTION = 0.03;

/**
 * The in-memory table of an aggregation, with one combined value for each key, like Spark's SizeTrackingAppendOnlyMap.
 */
export class CombinedValues {
  readonly table = new KeyTable();
  /** By the key's number in the table. */
  readonly values: unknown[] = [];
  readonly gauge: SizeTracker;

  /** `whenFull` may `drain` the values, or leave them to grow. */
  constructor(
    budget: MemoryBudget,
    private readonly whenFull: () => void,
    private readonly maxKeys = maxKeysAt(0),
  ) {
    this.gauge = new SizeTracker(budget, [this.table.keys, this.values]);
  }

  /** A table is full when it exceeds its memory budget, or when it outgrows the CPU cache and few keys repeat. */
  check(latestIndex: number): void {
    const { gauge, values } = this;
    const isOver = gauge.isOver(values[latestIndex]);
    if (isOver || values.length > Math.max(this.maxKeys, gauge.added * (1 - MIN_REPEATED_FRACTION))) this.whenFull();
  }

  drain(visit: (pairs: Pairs) => void): void {
    visit({ keys: this.table.keys, values: this.values });
    this.table.clear();
    this.values.length = 0;
    this.gauge.reset();
  }
}

/** How to fold pairs into a table. The fused loop does the folding, so that V8 can inline both functions. */
export interface Combiner {
  readonly into: CombinedValues;
  readonly create: (value: unknown) => unknown;
  readonly merge: (combined: unknown, value: unknown) => unknown;
}
