import { replaceWithCopies } from "../codec/copy.js";
import type { KeyNumberedValues } from "../external-grouper.js";
import { notAPromise } from "../guards.js";
import { KeyTable } from "../keys/key-table.js";
import { unsliceStrings } from "./unslice-strings.js";

type Merge = (a: unknown, b: unknown) => unknown;

export interface SlideFunctions {
  readonly add: Merge;
  readonly subtract: Merge;
}

/** By the key's number: its value in a window, and the number of the window's panes that have the key. */
export interface Totals {
  readonly values: unknown[];
  readonly paneCounts: number[];
}

export type TotalVisitor = (key: unknown, value: unknown, paneCount: number) => void;

/** Subtracts the panes that leave, and adds those that enter. A key that is left in no pane starts afresh. */
export function slide(
  { values, paneCounts }: Totals,
  leaving: KeyNumberedValues,
  entering: KeyNumberedValues,
  { add, subtract }: SlideFunctions,
  blame?: (error: unknown, keyNumber: number) => void,
): void {
  for (let index = 0; index < leaving.values.length; index++) paneCounts[leaving.keyNumbers[index]]--;
  let key = 0;
  try {
    for (let index = 0; index < leaving.values.length; index++) {
      key = leaving.keyNumbers[index];
      if (paneCounts[key] > 0) values[key] = notAPromise(subtract(values[key], leaving.values[index]));
    }
    for (let index = 0; index < entering.values.length; index++) {
      key = entering.keyNumbers[index];
      const fresh = entering.values[index];
      values[key] = paneCounts[key]++ === 0 ? fresh : notAPromise(add(values[key], fresh));
    }
  } catch (error) {
    blame?.(error, key);
    throw error;
  }
}

/** So that a small table is not rebuilt in every batch. */
const MIN_DROPPED_KEYS = 64;

/** One partition of a sliding window's totals, which stays in its worker's memory. Keys keep their order of arrival. */
export class WindowTotals implements Totals {
  values: unknown[] = [];
  paneCounts: number[] = [];
  /** It keeps dropped keys until they are the majority, since to remove one would renumber another. */
  private table = new KeyTable();
  private order: number[] = [];
  private isListed: boolean[] = [];

  /** The key's number. A key that is not in the window joins it, with no pane. */
  numberOf(key: unknown): number {
    const number = this.table.insert(key);
    if (number === this.values.length) {
      this.table.keys[number] = unsliceStrings(key);
      this.values.push(undefined);
      this.paneCounts.push(0);
      this.isListed.push(false);
    }
    if (!this.isListed[number]) {
      this.isListed[number] = true;
      this.order.push(number);
    }
    return number;
  }

  keyAt(number: number): unknown {
    return this.table.keys[number];
  }

  set(key: unknown, value: unknown, paneCount: number): void {
    const number = this.numberOf(key);
    this.values[number] = value;
    this.paneCounts[number] = paneCount;
  }

  /** Ends a batch: drops the keys that are in no pane, and visits the others. */
  finishBatch(visit: TotalVisitor): void {
    const { order, values, paneCounts } = this;
    const { keys } = this.table;
    let kept = 0;
    let areScalars = true;
    for (const number of order) {
      const value = values[number];
      if (paneCounts[number] > 0) {
        order[kept++] = number;
        areScalars &&= typeof value === "number" || typeof value === "bigint";
        visit(keys[number], value, paneCounts[number]);
      } else {
        this.isListed[number] = false;
        values[number] = undefined;
      }
    }
    order.length = kept;
    if (keys.length > 2 * kept + MIN_DROPPED_KEYS) this.compact();
    // The next batch gets what a reload would give it: values that share no object with each other or with a closure.
    if (!areScalars) replaceWithCopies(this.values);
  }

  private compact(): void {
    const { table, order, values, paneCounts } = this;
    Object.assign(this, new WindowTotals());
    for (const number of order) this.set(table.keys[number], values[number], paneCounts[number]);
  }
}
