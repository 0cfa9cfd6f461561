// Accumulators and broadcasts as the driver sees them. A stage holds the handles that its functions captured, so what
// is registered here lives as long as any task could need it.
import type { Handle } from "../closure/index.js";
import type { Stage } from "../plan/stage.js";
import { readBlock } from "../task/blocks/block.js";
import type { Tally } from "../task/task.js";

export type SharedVariable =
  | { readonly id: number; readonly kind: "accumulator"; readonly merge: (sum: unknown) => void }
  | { readonly id: number; readonly kind: "broadcast"; readonly bytes: Uint8Array };

export const sharedVariables = new WeakMap<Handle, SharedVariable>();

function usedBy(stages: readonly Stage[]): SharedVariable[] {
  return stages.flatMap(({ closures }) => closures.handles.flatMap((handle) => sharedVariables.get(handle) ?? []));
}

export function broadcastsOf(stages: readonly Stage[]): Map<number, Uint8Array> {
  return new Map(usedBy(stages).flatMap((shared) => (shared.kind === "broadcast" ? [[shared.id, shared.bytes]] : [])));
}

export function applyTally({ sums }: Tally, stages: readonly Stage[]): void {
  const variables = usedBy(stages);
  for (const [id, sum] of [...readBlock(sums)].flat() as [number, unknown][]) {
    const accumulator = variables.find((shared) => shared.id === id);
    if (accumulator?.kind === "accumulator") accumulator.merge(sum);
  }
}
