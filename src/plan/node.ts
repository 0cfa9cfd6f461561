import type { Origin } from "./origin.js";
import type { Partitioning } from "./partitioning.js";
import type { Scope } from "./scope.js";

/** The operations that look at one record at a time, and so fuse into one loop. */
export type RecordOperation =
  "map" | "filter" | "flatMap" | "mapValues" | "flatMapValues" | "keyBy" | "keys" | "values";

/** Identifies an operator: a function of Millrace's that computes a whole partition on a worker. */
export interface OperatorName {
  /** Relative to the compiled package. */
  readonly module: string;
  readonly name: string;
}

interface Common {
  readonly origin: Origin;
  readonly parents: readonly PlanNode[];
  /** How the records are partitioned by key, if that is known. */
  readonly partitioning?: Partitioning | undefined;
  /** Called once, lazily, since it may list files. By default a node has as many partitions as its first parent. */
  readonly countPartitions?: ((parentCounts: readonly number[]) => number) | undefined;
  /** By default a node is in the newest scope of its parents. */
  readonly scope?: Scope | undefined;
}

interface RecordSpec extends Common {
  readonly kind: "record";
  readonly operation: RecordOperation;
  readonly fn: unknown;
}

interface OperatorSpec extends Common {
  readonly kind: "operator";
  readonly operator: OperatorName;
  /** The user's functions and values. They are captured when a job is submitted. */
  readonly args: unknown;
  /** Plain data for one partition, such as the files to read. */
  readonly dataFor?: ((partition: number) => unknown) | undefined;
  /** The partition of each parent that a partition reads. By default it is the one with the same number. */
  readonly route?: ((partition: number) => readonly number[]) | undefined;
  /** Whether a partition should always run on the same worker, because it keeps state there. */
  readonly pinned?: boolean | undefined;
}

interface ConcatSpec extends Common {
  readonly kind: "concat";
  /**
   * The parent partitions that are concatenated into a partition. By default the node is a union: it has every
   * partition of each parent, in order.
   */
  readonly piecesOf?: (partition: number) => readonly (readonly [parent: PlanNode, partition: number])[];
}

/**
 * Reads a shuffle. Its one parent is the shuffle writer, which ends a stage and writes a block for each partition here.
 */
interface ShuffleSpec extends Common {
  readonly kind: "shuffle";
}

export type NodeSpec = RecordSpec | OperatorSpec | ConcatSpec | ShuffleSpec;
/** An immutable node of an RDD's lineage. The public `RDD` wraps one. */
export type PlanNode = NodeSpec & { readonly id: number };

let nextNodeId = 0;
const partitionCounts = new WeakMap<PlanNode, number>();

export function newestScope(nodes: readonly PlanNode[]): Scope | undefined {
  let newest: Scope | undefined;
  for (const { scope } of nodes) if (scope && (!newest || scope.id > newest.id)) newest = scope;
  return newest;
}

/** Every node that is made from now on has at least this id. */
export const upcomingNodeId = (): number => nextNodeId;

export function planNode(spec: NodeSpec): PlanNode {
  return Object.freeze({ ...spec, id: nextNodeId++, scope: spec.scope ?? newestScope(spec.parents) });
}

export function partitionCountOf(root: PlanNode): number {
  // A lineage can be deeper than the call stack.
  const pending = [root];
  while (!partitionCounts.has(root)) {
    const node = pending[pending.length - 1];
    const unknown = node.parents.filter((parent) => !partitionCounts.has(parent));
    for (const parent of unknown) pending.push(parent);
    if (unknown.length > 0) continue;
    pending.pop();
    if (partitionCounts.has(node)) continue;
    const parentCounts = node.parents.map((parent) => partitionCounts.get(parent)!);
    partitionCounts.set(node, node.countPartitions ? node.countPartitions(parentCounts) : parentCounts[0]);
  }
  return partitionCounts.get(root)!;
}
