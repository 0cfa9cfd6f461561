import type { PlanNode } from "../../plan/node.js";
import { originOf, type Origin } from "../../plan/origin.js";
import { MillraceError } from "../../support/errors.js";
import { checkFunction, checkOptions } from "../../support/options.js";
import { asKey, keepFirst } from "../../task/functions.js";
import type { Comparator, Ordering } from "../../task/keys/order.js";
import { commonKeys, group, subtractByKey } from "../../task/operators/join.js";
import { checkBoolean, optionalThenOptions } from "../arguments.js";
import { coalesceNode, recordNode } from "../../builders/narrow.js";
import {
  byKeyNode,
  checkPartitionCount,
  combinedNode,
  indexedNode,
  partitioningFor,
  repartitionNode,
  sortedNode,
  type Partitions,
} from "../../builders/shuffles.js";
import { nodeOf } from "./base.js";
import type { RDD } from "./rdd.js";
import { Transformations } from "./transformations.js";
import type { Inferred } from "./types.js";

export interface SortOptions<Key> {
  /** In place of the natural order. */
  readonly compare?: Comparator<Key> | undefined;
}

/** Sorts pairs by key, from the arguments that `sortBy` and `sortByKey` share. */
export function sortedByKey<Key>(
  origin: Origin,
  pairs: PlanNode,
  ascending: boolean,
  ...rest: [numPartitions?: number | SortOptions<Key>, options?: SortOptions<Key>]
): PlanNode {
  const [count, options = {}] = optionalThenOptions<number, SortOptions<Key>>(rest[0], rest[1]);
  checkBoolean(`The argument "ascending" of ${origin.name}`, ascending);
  const partitionCount = count === undefined ? undefined : checkPartitionCount(origin.name, count);
  return sortedNode(origin, pairs, orderingOf(origin.name, ascending, options), partitionCount);
}

export function orderingOf<Key>(owner: string, ascending: boolean, options: SortOptions<Key>): Ordering {
  checkOptions(owner, options, ["compare"]);
  if (options.compare !== undefined) checkFunction(`The comparator of ${owner}`, options.compare);
  if (options.compare?.length === 1) {
    throw new MillraceError(
      `${owner} takes a comparator, such as (a, b) => key(a) - key(b), but got a function of one argument.`,
    );
  }
  return { ascending, compare: options.compare as Ordering["compare"] };
}

/** The transformations of any RDD that move records between partitions. Records are compared by value. */
export abstract class Shuffling<out T> extends Transformations<T> {
  distinct(numPartitions?: number): RDD<T> {
    const origin = originOf("distinct");
    const pairs = recordNode(origin, this.node, "map", asKey);
    const keepOne = { mergeValue: keepFirst, mergeCombined: keepFirst };
    const combined = combinedNode(origin, pairs, keepOne, partitioningFor(origin, [pairs], numPartitions));
    return this.derive(recordNode(origin, combined, "keys"));
  }

  /** Each group must fit in a worker's memory. */
  groupBy<K>(fn: (record: T) => Inferred<K>, partitions?: Partitions<NoInfer<K>>): RDD<[K, T[]]> {
    checkFunction("groupBy", fn);
    const origin = originOf("groupBy");
    const pairs = [recordNode(origin, this.node, "keyBy", fn)];
    return this.derive(byKeyNode(origin, group, pairs, { partitioning: partitioningFor(origin, pairs, partitions) }));
  }

  /** The records that are in both, each once. */
  intersection(other: RDD<T>, numPartitions?: number): RDD<T> {
    const origin = originOf("intersection");
    const sides = this.asKeys(origin, other);
    return this.derive(
      byKeyNode(origin, commonKeys, sides, { partitioning: partitioningFor(origin, sides, numPartitions) }),
    );
  }

  /** The records that are not in `other`, with their duplicates. */
  subtract(other: RDD<T>, numPartitions?: number): RDD<T> {
    const origin = originOf("subtract");
    const sides = this.asKeys(origin, other);
    const partitioning = partitioningFor(origin, [sides[0]], numPartitions);
    return this.derive(recordNode(origin, byKeyNode(origin, subtractByKey, sides, { partitioning }), "keys"));
  }

  /** A stable sort, by what `fn` gives. It reads the RDD twice: first for a sample of the keys. */
  sortBy<K>(fn: (record: T) => K, ascending?: boolean, options?: SortOptions<K>): RDD<T>;
  sortBy<K>(fn: (record: T) => K, ascending?: boolean, numPartitions?: number, options?: SortOptions<K>): RDD<T>;
  sortBy<K>(fn: (record: T) => K, ascending = true, count?: number | SortOptions<K>, options?: SortOptions<K>): RDD<T> {
    checkFunction("sortBy", fn);
    if (fn.length > 1) {
      throw new MillraceError("sortBy takes a function that gives a record's key. Pass a comparator as { compare }.");
    }
    const origin = originOf("sortBy");
    const sorted = sortedByKey(origin, recordNode(origin, this.node, "keyBy", fn), ascending, count, options);
    return this.derive(recordNode(origin, sorted, "values"));
  }

  /** Numbers the records from 0. It reads the RDD twice: first for the size of each partition. */
  zipWithIndex(): RDD<[T, number]> {
    return this.derive(indexedNode(originOf("zipWithIndex"), this.node));
  }

  /** Merges neighbouring partitions. Only with `shuffle` can it make more of them. */
  coalesce(numPartitions: number, shuffle = false): RDD<T> {
    checkBoolean("The second argument of coalesce, shuffle,", shuffle);
    const plan = shuffle ? repartitionNode : coalesceNode;
    return this.derive(plan(originOf("coalesce"), this.node, checkPartitionCount("coalesce", numPartitions)));
  }

  /** Spreads the records evenly over new partitions. */
  repartition(numPartitions: number): RDD<T> {
    const count = checkPartitionCount("repartition", numPartitions);
    return this.derive(repartitionNode(originOf("repartition"), this.node, count));
  }

  private asKeys(origin: Origin, other: RDD<T>): PlanNode[] {
    return [this.node, nodeOf(this.context, origin.name, other)].map((node) => recordNode(origin, node, "map", asKey));
  }
}
