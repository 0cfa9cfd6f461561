import type { PlanNode } from "../plan/node.js";
import type { Rewritten, StageView } from "../plan/rewrite.js";
import { UNKNOWN, type Use } from "../plan/use.js";
import { recordUse } from "./uses/index.js";
import { gathersRecords } from "./uses/steps.js";

/** Pairs are read from columns without making an array, so only the objects inside them count. */
function mayGain(use: Use): boolean {
  if (use === UNKNOWN || use.isChanged) return false;
  return use.isPair ? [...use.fields.values()].some(mayGain) : use.size > 1;
}

/**
 * The cache may hand the same objects to every job whose steps neither change nor keep them. A part that cannot be
 * followed does no harm if it is a number or a string, so the worker checks the use against the records.
 */
export function* shareCached(stage: StageView): Generator<Rewritten> {
  const cached = new Set<PlanNode>();
  for (const node of stage.members) {
    if (node.kind === "shuffle") continue;
    for (const [side, parent] of node.parents.entries()) if (!stage.parentOf(node, side)) cached.add(parent);
  }
  if (cached.size === 0) return;
  // Kept objects have all their fields, so they would spill at other points, and a partition must keep one order.
  const mayShare = ![...stage.members].some(gathersRecords);
  const note = mayShare ? "may share its objects" : "reads only the fields in use";
  for (const node of cached) {
    const use = recordUse(stage, node);
    if (mayGain(use)) yield { node, hints: { use, mayShare }, note };
  }
}
