import { registerAccumulator } from "../backends/shared-variables.js";
import { AS_HANDLE, pack, type Handle } from "../closure/index.js";
import { appendAll } from "../support/arrays.js";
import { copierOf } from "../task/codec/copy.js";
import { newResidentId } from "../task/executor.js";
import { addNumbers, type AccumulatorData } from "../task/shared-variables.js";

/**
 * A variable that tasks add to and the driver reads. A retried task, or a shuffled or cached partition that is
 * recomputed, counts once. An RDD that is not cached counts once for each job that computes it, as in Spark.
 *
 * @example
 * ```ts
 * const blanks = sc.accumulator(0, "blank lines");
 * await sc.parallelize(["a", "", ""]).foreach((line) => {
 *   if (line === "") blanks.add(1);
 * });
 * blanks.value; // => 2
 * ```
 */
export interface Accumulator<Value, Added = Value> {
  /** The name that it was created with. */
  readonly name: string;
  /** The total so far. Only the driver can read it. */
  readonly value: Value;
  /** Adds to the total, in a task or on the driver. */
  add(value: Added): void;
  /** Restores the initial value. Call it on the driver. */
  reset(): void;
}

type Merge = (sum: unknown, value: unknown) => unknown;

class DriverAccumulator implements Accumulator<unknown> {
  readonly [AS_HANDLE]: Handle;
  value: unknown;
  private readonly initial: () => unknown;
  private readonly merge: Merge;

  constructor(
    readonly name: string,
    initial: unknown,
    private readonly mergeKind: Merge | "sum" | "list",
  ) {
    this.initial = copierOf(initial);
    this.value = this.initial();
    this.merge =
      mergeKind === "sum"
        ? addNumbers
        : mergeKind === "list"
          ? (a, b) => appendAll(a as unknown[], b as unknown[])
          : mergeKind;
    const merge =
      typeof mergeKind === "string"
        ? mergeKind
        : pack([{ value: mergeKind, label: `The accumulator "${name}"` }]).bytes;
    const data: AccumulatorData = { id: newResidentId(), name, merge };
    this[AS_HANDLE] = { kind: "accumulator", data };
    registerAccumulator(this[AS_HANDLE], data.id, (sum) => void (this.value = this.merge(this.value, sum)));
  }

  add(value: unknown): void {
    this.value = this.merge(this.value, this.mergeKind === "list" ? [value] : value);
  }

  reset(): void {
    this.value = this.initial();
  }

  toString(): string {
    return String(this.value);
  }
}

export function newAccumulator<Value, Added>(
  name: string,
  initial: Value,
  mergeKind: ((sum: Value, value: Value) => Value) | "sum" | "list",
): Accumulator<Value, Added> {
  return new DriverAccumulator(name, initial, mergeKind as Merge) as Accumulator<Value, Added>;
}
