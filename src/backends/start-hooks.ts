import { pack, type Handle } from "../closure/index.js";
import { labelOf, type Origin } from "../plan/origin.js";
import { newResidentId } from "../task/executor.js";
import type { StartHook } from "../task/start-hooks.js";
import { broadcastOf, sharedVariables } from "./shared-variables.js";

/** The functions of a Context's `onWorkerStart`. Each is sent as a broadcast, which every task names. */
export class StartHooks {
  /** Those that have been serialised, in order. */
  readonly packed: StartHook[] = [];
  readonly handles: Handle[] = [];
  private readonly roots: { value: () => unknown; label: string }[] = [];

  get isEmpty(): boolean {
    return this.roots.length === 0;
  }

  add(origin: Origin, fn: () => unknown): void {
    this.roots.push({ value: fn, label: labelOf(origin) });
  }

  /** Waits for a job, as other functions do, so that a hook may use a variable that is declared below it. */
  packNew(): void {
    for (const root of this.roots.slice(this.packed.length)) {
      const id = newResidentId();
      const handle: Handle = { kind: "broadcast", data: { id } };
      sharedVariables.set(handle, broadcastOf(id, pack([root])));
      this.handles.push(handle);
      this.packed.push({ id, label: root.label });
    }
  }
}
