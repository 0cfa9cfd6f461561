import { copierOf } from "../codec/copy.js";
import type { TaskContext } from "../task-context.js";
import type { StateEntry } from "./keyed-state.js";

interface Savepoint {
  readonly state: () => unknown;
  /** The values that the function has taken since. */
  readonly values: (() => unknown)[];
}

const MAX_REPLAYED_VALUES = 256;

/**
 * Undoes what a function did to a key's state before it threw. To copy a large state for each record would be slow, so it
 * is copied now and then, and the calls since are made again.
 */
export class Rollback {
  private readonly savepoints = new Map<StateEntry, Savepoint>();

  constructor(
    private readonly task: TaskContext,
    private readonly apply: (entry: StateEntry, value: unknown) => unknown,
  ) {}

  /** Returns the function's result, or else its error and the value as it was. */
  call(entry: StateEntry, value: unknown): { result: unknown } | { error: unknown; value: unknown } {
    const { exists, value: before } = entry;
    const savepoint = this.savepointOf(entry);
    const original = copierOf(value);
    try {
      const result = this.apply(entry, value);
      savepoint?.values.push(original);
      return { result };
    } catch (error) {
      Object.assign(entry, { exists, value: savepoint ? savepoint.state() : before });
      if (savepoint) this.replay(entry, savepoint);
      return { error, value: original() };
    }
  }

  /** A primitive needs none. */
  private savepointOf(entry: StateEntry): Savepoint | undefined {
    if (typeof entry.value !== "object" || entry.value === null) return void this.savepoints.delete(entry);
    let savepoint = this.savepoints.get(entry);
    if (!savepoint || savepoint.values.length === MAX_REPLAYED_VALUES) {
      this.savepoints.set(entry, (savepoint = { state: copierOf(entry.value), values: [] }));
    }
    return savepoint;
  }

  private replay(entry: StateEntry, { values }: Savepoint): void {
    this.savepoints.delete(entry);
    this.task.uncounted(() => values.forEach((value) => this.apply(entry, value())));
  }
}
