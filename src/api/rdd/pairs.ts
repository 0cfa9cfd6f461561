import { originOf } from "../../plan/origin.js";
import { checkFunction } from "../../support/options.js";
import type { Aggregation } from "../../task/operators/aggregate.js";
import { cogroup, group, join, subtractByKey, type JoinKind } from "../../task/operators/join.js";
import { sortPairs } from "../../task/operators/sort.js";
import { operatorNode, recordNode } from "../../builders/narrow.js";
import { byKeyNode, combinedNode, partitioned, partitioningFor, type Partitions } from "../../builders/shuffles.js";
import { nodeOf, RDDBase } from "./base.js";
import type { RDD } from "./rdd.js";
import { orderingOf, Shuffling, sortedByKey, type SortOptions } from "./shuffling.js";
import type { Anything, Grown, Inferred, Merged, Pair } from "./types.js";

/** An RDD of `[key, value]` pairs. */
type Pairs<K, V> = RDD<Pair<K, V>>;
/** A number of partitions, or a partitioner. It takes no part in inferring the key type, so it cannot widen it. */
type KeyPartitions<K> = Partitions<NoInfer<K>>;

function combined<Result>(
  name: string,
  rdd: RDDBase,
  aggregation: object,
  partitions: Partitions<never> | undefined,
): RDD<Result> {
  for (const [role, fn] of Object.entries(aggregation)) if (role !== "zero") checkFunction(name, fn);
  const origin = originOf(name);
  return rdd.derive(
    combinedNode(origin, rdd.node, aggregation as Aggregation, partitioningFor(origin, [rdd.node], partitions)),
  );
}

function joinByKey<Result>(
  name: string,
  kind: JoinKind,
  left: RDDBase,
  right: unknown,
  partitions?: Partitions<never>,
): RDD<Result> {
  const origin = originOf(name);
  const sides = [left.node, nodeOf(left.context, name, right)];
  const partitioning = partitioningFor(origin, sides, partitions);
  return left.derive(byKeyNode(origin, join, sides, { partitioning, dataFor: () => kind }));
}

/**
 * The transformations of `[key, value]` pairs. Keys are compared by value. Operations by key shuffle, unless the RDD is
 * already partitioned that way, and spill to disk when memory is short.
 */
export abstract class PairTransformations<out T> extends Shuffling<T> {
  /** The key of each pair. */
  keys<K>(this: Pairs<K, unknown>): RDD<K> {
    return this.derive(recordNode(originOf("keys"), this.node, "keys"));
  }

  /** The value of each pair. */
  values<V>(this: Pairs<unknown, V>): RDD<V> {
    return this.derive(recordNode(originOf("values"), this.node, "values"));
  }

  /**
   * Applies `fn` to the value of each pair. Unlike `map`, it keeps the partitioning.
   *
   * @example
   * ```ts
   * const prices = sc.parallelize([["tea", 3], ["oats", 2]]);
   * await prices.mapValues((price) => price * 100).collect(); // => [["tea", 300], ["oats", 200]]
   * ```
   */
  mapValues<K, V, U>(this: Pairs<K, V>, fn: (value: V) => Inferred<U>): RDD<[K, U]> {
    return this.mapRecords("mapValues", fn);
  }

  /** Pairs each key with each of the values that `fn` returns. It keeps the partitioning. */
  flatMapValues<K, V, U extends Anything>(this: Pairs<K, V>, fn: (value: V) => Iterable<Inferred<U>>): RDD<[K, U]> {
    return this.mapRecords("flatMapValues", fn);
  }

  /**
   * Merges the values of each key with `fn`, which must be associative. It shuffles, unless the RDD is already
   * partitioned that way, and combines values on the map side first.
   *
   * @example
   * ```ts
   * const counts = sc.parallelize(["b", "a", "b"]).map((word) => [word, 1]).reduceByKey((a, b) => a + b);
   * await counts.sortByKey().collect(); // => [["a", 1], ["b", 2]]
   * ```
   */
  reduceByKey<K, V>(this: Pairs<K, V>, fn: (a: V, b: V) => Merged<V>, partitions?: KeyPartitions<K>): RDD<[K, V]> {
    return combined("reduceByKey", this, { mergeValue: fn, mergeCombined: fn }, partitions);
  }

  /**
   * Like `reduceByKey`, with a start value. Each key starts from its own copy of `zero` in each partition, so `fn` may
   * mutate it.
   */
  foldByKey<K, V>(
    this: Pairs<K, V>,
    zero: NoInfer<V>,
    fn: (a: V, b: V) => Merged<V>,
    partitions?: KeyPartitions<K>,
  ): RDD<[K, V]> {
    return combined("foldByKey", this, { zero: [zero], mergeValue: fn, mergeCombined: fn }, partitions);
  }

  /**
   * Like `foldByKey`, for a result of another type. `seqOp` adds a value to a partial result, and `combOp` merges two
   * partial results.
   *
   * @example
   * ```ts
   * const scores = sc.parallelize([["ada", 4], ["ada", 8]]);
   * const sumsAndCounts = scores.aggregateByKey(
   *   [0, 0],
   *   ([sum, count], score) => [sum + score, count + 1],
   *   (a, b) => [a[0] + b[0], a[1] + b[1]],
   * );
   * await sumsAndCounts.collect(); // => [["ada", [12, 2]]]
   * ```
   */
  aggregateByKey<K, V, U>(
    this: Pairs<K, V>,
    zero: Inferred<U>,
    seqOp: (sum: U, value: V) => Merged<U>,
    combOp: (a: U, b: U) => Merged<U>,
    partitions?: KeyPartitions<K>,
  ): RDD<[K, U]> {
    return combined("aggregateByKey", this, { zero: [zero], mergeValue: seqOp, mergeCombined: combOp }, partitions);
  }

  /**
   * The general aggregation by key. In each partition, `createCombiner` turns a key's first value into a combiner, and
   * `mergeValue` adds the others. After the shuffle, `mergeCombiners` merges the partitions' combiners.
   *
   * @example
   * ```ts
   * const tags = sc.parallelize([["post", "a"], ["post", "b"], ["post", "a"]]).combineByKey(
   *   (tag) => new Set([tag]),
   *   (set, tag) => set.add(tag),
   *   (a, b) => new Set([...a, ...b]),
   * );
   * await tags.collect(); // => [["post", new Set(["a", "b"])]]
   * ```
   */
  combineByKey<K, V, C>(
    this: Pairs<K, V>,
    createCombiner: (value: V) => Inferred<C>,
    mergeValue: (combined: Grown<C>, value: V) => Merged<Grown<C>>,
    mergeCombiners: (a: Grown<C>, b: Grown<C>) => Merged<Grown<C>>,
    partitions?: KeyPartitions<K>,
  ): RDD<[K, Grown<C>]>;
  /** The same, for generic code in which TypeScript cannot tell whether `C` is an array. */
  combineByKey<K, V, C>(
    this: Pairs<K, V>,
    createCombiner: (value: V) => Inferred<C>,
    mergeValue: (combined: C, value: V) => C,
    mergeCombiners: (a: C, b: C) => C,
    partitions?: KeyPartitions<K>,
  ): RDD<[K, C]>;
  combineByKey(
    createCombiner: unknown,
    mergeValue: unknown,
    mergeCombiners: unknown,
    partitions?: Partitions<never>,
  ): RDD<unknown> {
    return combined(
      "combineByKey",
      this,
      { create: createCombiner, mergeValue, mergeCombined: mergeCombiners },
      partitions,
    );
  }

  /**
   * Collects the values of each key, in their order. Every value is shuffled, and each key's values must fit in a
   * worker's memory, so prefer `reduceByKey` for an aggregate.
   *
   * @example
   * ```ts
   * const pairs = sc.parallelize([["a", 1], ["b", 2], ["a", 3]]);
   * await pairs.groupByKey().sortByKey().collect(); // => [["a", [1, 3]], ["b", [2]]]
   * ```
   */
  groupByKey<K, V>(this: Pairs<K, V>, partitions?: KeyPartitions<K>): RDD<[K, V[]]> {
    const origin = originOf("groupByKey");
    const partitioning = partitioningFor(origin, [this.node], partitions);
    return this.derive(byKeyNode(origin, group, [this.node], { partitioning }));
  }

  /**
   * A stable sort by key. It shuffles, and computes the RDD twice: first to sample the keys.
   *
   * @example
   * ```ts
   * await sc.parallelize([["a", 1], ["b", 2]]).sortByKey(false).collect(); // => [["b", 2], ["a", 1]]
   * ```
   */
  sortByKey<K, V>(this: Pairs<K, V>, ascending?: boolean, options?: SortOptions<K>): RDD<[K, V]>;
  sortByKey<K, V>(
    this: Pairs<K, V>,
    ascending?: boolean,
    numPartitions?: number,
    options?: SortOptions<K>,
  ): RDD<[K, V]>;
  sortByKey<K, V>(
    this: Pairs<K, V>,
    ascending = true,
    count?: number | SortOptions<K>,
    options?: SortOptions<K>,
  ): RDD<[K, V]> {
    return this.derive(sortedByKey(originOf("sortByKey"), this.node, ascending, count, options));
  }

  /**
   * Shuffles the pairs by key. Later operations by key, and joins with an RDD that is partitioned the same way, then
   * need no shuffle.
   */
  partitionBy<K, V>(this: Pairs<K, V>, partitions: KeyPartitions<K>): RDD<[K, V]> {
    const origin = originOf("partitionBy");
    return this.derive(partitioned(origin, this.node, partitioningFor(origin, [this.node], partitions)));
  }

  /** Like `partitionBy`, and also sorts each partition by key. */
  repartitionAndSortWithinPartitions<K, V>(
    this: Pairs<K, V>,
    partitions: KeyPartitions<K>,
    options: SortOptions<K> = {},
  ): RDD<[K, V]> {
    const origin = originOf("repartitionAndSortWithinPartitions");
    const partitioning = partitioningFor(origin, [this.node], partitions);
    const args = orderingOf(origin.name, true, options);
    return this.derive(
      operatorNode(origin, sortPairs, [partitioned(origin, this.node, partitioning)], { args, partitioning }),
    );
  }

  /**
   * For each key that is in any of the RDDs, an array of its values in each RDD. It shuffles as `join` does.
   *
   * @example
   * ```ts
   * const left = sc.parallelize([["a", 1], ["a", 2]]);
   * await left.cogroup(sc.parallelize([["a", "x"]])).collect(); // => [["a", [[1, 2], ["x"]]]]
   * ```
   */
  cogroup<K, V, W>(this: Pairs<K, V>, other: Pairs<K, W>, partitions?: KeyPartitions<K>): RDD<[K, [V[], W[]]]>;
  cogroup<K, V, W, X>(
    this: Pairs<K, V>,
    second: Pairs<K, W>,
    third: Pairs<K, X>,
    partitions?: KeyPartitions<K>,
  ): RDD<[K, [V[], W[], X[]]]>;
  cogroup<K, V, W, X, Y>(
    this: Pairs<K, V>,
    second: Pairs<K, W>,
    third: Pairs<K, X>,
    fourth: Pairs<K, Y>,
    partitions?: KeyPartitions<K>,
  ): RDD<[K, [V[], W[], X[], Y[]]]>;
  cogroup(...others: unknown[]): RDD<unknown> {
    const origin = originOf("cogroup");
    const partitions =
      others.length > 1 && !(others.at(-1) instanceof RDDBase) ? (others.pop() as Partitions) : undefined;
    const sides = [this, others[0], ...others.slice(1)].map((rdd) => nodeOf(this.context, "cogroup", rdd));
    return this.derive(byKeyNode(origin, cogroup, sides, { partitioning: partitioningFor(origin, sides, partitions) }));
  }

  /**
   * An inner join: `[key, [left, right]]` for every two records with the same key. Each side is shuffled, unless it is
   * already partitioned as the result will be.
   *
   * @example
   * ```ts
   * const names = sc.parallelize([[1, "Ada"], [2, "Bo"]]);
   * const orders = sc.parallelize([[1, "tea"]]);
   * await names.join(orders).collect(); // => [[1, ["Ada", "tea"]]]
   * ```
   */
  join<K, V, W>(this: Pairs<K, V>, other: Pairs<K, W>, partitions?: KeyPartitions<K>): RDD<[K, [V, W]]> {
    return joinByKey("join", { keepsLeft: false, keepsRight: false }, this, other, partitions);
  }

  /**
   * Like `join`, but a record of this RDD that has no match is kept, with `null` on the right.
   *
   * @example
   * ```ts
   * const names = sc.parallelize([[1, "Ada"], [2, "Bo"]]);
   * const orders = sc.parallelize([[1, "tea"]]);
   * await names.leftOuterJoin(orders).sortByKey().collect(); // => [[1, ["Ada", "tea"]], [2, ["Bo", null]]]
   * ```
   */
  leftOuterJoin<K, V, W>(
    this: Pairs<K, V>,
    other: Pairs<K, W>,
    partitions?: KeyPartitions<K>,
  ): RDD<[K, [V, W | null]]> {
    return joinByKey("leftOuterJoin", { keepsLeft: true, keepsRight: false }, this, other, partitions);
  }

  /** Like `join`, but a record of `other` that has no match is kept, with `null` on the left. */
  rightOuterJoin<K, V, W>(
    this: Pairs<K, V>,
    other: Pairs<K, W>,
    partitions?: KeyPartitions<K>,
  ): RDD<[K, [V | null, W]]> {
    return joinByKey("rightOuterJoin", { keepsLeft: false, keepsRight: true }, this, other, partitions);
  }

  /** Like `join`, but a record of either side that has no match is kept, with `null` on the other side. */
  fullOuterJoin<K, V, W>(
    this: Pairs<K, V>,
    other: Pairs<K, W>,
    partitions?: KeyPartitions<K>,
  ): RDD<[K, [V | null, W | null]]> {
    return joinByKey("fullOuterJoin", { keepsLeft: true, keepsRight: true }, this, other, partitions);
  }

  /** The pairs whose key is not in `other`. It shuffles as `join` does. */
  subtractByKey<K, V>(this: Pairs<K, V>, other: Pairs<K, unknown>, partitions?: KeyPartitions<K>): RDD<[K, V]> {
    const origin = originOf("subtractByKey");
    const sides = [this.node, nodeOf(this.context, "subtractByKey", other)];
    const partitioning = partitioningFor(origin, [this.node], partitions);
    return this.derive(byKeyNode(origin, subtractByKey, sides, { partitioning }));
  }
}
