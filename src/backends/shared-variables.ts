// The driver's registry of accumulators and broadcasts. A stage holds the handles that its closures captured, so an
// entry lives as long as any task could need it.
import type { Handle, Packed } from "../closure/index.js";
import type { PlannedTask } from "../plan/program.js";
import { readBlock } from "../task/blocks/block.js";
import type { AccumulatorUpdate, Task } from "../task/task.js";
import type { Job } from "./backend.js";

export type SharedVariable =
  | { readonly id: number; readonly kind: "accumulator"; readonly merge: (sum: unknown) => void }
  /** `handles` are the shared variables inside its value. */
  | {
      readonly id: number;
      readonly kind: "broadcast";
      readonly bytes: Uint8Array;
      readonly handles: readonly Handle[];
    };

export const sharedVariables = new WeakMap<Handle, SharedVariable>();

/** A task can also reach an accumulator through a record's class, which is not among any stage's handles. */
const accumulatorsById = new Map<number, WeakRef<SharedVariable>>();
const unreachableAccumulators = new FinalizationRegistry<number>((id) => accumulatorsById.delete(id));

export function registerAccumulator(handle: Handle, id: number, merge: (sum: unknown) => void): void {
  const accumulator: SharedVariable = { kind: "accumulator", id, merge };
  sharedVariables.set(handle, accumulator);
  accumulatorsById.set(id, new WeakRef(accumulator));
  unreachableAccumulators.register(accumulator, id);
}

export function broadcastOf(id: number, { bytes: packed, handles }: Packed): SharedVariable {
  // Shared memory is not copied when a task is sent.
  const bytes = new Uint8Array(new SharedArrayBuffer(packed.length));
  bytes.set(packed);
  return { kind: "broadcast", id, bytes, handles };
}

/** The hooks and the broadcasts that a task is sent with. */
export function sharedWith({ stages }: PlannedTask, { startHooks }: Job): Pick<Task, "broadcasts" | "startHooks"> {
  const broadcasts = new Map<number, Uint8Array>();
  const handles = new Set([...stages.flatMap(({ closures }) => closures.handles), ...(startHooks?.handles ?? [])]);
  for (const handle of handles) {
    const shared = sharedVariables.get(handle);
    if (shared?.kind !== "broadcast") continue;
    broadcasts.set(shared.id, shared.bytes);
    for (const inner of shared.handles) handles.add(inner);
  }
  return { broadcasts, startHooks: startHooks?.packed.slice() };
}

export function applyAccumulatorUpdate({ sums }: AccumulatorUpdate): void {
  for (const [id, sum] of [...readBlock(sums)].flat() as [number, unknown][]) {
    const accumulator = accumulatorsById.get(id)?.deref();
    if (accumulator?.kind === "accumulator") accumulator.merge(sum);
  }
}
