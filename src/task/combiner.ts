import { KeyTable } from "./keys/key-table.js";
import { MemoryGauge, type MemoryBudget } from "./memory.js";

/** A value for each key, in memory. */
export class CombinedValues {
  readonly table = new KeyTable();
  /** By the key's number in the table. */
  readonly values: unknown[] = [];
  readonly gauge: MemoryGauge;

  /** `whenFull` may `drain` the values, or leave them to grow. */
  constructor(
    budget: MemoryBudget,
    private readonly whenFull: () => void,
  ) {
    this.gauge = new MemoryGauge(budget, [this.table.keys, this.values]);
  }

  check(latestIndex: number): void {
    if (this.gauge.isOver(this.values[latestIndex])) this.whenFull();
  }

  drain(visit: (key: unknown, value: unknown) => void): void {
    const { keys } = this.table;
    for (let index = 0; index < keys.length; index++) visit(keys[index], this.values[index]);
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
