import { registerAccumulator } from "../backends/shared-variables.js";
import { AS_HANDLE, pack, type Handle } from "../closure/index.js";
import { appendAll } from "../support/arrays.js";
import { copierOf } from "../task/codec/copy.js";
import { newResidentId } from "../task/executor.js";
import { addNumbers, type AccumulatorData } from "../task/shared-variables.js";

/**
 * A variable that tasks add to and the driver reads. A task that is retried, or a shuffled or cached partition that is
 * computed again, counts once. An RDD that is not cached counts once for each job that computes it, as in Spark.
 */
export interface Accumulator<Value, Added = Value> {
  readonly name: string;
  /** Only the driver can read it. */
  readonly value: Value;
  add(value: Added): void;
  /** Back to the initial value, on the driver. */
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
    private readonly how: Merge | "sum" | "list",
  ) {
    this.initial = copierOf(initial);
    this.value = this.initial();
    this.merge =
      how === "sum" ? addNumbers : how === "list" ? (a, b) => appendAll(a as unknown[], b as unknown[]) : how;
    const merge = typeof how === "string" ? how : pack([{ value: how, label: `The accumulator "${name}"` }]).bytes;
    const data: AccumulatorData = { id: newResidentId(), name, merge };
    this[AS_HANDLE] = { kind: "accumulator", data };
    registerAccumulator(this[AS_HANDLE], data.id, (sum) => void (this.value = this.merge(this.value, sum)));
  }

  add(value: unknown): void {
    this.value = this.merge(this.value, this.how === "list" ? [value] : value);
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
  how: ((sum: Value, value: Value) => Value) | "sum" | "list",
): Accumulator<Value, Added> {
  return new DriverAccumulator(name, initial, how as Merge) as Accumulator<Value, Added>;
}
