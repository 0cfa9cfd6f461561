import type { Origin } from "./origin.js";
import type { Partitioning } from "./partitioning.js";
import type { Scope } from "./scope.js";

/** The operations that look at one record at a time, and so fuse into one loop. */
export type RecordOperation =
  "map" | "filter" | "flatMap" | "mapValues" | "flatMapValues" | "keyBy" | "keys" | "values";

/** Names a function of ours that computes a whole partition on a worker. */
export interface OperatorName {
  /** Relative to the compiled package. */
  readonly module: string;
  readonly name: string;
}

interface Common {
  readonly origin: Origin;
  readonly parents: readonly PlanNode[];
  /** How the records are spread by key, if that is known. */
  readonly partitioning?: Partitioning | undefined;
  /** Asked once, when first needed, since it may list files. By default a node has its first parent's count. */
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
  /** Whether a partition should always run on the same worker, because it keeps something there. */
  readonly pinned?: boolean | undefined;
}

interface ConcatSpec extends Common {
  readonly kind: "concat";
  /** The partitions that, one after another, make up a partition. By default it has all its parents' own, in turn. */
  readonly piecesOf?: (partition: number) => readonly (readonly [parent: PlanNode, partition: number])[];
}

/** Its one parent ends a stage, by writing a block for each of this node's partitions. */
interface ShuffleSpec extends Common {
  readonly kind: "shuffle";
}

export type NodeSpec = RecordSpec | OperatorSpec | ConcatSpec | ShuffleSpec;
export type PlanNode = NodeSpec & { readonly id: number };

let nodesMade = 0;
const partitionCounts = new WeakMap<PlanNode, number>();

function newestScope(nodes: readonly PlanNode[]): Scope | undefined {
  let newest: Scope | undefined;
  for (const { scope } of nodes) if (scope && (!newest || scope.id > newest.id)) newest = scope;
  return newest;
}

export function planNode(spec: NodeSpec): PlanNode {
  return Object.freeze({ ...spec, id: nodesMade++, scope: spec.scope ?? newestScope(spec.parents) });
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
