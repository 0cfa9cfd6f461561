// Plans with narrow dependencies: each partition reads a few partitions of its parents, with no shuffle.
import { partitionCountOf, planNode, type NodeSpec, type PlanNode, type RecordOperation } from "../plan/node.js";
import { labelOf, type Origin } from "../plan/origin.js";
import { isPartitionedBy } from "../plan/partitioning.js";
import { indexes, sliceStart, sumOf } from "../support/arrays.js";
import { MillraceError } from "../support/errors.js";
import type { Operator } from "../task/operator.js";
import { cartesian } from "../task/operators/zip.js";

const KEEPS_KEYS: ReadonlySet<RecordOperation> = new Set(["filter", "mapValues", "flatMapValues"]);

export function recordNode(origin: Origin, parent: PlanNode, operation: RecordOperation, fn?: unknown): PlanNode {
  const partitioning = KEEPS_KEYS.has(operation) ? parent.partitioning : undefined;
  return planNode({ kind: "record", origin, parents: [parent], operation, fn, partitioning });
}

type OperatorSpec = Extract<NodeSpec, { kind: "operator" }>;

export type OperatorSettings<Args, Data> = Pick<
  OperatorSpec,
  "partitioning" | "countPartitions" | "route" | "pinned" | "scope"
> &
  (undefined extends Args ? { args?: Args } : { args: Args }) &
  (undefined extends Data ? { dataFor?: undefined } : { dataFor: (partition: number) => Data });

export function operatorNode<Args, Data>(
  origin: Origin,
  operator: Operator<Args, Data>,
  parents: readonly PlanNode[],
  settings: NoInfer<OperatorSettings<Args, Data>>,
): PlanNode {
  return planNode({ kind: "operator", origin, parents, operator: operator.id, args: undefined, ...settings });
}

export function unionNode(origin: Origin, parents: readonly PlanNode[]): PlanNode {
  const partitioning = parents.at(0)?.partitioning;
  if (partitioning && parents.every((parent) => isPartitionedBy(parent, partitioning))) {
    const piecesOf = (partition: number): [PlanNode, number][] => parents.map((parent) => [parent, partition]);
    return planNode({ kind: "concat", origin, parents, partitioning, piecesOf });
  }
  return planNode({ kind: "concat", origin, parents, countPartitions: (counts) => sumOf(counts, (count) => count) });
}

/** Merges neighbouring partitions, so the order of records is kept. */
export function coalesceNode(origin: Origin, parent: PlanNode, wanted: number): PlanNode {
  return planNode({
    kind: "concat",
    origin,
    parents: [parent],
    countPartitions: ([count]) => Math.min(count, wanted),
    piecesOf(partition) {
      const count = partitionCountOf(parent);
      const [from, to] = [partition, partition + 1].map((index) => sliceStart(count, Math.min(count, wanted), index));
      return indexes(to - from).map((offset) => [parent, from + offset]);
    },
  });
}

export function cartesianNode(origin: Origin, left: PlanNode, right: PlanNode): PlanNode {
  return operatorNode(origin, cartesian, [left, right], {
    countPartitions: ([lefts, rights]) => lefts * rights,
    route: (partition) => [Math.floor(partition / partitionCountOf(right)), partition % partitionCountOf(right)],
  });
}

/** The partition count of a node that zips its two parents' partitions. It throws if their counts differ. */
export function equalCounts(origin: Origin): (counts: readonly number[]) => number {
  return ([left, right]) => {
    if (left === right) return left;
    throw new MillraceError(
      `${labelOf(origin)} needs RDDs with the same number of partitions, but they have ${left} and ${right}. ` +
        `Key both by zipWithIndex and join them instead.`,
    );
  };
}
