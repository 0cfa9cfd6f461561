import { operatorNode } from "../../builders/narrow.js";
import type { PlanNode } from "../../plan/node.js";
import type { Origin } from "../../plan/origin.js";
import { mapWithState, unwrapValues, type StateMapping } from "../../task/operators/stream-state.js";
import type { Batch } from "../batch.js";
import type { StreamNode } from "../graph.js";
import { guardOf } from "../record-errors/record-guard.js";
import { deltasNode } from "../state/deltas.js";
import { ResidentState, sideStream } from "./resident-state.js";
import type { StateSettings } from "./update-state.js";

export function mapWithStateStreams(
  origin: Origin,
  parent: StreamNode,
  args: StateMapping,
  settings: StateSettings,
): { mapped: StreamNode; snapshots: StreamNode } {
  const state = new ResidentState(origin, { ...settings, shape: "the state of mapWithState" });
  const snapshots = new WeakMap<Batch, () => PlanNode>();
  const mapped: StreamNode = {
    origin,
    parents: [parent],
    slideMs: parent.slideMs,
    store: state.store,
    async compute(batch, [plan]) {
      if (!plan) return undefined;
      const guard = guardOf(plan);
      const { output, deltas } = await state.advance(batch, plan, {
        operator: mapWithState,
        args: { ...args, isGuarded: !!guard },
        guard,
        data: {},
        nowMs: batch.timeMs,
      });
      const { partitioning } = settings;
      snapshots.set(batch, () =>
        operatorNode(origin, unwrapValues, [state.merged(batch, deltas, false)], { partitioning }),
      );
      return deltasNode(origin, batch, [output]);
    },
  };
  return { mapped, snapshots: sideStream(origin, mapped, snapshots) };
}
