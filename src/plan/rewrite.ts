// What the planner asks of the rewrites in src/rewrites, and what they may tell a worker.
import type { PlanNode } from "./node.js";
import type { SearchHint, SplitHint } from "./text-hints.js";
import type { Use } from "./use.js";

/**
 * Plain data that travels with a node's instruction, and permits a faster way to the same records. A worker is free to
 * ignore it. Each rewrite has its own key.
 */
export interface Hints {
  /** On a `flatMap`. */
  readonly split?: SplitHint;
  /** On a `filter` of a reader's lines. */
  readonly search?: SearchHint;
  /** On a reader: later steps read only these fields of its records. */
  readonly fields?: readonly string[];
  /** On a reader, with `fields`: the next step is a filter that first compares this field with this text. */
  readonly required?: { readonly field: string; readonly text: string } | undefined;
  /** On a reader: later steps do not read an origin's offset, and do not change, keep or compare origins. */
  readonly sharesOrigin?: boolean;
  /** On a `map` that is `JSON.parse`: later steps read only these fields of its results. */
  readonly parsedFields?: readonly string[];
  /** On a shuffle, its writer, or a read of the cache: what later steps do with its records. */
  readonly use?: Use;
  /** On a read of the cache: it may hand out objects that it keeps, if they suit `use`. */
  readonly mayShare?: boolean;
}

/** What a rewrite found at one node. */
export interface Rewritten {
  readonly node: PlanNode;
  readonly hints: Hints;
  /** Shown in brackets after the node, by `toDebugString`. */
  readonly note?: string | undefined;
}

/** One stage, as a rewrite sees it. */
export interface StageView {
  /** Its records leave the stage, for a result, a shuffle or the cache. */
  readonly root: PlanNode;
  readonly members: ReadonlySet<PlanNode>;
  /** The members that read a node, once for each time that they name it. It may be a member or a persisted input. */
  consumersOf(node: PlanNode): readonly PlanNode[];
  /** Every node that will ever read a node, in any stage or job, or `undefined` if one may yet be added. */
  readonly finalConsumersOf: (node: PlanNode) => readonly PlanNode[] | undefined;
  /** A member's parent, or `undefined` if it has none there, or reads it from the cache or a shuffle. */
  parentOf(node: PlanNode, side?: number): PlanNode | undefined;
}

/** Runs on the driver, whenever a stage's closures are captured. */
export type Rewrite = (stage: StageView) => Iterable<Rewritten>;

export function hintsByNode(rewritten: Iterable<Rewritten>): Map<PlanNode, Hints> {
  const byNode = new Map<PlanNode, Hints>();
  for (const { node, hints } of rewritten) byNode.set(node, { ...byNode.get(node), ...hints });
  return byNode;
}
