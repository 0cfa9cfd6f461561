import type { PlanNode } from "../../plan/node.js";
import { originOf, type Origin } from "../../plan/origin.js";
import { MillraceError } from "../../support/errors.js";
import { checkBoolean, checkFunction, checkOptions } from "../../support/options.js";
import { asKey, keepFirst } from "../../task/functions.js";
import type { Comparator, Ordering } from "../../task/keys/order.js";
import { commonKeys, group, subtractByKey } from "../../task/operators/join.js";
import { optionalThenOptions } from "../arguments.js";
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

/** The options of `sortBy`, `sortByKey` and `repartitionAndSortWithinPartitions`. */
export interface SortOptions<Key> {
  /** A comparator, as for `Array.prototype.sort`, to use instead of the keys' natural order. */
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
  /**
   * Removes duplicate records, which are compared by value. It shuffles, so the order is not kept.
   *
   * @example
   * ```ts
   * await sc.parallelize([1, 2, 1, 3, 2]).distinct().count(); // => 3
   * ```
   */
  distinct(numPartitions?: number): RDD<T> {
    const origin = originOf("distinct");
    const pairs = recordNode(origin, this.node, "map", asKey);
    const keepOne = { mergeValue: keepFirst, mergeCombined: keepFirst };
    const combined = combinedNode(origin, pairs, keepOne, partitioningFor(origin, [pairs], numPartitions));
    return this.derive(recordNode(origin, combined, "keys"));
  }

  /**
   * Groups the records by the key that `fn` returns. Every record is shuffled, and each group must fit in a worker's
   * memory.
   *
   * @example
   * ```ts
   * const byParity = sc.range(5).groupBy((n) => (n % 2 === 0 ? "even" : "odd"));
   * await byParity.sortByKey().collect(); // => [["even", [0, 2, 4]], ["odd", [1, 3]]]
   * ```
   */
  groupBy<K>(fn: (record: T) => Inferred<K>, partitions?: Partitions<NoInfer<K>>): RDD<[K, T[]]> {
    checkFunction("groupBy", fn);
    const origin = originOf("groupBy");
    const pairs = [recordNode(origin, this.node, "keyBy", fn)];
    return this.derive(byKeyNode(origin, group, pairs, { partitioning: partitioningFor(origin, pairs, partitions) }));
  }

  /** The records that are in both RDDs, without duplicates. It shuffles both. */
  intersection(other: RDD<T>, numPartitions?: number): RDD<T> {
    const origin = originOf("intersection");
    const sides = this.asKeys(origin, other);
    return this.derive(
      byKeyNode(origin, commonKeys, sides, { partitioning: partitioningFor(origin, sides, numPartitions) }),
    );
  }

  /** The records that are not in `other`, with their duplicates. It shuffles both RDDs. */
  subtract(other: RDD<T>, numPartitions?: number): RDD<T> {
    const origin = originOf("subtract");
    const sides = this.asKeys(origin, other);
    const partitioning = partitioningFor(origin, [sides[0]], numPartitions);
    return this.derive(recordNode(origin, byKeyNode(origin, subtractByKey, sides, { partitioning }), "keys"));
  }

  /**
   * A stable sort by the key that `fn` returns. It shuffles, and computes the RDD twice: first to sample the keys.
   *
   * @example
   * ```ts
   * const words = sc.parallelize(["wheel", "dam", "mill"]);
   * await words.sortBy((word) => word.length).collect(); // => ["dam", "mill", "wheel"]
   * ```
   */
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

  /**
   * Pairs each record with its index, from 0. It computes the RDD twice: first for the size of each partition.
   *
   * @example
   * ```ts
   * await sc.parallelize(["a", "b"]).zipWithIndex().collect(); // => [["a", 0], ["b", 1]]
   * ```
   */
  zipWithIndex(): RDD<[T, number]> {
    return this.derive(indexedNode(originOf("zipWithIndex"), this.node));
  }

  /**
   * Merges neighbouring partitions, without a shuffle. It can raise the number of partitions only if `shuffle` is true.
   */
  coalesce(numPartitions: number, shuffle = false): RDD<T> {
    checkBoolean("The second argument of coalesce, shuffle,", shuffle);
    const plan = shuffle ? repartitionNode : coalesceNode;
    return this.derive(plan(originOf("coalesce"), this.node, checkPartitionCount("coalesce", numPartitions)));
  }

  /**
   * Shuffles the records evenly into `numPartitions` partitions.
   *
   * @example
   * ```ts
   * sc.range(100).repartition(8).getNumPartitions(); // => 8
   * ```
   */
  repartition(numPartitions: number): RDD<T> {
    const count = checkPartitionCount("repartition", numPartitions);
    return this.derive(repartitionNode(originOf("repartition"), this.node, count));
  }

  private asKeys(origin: Origin, other: RDD<T>): PlanNode[] {
    return [this.node, nodeOf(this.context, origin.name, other)].map((node) => recordNode(origin, node, "map", asKey));
  }
}
