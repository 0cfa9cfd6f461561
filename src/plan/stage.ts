import { pack, type Packed, type Root } from "../closure/index.js";
import type { PlanNode } from "./node.js";
import { labelOf } from "./origin.js";
import { hintsByNode, type Hints, type Rewrite, type Rewritten, type StageView } from "./rewrite.js";
import type { Scope } from "./scope.js";
import type { StorageLevel } from "./storage-level.js";

/**
 * The nodes that lead to a result, a shuffle or a cached RDD, with one snapshot of their functions' variables. A lost
 * partition is recomputed from the same snapshot, even if the variables have changed since. The stage of a cached RDD
 * has no tasks of its own: it runs inside the task that reads it.
 */
export interface Stage {
  readonly id: number;
  readonly root: PlanNode;
  /** The stage's nodes, from its root to its inputs. */
  readonly members: ReadonlySet<PlanNode>;
  readonly closures: Packed;
  /** The index of each node's functions in `closures`. */
  readonly slots: ReadonlyMap<PlanNode, number>;
  /** The stages that this one reads, by their roots. */
  readonly upstream: ReadonlyMap<PlanNode, Stage>;
  /** @internal */
  readonly hints: ReadonlyMap<PlanNode, Hints>;
}

export interface StagePlan {
  readonly result: Stage;
  /** The shuffle and cache stages that this plan created, as opposed to those reused from earlier jobs. */
  readonly added: readonly Stage[];
}

type BatchPacker = (roots: readonly Root[], scope: Scope) => Packed;

let nextStageId = 0;

/**
 * Cuts plans into stages at shuffles and persisted RDDs, as Spark's DAGScheduler does. It remembers which nodes are
 * persisted, and the stages that later jobs can reuse.
 */
export class Planner {
  private readonly rewrites: readonly Rewrite[] | undefined;
  private readonly packForBatch: BatchPacker;
  private readonly levels = new WeakMap<PlanNode, StorageLevel>();
  private readonly substitutes = new WeakMap<PlanNode, PlanNode>();
  private readonly finalConsumers = new WeakMap<PlanNode, readonly PlanNode[]>();
  private readonly stages = new WeakMap<PlanNode, Stage>();

  /** @internal `rewrites` is `undefined` if the Context has `optimize: false`. */
  constructor(rewrites?: readonly Rewrite[], packForBatch: BatchPacker = (roots) => pack(roots)) {
    this.packForBatch = packForBatch;
    this.rewrites = rewrites;
  }

  /** @internal */
  get optimize(): boolean {
    return this.rewrites !== undefined;
  }

  levelOf(node: PlanNode): StorageLevel | undefined {
    return this.levels.get(node);
  }

  setLevel(node: PlanNode, level: StorageLevel | undefined): void {
    if (level) this.levels.set(node, level);
    else this.levels.delete(node);
  }

  /** @internal Promises that no other node will ever read this one. */
  setFinalConsumers(node: PlanNode, consumers: readonly PlanNode[]): void {
    this.finalConsumers.set(node, consumers);
  }

  /** From now on, plans read `saved` wherever they name `node`. */
  substitute(node: PlanNode, saved: PlanNode): void {
    this.substitutes.set(node, saved);
  }

  resolve(node: PlanNode): PlanNode {
    return this.substitutes.get(node) ?? node;
  }

  stageOf(root: PlanNode): Stage | undefined {
    return this.stages.get(root);
  }

  /** The next job that needs the stage takes a new snapshot. */
  forget(stage: Stage): void {
    if (this.stages.get(stage.root) === stage) this.stages.delete(stage.root);
  }

  /** Builds the stages for `root`, and captures their closures. If one cannot be serialized, no stage is remembered. */
  plan(root: PlanNode): StagePlan {
    const added = new Map<PlanNode, Stage>();
    const links: { from: Map<PlanNode, Stage>; to: PlanNode }[] = [];
    const build = (stageRoot: PlanNode): Stage => {
      const { members, inputs } = this.walk(stageRoot);
      const upstream = new Map<PlanNode, Stage>();
      for (const input of inputs) links.push({ from: upstream, to: input });
      const { scope } = root;
      const captured = capture(members, (roots) => (scope ? this.packForBatch(roots, scope) : pack(roots)));
      const hints = hintsByNode(this.rewrite(stageRoot, members));
      return { id: nextStageId++, root: stageRoot, members, upstream, hints, ...captured };
    };

    const result = build(root);
    for (const { from, to } of links) {
      if (!this.stages.has(to) && !added.has(to)) added.set(to, build(to));
      from.set(to, this.stages.get(to) ?? added.get(to)!);
    }
    for (const [node, stage] of added) this.stages.set(node, stage);
    return { result, added: [...added.values()] };
  }

  /** @internal What the rewrites would find in each stage of a job that collects `root`. */
  explain(root: PlanNode): Rewritten[] {
    const found: Rewritten[][] = [];
    const roots = new Set([root]);
    for (const stageRoot of roots) {
      const { members, inputs } = this.walk(stageRoot);
      for (const input of inputs) roots.add(input);
      found.push(this.rewrite(stageRoot, members));
    }
    return found.flat();
  }

  private rewrite(root: PlanNode, members: ReadonlySet<PlanNode>): Rewritten[] {
    if (!this.rewrites) return [];
    const view = this.viewOf(root, members);
    return this.rewrites.flatMap((rewrite) => [...rewrite(view)]);
  }

  private viewOf(root: PlanNode, members: ReadonlySet<PlanNode>): StageView {
    const parentOf = (node: PlanNode, side = 0): PlanNode | undefined => {
      const parent = node.parents.at(side);
      return !parent || node.kind === "shuffle" || this.levels.has(parent) ? undefined : this.resolve(parent);
    };
    const consumers = new Map<PlanNode, PlanNode[]>();
    for (const node of members) {
      for (const [side, named] of node.parents.entries()) {
        const parent = parentOf(node, side) ?? named;
        if (!consumers.get(parent)?.push(node)) consumers.set(parent, [node]);
      }
    }
    return {
      root: this.resolve(root),
      members,
      parentOf,
      consumersOf: (node) => consumers.get(node) ?? [],
      finalConsumersOf: (node) => (this.levels.has(node) ? undefined : this.finalConsumers.get(node)),
    };
  }

  /** The nodes of the stage that ends at `root`, and the roots of the stages that it reads. */
  private walk(root: PlanNode): { members: Set<PlanNode>; inputs: Set<PlanNode> } {
    const members = new Set([this.resolve(root)]);
    const inputs = new Set<PlanNode>();
    for (const node of members) {
      for (const parent of node.parents) {
        if (node.kind === "shuffle" || this.levels.has(parent)) inputs.add(parent);
        else members.add(this.resolve(parent));
      }
    }
    return { members, inputs };
  }
}

function capture(members: Iterable<PlanNode>, packRoots: (roots: Root[]) => Packed): Pick<Stage, "closures" | "slots"> {
  const slots = new Map<PlanNode, number>();
  const roots: Root[] = [];
  for (const node of members) {
    const value = node.kind === "record" ? node.fn : node.kind === "operator" ? node.args : undefined;
    if (value !== undefined) slots.set(node, roots.push({ value, label: labelOf(node.origin) }) - 1);
  }
  return { closures: packRoots(roots), slots };
}
