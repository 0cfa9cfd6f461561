import { MillraceError } from "../support/errors.js";
import { lazy } from "../support/lazy.js";
import { partitionCountOf, type PlanNode } from "./node.js";

/** Your own rule for which partition holds a key. It is serialized and sent to the workers, as a function is. */
export interface Partitioner<Key = unknown> {
  readonly numPartitions: number;
  /** A whole number from 0 to `numPartitions - 1`, always the same for the same key. */
  getPartition(key: Key): number;
}

/** Which partition holds each key. */
export interface Partitioning {
  /** The hash of the key, or the user's rule. */
  readonly rule: "hash" | Partitioner;
  /** Lazy, because the count may depend on files that are listed only when a job runs. */
  readonly count: () => number;
}

export function hashPartitioning(count: number): Partitioning {
  return { rule: "hash", count: () => count };
}

/** An existing partitioning is not reused if another parent has this many times more partitions. */
const MAX_NARROWING = 10;

/**
 * Like Spark's `defaultPartitioner`: the parents' partitioning with the most partitions, or else a hash partitioning
 * with as many partitions as the largest parent.
 */
export function defaultPartitioning(parents: readonly PlanNode[]): Partitioning {
  const hash: Partitioning = { rule: "hash", count: lazy(() => Math.max(...parents.map(partitionCountOf))) };
  const known = parents.flatMap((parent) => parent.partitioning ?? []);
  if (known.length === 0) return hash;
  if (parents.length === 1) return known[0];
  const widthOf = (partitioning: Partitioning): number => countIfKnown(partitioning) ?? 0;
  const widest = known.reduce((a, b) => (widthOf(b) > widthOf(a) ? b : a));
  // This also rejects an empty RDD's partitioning, which has no partition for the other parents' records.
  return widthOf(widest) * MAX_NARROWING > widthOf(hash) ? widest : hash;
}

export function isPartitionedBy(node: PlanNode, wanted: Partitioning): boolean {
  const actual = node.partitioning;
  if (actual === wanted) return true;
  if (actual?.rule !== wanted.rule) return false;
  const count = countIfKnown(actual);
  return count !== undefined && count === countIfKnown(wanted);
}

/** Input that is missing while a plan is built may be there when it runs; if not, the action reports it. */
function countIfKnown(partitioning: Partitioning): number | undefined {
  try {
    return partitioning.count();
  } catch (error) {
    if (error instanceof MillraceError) return undefined;
    throw error;
  }
}
