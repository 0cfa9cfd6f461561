// A stream's graph is fixed, so some nodes of a batch's plan can gain no consumer once they have been built upon.
import type { PlanNode } from "../plan/node.js";
import type { Planner } from "../plan/stage.js";
import type { StreamNode, StreamOutput } from "./graph.js";

/** The streams that only build plans, and whose plans are seen by one such stream and nothing else. */
export function privateStreamsOf(streams: readonly StreamNode[], outputs: readonly StreamOutput[]): Set<StreamNode> {
  const seen = new Set<StreamNode>();
  const shared = new Set(outputs.map(({ stream }) => stream));
  for (const { parents, onlyBuilds } of streams) {
    for (const parent of new Set(parents)) (seen.has(parent) || !onlyBuilds ? shared : seen).add(parent);
  }
  return new Set(streams.filter((stream) => stream.onlyBuilds && !shared.has(stream)));
}

/** Tells the planner of such nodes, for one batch. */
export class FinalConsumers {
  /** The plans that a private stream made. One that it only passed on may have other consumers. */
  private readonly privatePlans = new Set<PlanNode>();

  constructor(private readonly planner: Planner) {}

  /** For a stream that only builds, and has built `plan` on `parents`. */
  declare(plan: PlanNode, parents: readonly PlanNode[], isPrivate: boolean): void {
    if (parents.includes(plan)) return void this.privatePlans.delete(plan);
    // Older nodes, such as those of a static RDD, are not this stream's.
    const lastOldId = Math.max(...parents.map(({ id }) => id));
    const consumers = new Map<PlanNode, PlanNode[]>([[plan, []]]);
    for (const node of consumers.keys()) {
      if (node.id <= lastOldId) continue;
      for (const parent of node.parents) consumers.set(parent, [...(consumers.get(parent) ?? []), node]);
    }
    for (const [node, all] of consumers) {
      const isFinal = node.id > lastOldId ? node !== plan : parents.includes(node) && this.privatePlans.has(node);
      if (isFinal) this.planner.setFinalConsumers(node, all);
    }
    if (isPrivate) this.privatePlans.add(plan);
  }
}
