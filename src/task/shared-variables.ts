// Accumulators and broadcasts as a worker sees them.
import { AS_HANDLE, registerHandle, unpack, type Handle } from "../closure/index.js";
import { MillraceError } from "../support/errors.js";
import { copierOf } from "./codec/copy.js";
import { TaskContext } from "./task-context.js";

export interface AccumulatorData {
  readonly id: number;
  readonly name: string;
  /** The user's merge function, packed; or the name of a built-in way to add. */
  readonly merge: Uint8Array | "sum" | "list";
}

export interface BroadcastData {
  readonly id: number;
}

/** A captured table that is sent as a broadcast. */
export interface TableData extends BroadcastData {
  /** How a task that could change it gets a copy. Only an array is much quicker to copy than to decode again. */
  readonly copying: "none" | "slice" | "decode";
}

type Merge = (sum: unknown, value: unknown) => unknown;

function runningTask(what: string): TaskContext {
  if (TaskContext.current) return TaskContext.current;
  throw new MillraceError(`${what} was used outside a task. Await everything that your function starts.`);
}

/** Throws rather than let a sum turn into a string or `NaN`. */
export function addNumbers(sum: unknown, value: unknown): unknown {
  if (typeof value === typeof sum && (typeof value === "number" || typeof value === "bigint")) {
    return (sum as number) + (value as number);
  }
  throw new MillraceError(`An accumulator of ${typeof sum}s cannot add a value of type ${typeof value}.`);
}

class TaskAccumulator {
  readonly [AS_HANDLE]: Handle;
  private readonly merge: Merge | "list";

  constructor(private readonly data: AccumulatorData) {
    this[AS_HANDLE] = { kind: "accumulator", data };
    const { merge } = data;
    this.merge = merge === "list" ? merge : merge === "sum" ? addNumbers : (unpack(merge)[0] as Merge);
  }

  get name(): string {
    return this.data.name;
  }

  get value(): never {
    throw new MillraceError(`A task can only add to the accumulator "${this.name}". Read its value after the action.`);
  }

  add(value: unknown): void {
    const { sums } = runningTask("An accumulator");
    const { id } = this.data;
    if (this.merge !== "list") sums.set(id, sums.has(id) ? this.merge(sums.get(id), value) : copierOf(value)());
    else if (sums.has(id)) (sums.get(id) as unknown[]).push(value);
    else sums.set(id, [value]);
  }
}

function decodeBroadcast(id: number): unknown {
  const bytes = runningTask("A broadcast").task.broadcasts.get(id);
  if (bytes) return unpack(new Uint8Array(bytes))[0];
  throw new MillraceError(
    "This broadcast was destroyed, or only the class of a record uses it. " +
      "Make a new one with sc.broadcast, or name it in the step's function.",
  );
}

function residentValue(id: number): unknown {
  const { residents } = runningTask("A broadcast").executor;
  if (!residents.has(id)) residents.set(id, decodeBroadcast(id));
  return residents.get(id);
}

function tableFor({ id, copying }: TableData): unknown {
  if (copying === "decode") return decodeBroadcast(id);
  return copying === "slice" ? (residentValue(id) as unknown[]).slice() : residentValue(id);
}

class TaskBroadcast {
  readonly [AS_HANDLE]: Handle;

  constructor(private readonly data: BroadcastData) {
    this[AS_HANDLE] = { kind: "broadcast", data };
  }

  get value(): unknown {
    // Later reads are plain property loads, as they are often in the hot loop.
    Object.defineProperty(this, "value", { value: residentValue(this.data.id) });
    return this.value;
  }
}

export function destroyedBroadcast(): MillraceError {
  return new MillraceError("This broadcast was destroyed. Make a new one with sc.broadcast.");
}

registerHandle("accumulator", (data) => new TaskAccumulator(data as AccumulatorData));
registerHandle("broadcast", (data) => new TaskBroadcast(data as BroadcastData));
registerHandle("table", (data) => tableFor(data as TableData));
