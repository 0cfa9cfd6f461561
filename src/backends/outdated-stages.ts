import { nextMoment, provenanceOf, Reloadable } from "../builders/provenance.js";
import type { PlanNode } from "../plan/node.js";
import type { Planner, Stage } from "../plan/stage.js";

/** Finds the shuffles and caches that hold an earlier version of a lookup. */
export class OutdatedStages {
  /** When each stage that outlives a batch was last known to be up to date. */
  private readonly checkedAt = new WeakMap<Stage, number>();

  notePlanned(stage: Stage): void {
    this.checkedAt.set(stage, nextMoment());
  }

  /** Those that a job on `root` would read. */
  under(root: PlanNode, planner: Planner): Stage[] {
    if (Reloadable.latestReload === 0) return [];
    const outdated: Stage[] = [];
    const lineage = new Set([root]);
    for (const node of lineage) {
      for (const parent of planner.resolve(node).parents) lineage.add(parent);
      const stage = planner.stageOf(node);
      const checkedAt = (stage && this.checkedAt.get(stage)) ?? Infinity;
      if (!stage || checkedAt > Reloadable.latestReload) continue;
      if (provenanceOf(node, planner).hasReloadedSince(checkedAt)) outdated.push(stage);
      else this.notePlanned(stage);
    }
    return outdated;
  }
}
