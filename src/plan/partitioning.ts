import { MillraceError } from "../support/errors.js";
import { lazy } from "../support/lazy.js";
import { partitionCountOf, type PlanNode } from "./node.js";

/** A rule of your own for which partition holds a key. It travels to the workers as a function does. */
export interface Partitioner<Key = unknown> {
  readonly numPartitions: number;
  /** A whole number from 0 to `numPartitions - 1`, always the same for the same key. */
  getPartition(key: Key): number;
}

/** Which partition holds each key. */
export interface Partitioning {
  /** The hash of the key, or the user's rule. */
  readonly rule: "hash" | Partitioner;
  /** Late, because it may follow from files that are listed only when a job runs. */
  readonly count: () => number;
}

export function hashPartitioning(count: number): Partitioning {
  return { rule: "hash", count: () => count };
}

/** A partitioning is not reused for a parent with this many times its partitions. */
const MAX_NARROWING = 10;

/** What Spark picks: the widest partitioning that a parent has already, or else a hash as wide as the widest parent. */
export function defaultPartitioning(parents: readonly PlanNode[]): Partitioning {
  const hash: Partitioning = { rule: "hash", count: lazy(() => Math.max(...parents.map(partitionCountOf))) };
  const known = parents.flatMap((parent) => parent.partitioning ?? []);
  if (known.length === 0) return hash;
  if (parents.length === 1) return known[0];
  const widthOf = (partitioning: Partitioning): number => countIfKnown(partitioning) ?? 0;
  const widest = known.reduce((a, b) => (widthOf(b) > widthOf(a) ? b : a));
  // This also refuses an empty RDD's partitioning, which has nowhere to put the other parents' records.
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
