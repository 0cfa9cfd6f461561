import { firstIndexWhere } from "../support/arrays.js";
import { partitionCountOf, type PlanNode } from "./node.js";
import type { Planner, Stage } from "./stage.js";

/** The leaves of a tree of unions, in order, and the index of each leaf's first partition in the union. */
interface Leaves {
  readonly nodes: readonly PlanNode[];
  readonly starts: readonly number[];
}

const leavesByStage = new WeakMap<Stage, Map<PlanNode, Leaves>>();

function leavesOf(planner: Planner, stage: Stage, union: PlanNode): Leaves {
  const nodes: PlanNode[] = [];
  const starts: number[] = [];
  const pending = union.parents.toReversed();
  for (let node = pending.pop(), start = 0; node; node = pending.pop()) {
    if (partitionCountOf(node) === 0) continue;
    if (node.kind === "concat" && !node.piecesOf && !stage.upstream.has(node) && planner.resolve(node) === node) {
      for (const parent of node.parents.toReversed()) pending.push(parent);
    } else {
      nodes.push(node);
      starts.push(start);
      start += partitionCountOf(node);
    }
  }
  return { nodes, starts };
}

/**
 * The leaf and partition behind a union's partition. The leaves are cached, since a union built in a loop is a deep
 * tree.
 */
export function sourceInUnion(planner: Planner, stage: Stage, union: PlanNode, partition: number): [PlanNode, number] {
  const known = leavesByStage.get(stage) ?? new Map<PlanNode, Leaves>();
  if (!known.has(union)) leavesByStage.set(stage, known.set(union, leavesOf(planner, stage, union)));
  const { nodes, starts } = known.get(union)!;
  const leaf = firstIndexWhere(starts.length, (index) => starts[index] > partition) - 1;
  return [nodes[leaf], partition - starts[leaf]];
}
