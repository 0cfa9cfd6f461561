import { indexes } from "../support/arrays.js";
import { BUCKET_COUNT, MAX_PARTITIONING_DEPTH, KeyBuckets, maxKeysAt } from "./key-buckets.js";
import { KeyTable } from "./keys/key-table.js";
import { SizeTracker } from "./memory.js";
import type { TaskContext } from "./task-context.js";

/** With fewer pairs than this, as in most batches, grouping in one table is faster however many keys there are. */
const MIN_PARTITIONED_PAIRS = 150_000;

/** A key's values, for each input. A side with none has no array, as most keys are small and memory counts. */
export type Sides = (unknown[] | undefined)[];

/** One input's values in arrival order, each with the number of its key. */
export interface KeyNumberedValues {
  readonly values: readonly unknown[];
  readonly keyNumbers: ArrayLike<number>;
}

class Side implements KeyNumberedValues {
  readonly values: unknown[] = [];
  keyNumbers = new Int32Array(16);

  add(keyNumber: number, value: unknown): void {
    const index = this.values.push(value) - 1;
    if (index === this.keyNumbers.length) {
      const larger = new Int32Array(2 * index);
      larger.set(this.keyNumbers);
      this.keyNumbers = larger;
    }
    this.keyNumbers[index] = keyNumber;
  }

  /** Each key's values, by the key's index. Counting first gives every array its right size at once. */
  takeGroups(keyCount: number): Sides {
    const { values, keyNumbers } = this;
    if (keyCount === 1 && values.length > 0) return [values.splice(0)];
    const unplaced = new Int32Array(keyCount);
    for (let index = 0; index < values.length; index++) unplaced[keyNumbers[index]]++;
    const groups: Sides = new Array<unknown[] | undefined>(keyCount).fill(undefined);
    for (let index = values.length - 1; index >= 0; index--) {
      const key = keyNumbers[index];
      (groups[key] ??= new Array<unknown>(unplaced[key]))[--unplaced[key]] = values[index];
    }
    values.length = 0;
    return groups;
  }
}

type TableVisitor = (keys: readonly unknown[], sides: readonly Side[]) => void;

/**
 * Groups the values of one or more inputs by key, in bounded memory. Once its table is full, all pairs are
 * hash-partitioned into buckets, and at the end each bucket is grouped separately. A key's values keep their order.
 */
export class ExternalGrouper {
  private readonly table = new KeyTable();
  private readonly sides: readonly Side[];
  private readonly gauge: SizeTracker;
  private buckets: readonly KeyBuckets[] | undefined;

  constructor(
    private readonly task: TaskContext,
    sideCount: number,
    private readonly depth = 0,
  ) {
    this.sides = indexes(sideCount).map(() => new Side());
    this.gauge = new SizeTracker(task, [this.table.keys, ...this.sides.map(({ values }) => values)]);
  }

  add(side: number, key: unknown, value: unknown): void {
    if (this.buckets) return this.buckets[side].add(key, value);
    this.sides[side].add(this.table.insert(key), value);
    if (--this.gauge.countdown === 0 && this.isFull(value)) this.hashPartition();
  }

  /** Visits each key once, and leaves the grouper empty. */
  finish(visit: (key: unknown, sides: Sides) => void): void {
    this.finishTables((keys, sides) => {
      const groups = sides.map((side) => side.takeGroups(keys.length));
      for (let key = 0; key < keys.length; key++) {
        visit(
          keys[key],
          groups.map((byKey) => byKey[key]),
        );
      }
    });
  }

  /** Like `finish`, but visits a whole table at a time, and builds no array for each key. */
  finishUngrouped(visit: (keys: readonly unknown[], sides: readonly KeyNumberedValues[]) => void): void {
    this.finishTables(visit);
  }

  private finishTables(visit: TableVisitor): void {
    if (this.buckets) return this.finishBuckets(this.buckets, visit);
    visit(this.table.keys, this.sides);
    this.clear();
  }

  private isFull(latest: unknown): boolean {
    const keyCount = this.table.keys.length;
    const isOver =
      this.gauge.isOver(latest) || (keyCount > maxKeysAt(this.depth) && this.gauge.added > MIN_PARTITIONED_PAIRS);
    return isOver && keyCount > 1 && this.depth < MAX_PARTITIONING_DEPTH;
  }

  private hashPartition(): void {
    const { keys } = this.table;
    this.buckets = this.sides.map(({ values, keyNumbers }) => {
      const buckets = new KeyBuckets(this.task, this.depth);
      for (let index = 0; index < values.length; index++) buckets.add(keys[keyNumbers[index]], values[index]);
      buckets.flush();
      return buckets;
    });
    this.clear();
  }

  private finishBuckets(partitioned: readonly KeyBuckets[], visit: TableVisitor): void {
    const blocks = partitioned.map((buckets) => buckets.finish());
    this.buckets = undefined;
    const inner = new ExternalGrouper(this.task, blocks.length, this.depth + 1);
    for (let bucket = 0; bucket < BUCKET_COUNT; bucket++) {
      for (let side = 0; side < blocks.length; side++) {
        for (const { keys, values } of this.task.readPairs(blocks[side][bucket])) {
          for (let index = 0; index < keys.length; index++) inner.add(side, keys[index], values[index]);
        }
      }
      inner.finishTables(visit);
    }
  }

  private clear(): void {
    this.table.clear();
    for (const { values } of this.sides) values.length = 0;
    this.gauge.reset();
  }
}
