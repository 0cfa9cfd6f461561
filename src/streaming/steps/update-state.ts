import { operatorNode } from "../../builders/narrow.js";
import { partitioned } from "../../builders/shuffles.js";
import type { PlanNode } from "../../plan/node.js";
import type { Origin } from "../../plan/origin.js";
import type { Partitioning } from "../../plan/partitioning.js";
import { updateState, type StateUpdate } from "../../task/operators/stream-state.js";
import type { StreamNode } from "../graph.js";
import { guardOf } from "../record-errors/record-guard.js";
import { StateStore } from "../state/state-store.js";
import { computeDelta, captureStateClasses, deltasNode } from "../state/deltas.js";

export interface StateSettings {
  readonly name: string | undefined;
  readonly partitioning: Partitioning;
  /** Pairs to start from, if the checkpoint has no state for the step. */
  readonly initial: PlanNode | undefined;
}

/** The whole state is one delta, which each batch reads and replaces. */
export function updateStateStream(
  origin: Origin,
  parent: StreamNode,
  update: StateUpdate,
  settings: StateSettings,
): StreamNode {
  const { name, partitioning, initial } = settings;
  const store = new StateStore(origin, { name, shape: "the state of updateStateByKey" });
  return {
    origin,
    parents: [parent],
    slideMs: parent.slideMs,
    repeatsRecords: true,
    store,
    async compute(batch, [plan]) {
      if (!plan) return undefined;
      const { deltas } = store.contents;
      const before =
        initial && deltas.length === 0 ? batch.adopt(origin, initial) : deltasNode(origin, batch, deltas, partitioning);
      const sides = [before, plan].map((side) => partitioned(origin, side, partitioning));
      const guard = guardOf(plan);
      const node = operatorNode(origin, updateState, sides, { args: update, dataFor: () => !!guard, partitioning });
      guard?.watch(node);
      await captureStateClasses(origin, batch, store, node, initial);
      const after = await computeDelta(origin, batch, node);
      batch.changes.set(store, { deltas: [after], meta: null });
      return deltasNode(origin, batch, [after]);
    },
  };
}
