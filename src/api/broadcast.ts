import type { Backend } from "../backends/backend.js";
import { broadcastOf, sharedVariables } from "../backends/shared-variables.js";
import { AS_HANDLE, pack, type Handle } from "../closure/index.js";
import { labelOf, type Origin } from "../plan/origin.js";
import { newResidentId } from "../task/executor.js";
import { destroyedBroadcast, type BroadcastData } from "../task/shared-variables.js";

/**
 * A read-only value that each worker decodes once, however many tasks read it. Tasks share the decoded value, so they
 * must not mutate it.
 */
export interface Broadcast<Value> {
  /** The broadcast value, in a task or on the driver. */
  readonly value: Value;
  /** Frees the workers' copies. A worker decodes the value again if a later task reads it. */
  unpersist(): void;
  /** Frees the value permanently. Reading it afterwards throws. */
  destroy(): void;
}

const unreachable = new FinalizationRegistry<{ backend: Backend; residentId: number }>(({ backend, residentId }) =>
  backend.release({ residentId }),
);

export class DriverBroadcast<Value> implements Broadcast<Value> {
  readonly [AS_HANDLE]: Handle;
  private readonly id = newResidentId();
  private held: { readonly value: Value } | undefined;

  constructor(
    private readonly backend: Backend,
    origin: Origin,
    value: Value,
  ) {
    const packed = pack([{ value, label: labelOf(origin) }]);
    this.held = { value };
    this[AS_HANDLE] = { kind: "broadcast", data: { id: this.id } satisfies BroadcastData };
    sharedVariables.set(this[AS_HANDLE], broadcastOf(this.id, packed));
    unreachable.register(this[AS_HANDLE], { backend, residentId: this.id });
  }

  get value(): Value {
    if (!this.held) throw destroyedBroadcast();
    return this.held.value;
  }

  unpersist(): void {
    this.backend.release({ residentId: this.id });
  }

  destroy(): void {
    this.held = undefined;
    sharedVariables.delete(this[AS_HANDLE]);
    this.unpersist();
  }
}
