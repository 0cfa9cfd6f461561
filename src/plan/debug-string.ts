import { formatSize } from "../support/units.js";
import { partitionCountOf, type PlanNode } from "./node.js";
import { labelOf } from "./origin.js";
import type { Planner, Stage } from "./stage.js";

export interface CacheUsage {
  readonly partitions: number;
  readonly memoryBytes: number;
  readonly diskBytes: number;
}

/** Indentation stops here, or a lineage with thousands of shuffles would take gigabytes to print. */
const MAX_INDENT = 120;

/** A lineage as Spark draws it, with the rewrites: `(n)` starts a stage of n partitions, and `+-` is a shuffle. */
export function debugString(root: PlanNode, planner: Planner, usageOf: (stage: Stage) => CacheUsage): string {
  const lines: string[] = [];
  const seen = new Set<PlanNode>();
  const rewrites = new Map<PlanNode, Set<string>>();
  for (const { node, note } of planner.explain(root)) {
    if (note) rewrites.set(node, (rewrites.get(node) ?? new Set<string>()).add(note));
  }
  const pending = [{ named: root, indent: "", branch: "" as string | undefined }];
  for (let next = pending.pop(); next; next = pending.pop()) {
    const { named, branch } = next;
    const node = planner.resolve(named);
    const indent = branch ? `${next.indent}  `.slice(0, MAX_INDENT) : next.indent;
    const margin = `${indent} |  `;
    const start = branch === undefined ? margin : `${next.indent}${branch}(${partitionCountOf(node)}) `;
    const level = planner.levelOf(named);
    const notes = [
      node.kind === "shuffle" && "shuffle",
      level,
      ...(seen.has(node) ? ["as above"] : (rewrites.get(node) ?? [])),
    ].filter(Boolean);
    lines.push(`${start}${labelOf(node.origin)}${notes.map((note) => ` [${note}]`).join("")}`);
    if (seen.has(node)) continue;
    seen.add(node);

    const stage = level && planner.stageOf(named);
    if (stage) lines.push(`${margin}    ${describeUsage(usageOf(stage))}`);
    if (node.kind === "shuffle") {
      // Skip the shuffle writer, which comes from the same API call as this node.
      pending.push({ named: node.parents[0].parents[0], indent: `${indent} `, branch: "+-" });
    } else {
      for (const parent of node.parents.toReversed()) pending.push({ named: parent, indent, branch: undefined });
    }
  }
  return lines.join("\n");
}

function describeUsage({ partitions, memoryBytes, diskBytes }: CacheUsage): string {
  return `CachedPartitions: ${partitions}; MemorySize: ${formatSize(memoryBytes)}; DiskSize: ${formatSize(diskBytes)}`;
}
