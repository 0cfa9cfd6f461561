// Tells a worker which source of a stream a reader belongs to, for its dead letters.
import type { PlanNode } from "./node.js";

const names = new WeakMap<PlanNode, string>();

/** Names the readers that a plan's records come from. */
export function nameInput(plan: PlanNode, name: string | undefined): PlanNode {
  const lineage = new Set(name === undefined ? [] : [plan]);
  for (const node of lineage) {
    names.set(node, name!);
    if (node.kind !== "shuffle") for (const parent of node.parents) lineage.add(parent);
  }
  return plan;
}

export const inputNameOf = (node: PlanNode): string | undefined => names.get(node);
