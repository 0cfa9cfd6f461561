import { partitionCountOf } from "../plan/node.js";
import { labelOf, type Origin } from "../plan/origin.js";
import type { Planner, Stage } from "../plan/stage.js";
import type { Backend } from "./backend.js";
import type { StageInfo } from "./events.js";

/** The stages that a job needs, parents first. The walk stops at stages whose output an earlier job has computed. */
export function describeStages(result: Stage, resultTasks: number, planner: Planner, backend: Backend): StageInfo[] {
  const kinds = new Map<Stage, StageInfo["kind"]>([[result, "result"]]);
  const described: { readonly rootId: number; readonly info: StageInfo }[] = [];
  for (const [stage, kind] of kinds) {
    const isReused = kind !== "result" && backend.holdsAll(stage);
    const parents = isReused ? [] : [...stage.upstream.values()];
    const shuffled = new Set([...stage.members].flatMap((node) => (node.kind === "shuffle" ? node.parents : [])));
    for (const parent of parents) kinds.set(parent, shuffled.has(parent.root) ? "shuffle" : "cache");
    const partitionCount = partitionCountOf(stage.root);
    const info: StageInfo = {
      stageId: stage.id,
      kind,
      name: labelOf(stage.root.origin),
      steps: stepsOf(stage),
      parentIds: parents.map(({ id }) => id),
      partitionCount,
      taskCount: { result: resultTasks, shuffle: isReused ? 0 : partitionCount, cache: 0 }[kind],
      isReused,
      storageLevel: kind === "cache" ? planner.levelOf(stage.root) : undefined,
    };
    described.push({ rootId: kind === "result" ? Infinity : stage.root.id, info });
  }
  // Sorting by node id is a topological order, since a node is created after its parents.
  return described.sort((a, b) => a.rootId - b.rootId).map(({ info }) => info);
}

/** One API call can create several nodes, so the steps are deduplicated by label. */
function stepsOf({ members }: Stage): Origin[] {
  const nodes = [...members].sort((a, b) => a.id - b.id);
  return [...new Map(nodes.map(({ origin }) => [labelOf(origin), origin])).values()];
}
