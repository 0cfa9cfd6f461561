// Plans that move records between partitions.
import { newestScope, partitionCountOf, planNode, type PlanNode } from "../plan/node.js";
import type { Origin } from "../plan/origin.js";
import {
  defaultPartitioning,
  hashPartitioning,
  isPartitionedBy,
  type Partitioner,
  type Partitioning,
} from "../plan/partitioning.js";
import type { Scope } from "../plan/scope.js";
import { checkWholeNumber } from "../support/options.js";
import type { Ordering } from "../task/keys/order.js";
import type { Operator } from "../task/operator.js";
import { count } from "../task/operators/actions.js";
import { combineFully, combineLocally, type Aggregation } from "../task/operators/aggregate.js";
import { writeByHash, writeByRule, writeEvenly } from "../task/shuffle/shuffle-writer.js";
import { sampleKeys, sortPairs, writeByRange } from "../task/operators/sort.js";
import { zipWithIndex } from "../task/operators/zip.js";
import { HashPartitioner } from "../task/keys/hash-partitioner.js";
import { operatorNode, type OperatorSettings } from "./narrow.js";

/** A number of hash partitions, or your own partitioner. */
export type Partitions<Key = unknown> = number | Partitioner<Key>;

/** Enough samples for the ranges to be balanced to within about a tenth. */
const SAMPLES_PER_RANGE = 100;
const MIN_SAMPLES = 20;

export function partitioningFor(
  { name }: Origin,
  parents: readonly PlanNode[],
  wanted: Partitions<never> | undefined,
): Partitioning {
  if (wanted === undefined) return defaultPartitioning(parents);
  if (typeof (wanted as Partitioner | null)?.getPartition !== "function") {
    return hashPartitioning(checkPartitionCount(name, wanted));
  }
  const rule = wanted as Partitioner;
  const partitionCount = checkPartitionCount(name, rule.numPartitions);
  return { rule: rule.constructor === HashPartitioner ? "hash" : rule, count: () => partitionCount };
}

export function checkPartitionCount(owner: string, wanted: unknown): number {
  return checkWholeNumber(`The number of partitions given to ${owner}`, wanted, 1);
}

export function shuffleNode(writer: PlanNode, countPartitions: () => number, partitioning?: Partitioning): PlanNode {
  return planNode({ kind: "shuffle", origin: writer.origin, parents: [writer], countPartitions, partitioning });
}

/** Shuffles the parent by key, unless it already has this partitioning. The shuffle is freed when `scope` ends. */
export function partitioned(origin: Origin, parent: PlanNode, partitioning: Partitioning, scope?: Scope): PlanNode {
  if (isPartitionedBy(parent, partitioning)) return parent;
  const { rule, count: dataFor } = partitioning;
  const writer =
    rule === "hash"
      ? operatorNode(origin, writeByHash, [parent], { dataFor, scope })
      : operatorNode(origin, writeByRule, [parent], { dataFor, args: rule, scope });
  return shuffleNode(writer, partitioning.count, partitioning);
}

export function repartitionNode(origin: Origin, parent: PlanNode, partitionCount: number): PlanNode {
  const dataFor = (): number => partitionCount;
  return shuffleNode(operatorNode(origin, writeEvenly, [parent], { dataFor }), dataFor);
}

/** Aggregates with a map-side combine, so that each partition sends one record for each key through the shuffle. */
export function combinedNode(
  origin: Origin,
  parent: PlanNode,
  args: Aggregation,
  partitioning: Partitioning,
): PlanNode {
  if (isPartitionedBy(parent, partitioning))
    return operatorNode(origin, combineFully, [parent], { args, partitioning });
  const shuffled = partitioned(origin, operatorNode(origin, combineLocally, [parent], { args }), partitioning);
  const { mergeCombined } = args;
  return operatorNode(origin, combineFully, [shuffled], {
    args: { mergeValue: mergeCombined, mergeCombined },
    partitioning,
  });
}

/** Runs an operator on co-partitioned parents, shuffling those that need it. */
export function byKeyNode<Data>(
  origin: Origin,
  operator: Operator<undefined, Data>,
  parents: readonly PlanNode[],
  settings: NoInfer<OperatorSettings<undefined, Data>> & { partitioning: Partitioning },
): PlanNode {
  // The shuffle of a static RDD that is joined with a batch is of no use after that batch.
  const scope = newestScope(parents);
  const aligned = parents.map((parent) => partitioned(origin, parent, settings.partitioning, scope));
  return operatorNode(origin, operator, aligned, settings);
}

/** Each partition reads the same partition of the first parent, and the single partition of the second. */
const withSummary = (partition: number): number[] => [partition, 0];

export function sortedNode(origin: Origin, parent: PlanNode, args: Ordering, wanted: number | undefined): PlanNode {
  const partitionCount = (): number => wanted ?? partitionCountOf(parent);
  const samples = operatorNode(origin, sampleKeys, [parent], {
    dataFor: () => Math.max(MIN_SAMPLES, Math.ceil((SAMPLES_PER_RANGE * partitionCount()) / partitionCountOf(parent))),
  });
  const writer = operatorNode(origin, writeByRange, [parent, repartitionNode(origin, samples, 1)], {
    args,
    dataFor: partitionCount,
    route: withSummary,
  });
  return operatorNode(origin, sortPairs, [shuffleNode(writer, partitionCount)], { args });
}

export function indexedNode(origin: Origin, parent: PlanNode): PlanNode {
  const sizes = repartitionNode(origin, operatorNode(origin, count, [parent], {}), 1);
  return operatorNode(origin, zipWithIndex, [parent, sizes], { route: withSummary });
}
