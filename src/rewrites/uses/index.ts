// Composes the uses of single steps along a plan.
import type { PlanNode } from "../../plan/node.js";
import type { StageView } from "../../plan/rewrite.js";
import { allOf, UNKNOWN, type Use } from "../../plan/use.js";
import { inputUse } from "./steps.js";

/** A lineage can be deeper than the call stack. Records are followed for this many steps. */
const MAX_STEPS = 64;

type UseFinder = (node: PlanNode, depth: number) => Use;
type Consumers = (node: PlanNode) => readonly PlanNode[] | undefined;

function sidesOf(stage: StageView, consumer: PlanNode, node: PlanNode): number[] {
  if (consumer.kind !== "operator") return [0];
  return consumer.parents.flatMap((parent, side) =>
    parent === node || stage.parentOf(consumer, side) === node ? [side] : [],
  );
}

/** `beyond` gives the use of a node whose consumers are not all known. */
function useFinder(stage: StageView, consumersOf: Consumers, beyond: UseFinder): UseFinder {
  const uses = new Map<PlanNode, Use>();
  return function useOf(node, depth) {
    if (depth > MAX_STEPS) return UNKNOWN;
    if (!uses.has(node)) {
      const parts = consumersOf(node)?.flatMap((consumer) =>
        sidesOf(stage, consumer, node).map((side) => inputUse(consumer, side, () => useOf(consumer, depth + 1))),
      );
      uses.set(node, parts ? allOf(parts) : beyond(node, depth));
    }
    return uses.get(node)!;
  };
}

const consumersWithin =
  (stage: StageView): Consumers =>
  (member) =>
    member === stage.root ? undefined : stage.consumersOf(member);

/** What is done with a node's records, where anything may be done with what leaves the stage. */
export const useWithinStage = (stage: StageView, node: PlanNode): Use =>
  useFinder(stage, consumersWithin(stage), () => UNKNOWN)(node, 0);

const finders = new WeakMap<StageView, UseFinder>();

/**
 * What is done with a node's records when this stage computes them or reads them from the cache. Those that leave the
 * stage may be read by a later job, so they are followed only where no consumer can be added.
 */
export function recordUse(stage: StageView, node: PlanNode): Use {
  if (!finders.has(stage)) {
    const later = useFinder(stage, stage.finalConsumersOf, () => UNKNOWN);
    finders.set(stage, useFinder(stage, consumersWithin(stage), later));
  }
  return finders.get(stage)!(node, 0);
}
