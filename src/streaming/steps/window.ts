import type { PlanNode } from "../../plan/node.js";
import type { Origin } from "../../plan/origin.js";
import type { Batch } from "../batch.js";
import type { StreamNode } from "../graph.js";
import { recordsIn, StateStore, type StateContents, type Delta } from "../state/state-store.js";
import { computeDelta } from "../state/deltas.js";

export interface WindowSettings {
  readonly name: string | undefined;
  readonly lengthMs: number;
  readonly slideMs: number;
}

/** How a window operation reduces each batch to a pane, and combines panes into a window. */
export interface WindowKind {
  /** Describes a pane's records. It is the step's `shape` in the checkpoint. */
  readonly shape: string;
  paneOf(batch: PlanNode): PlanNode;
  /** `panes` are those of this window. `retained` also includes the panes of the previous window. */
  emit(batch: Batch, panes: readonly Delta[], retained: readonly Delta[]): PlanNode | Promise<PlanNode>;
  close?(): void;
}

/** The times of the latest batch and of the latest window that was emitted. The keys are stored in the checkpoint. */
type WindowMeta = { readonly batchMs: number; readonly shownMs: number | null };

/** The window at time t holds the batches after t - length, up to t. It is due when t is a multiple of the slide. */
export function windowStream(
  origin: Origin,
  parent: StreamNode,
  settings: WindowSettings,
  kind: WindowKind,
): StreamNode {
  const { name, lengthMs, slideMs } = settings;
  // A window shorter than its slide omits batches on purpose. Any other emits every batch, even after a missed tick.
  const isUnemitted = (pane: Delta, meta: WindowMeta | null): boolean =>
    lengthMs >= slideMs && pane.timeMs > (meta?.shownMs ?? -Infinity);

  function pendingWindowTimeMs({ deltas, meta }: StateContents): number | undefined {
    const newest = deltas.at(-1);
    if (!newest) return undefined;
    const nextMs = (Math.floor((meta as WindowMeta).batchMs / slideMs) + 1) * slideMs;
    const isInNext = newest.timeMs > nextMs - lengthMs && newest.timeMs > ((meta as WindowMeta).shownMs ?? -Infinity);
    return isInNext || isUnemitted(newest, meta as WindowMeta) ? nextMs : undefined;
  }

  const store = new StateStore(origin, { name, shape: kind.shape, pendingWindowTimeMs, close: () => kind.close?.() });
  return {
    origin,
    parents: [parent],
    slideMs,
    repeatsRecords: lengthMs > slideMs,
    store,
    async compute(batch, [plan]) {
      const { timeMs } = batch;
      const meta = store.contents.meta as WindowMeta | null;
      const pane = plan && (await computeDelta(origin, batch, kind.paneOf(plan)));
      const retained = pane && recordsIn(pane) > 0 ? [...store.contents.deltas, pane] : store.contents.deltas;
      if (timeMs % slideMs !== 0) {
        batch.changes.set(store, { deltas: retained, meta: { batchMs: timeMs, shownMs: meta?.shownMs ?? null } });
        return undefined;
      }
      const panes = retained.filter((delta) => delta.timeMs > timeMs - lengthMs || isUnemitted(delta, meta));
      batch.changes.set(store, { deltas: panes, meta: { batchMs: timeMs, shownMs: timeMs } });
      return kind.emit(batch, panes, retained);
    },
  };
}
