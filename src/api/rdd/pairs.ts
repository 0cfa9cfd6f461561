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

type Pairs<K, V> = RDD<Pair<K, V>>;
/** The keys say what their type is. A partitioner that takes any key must not widen it. */
type KeyPartitions<K> = Partitions<NoInfer<K>>;

function combined<Result>(
  name: string,
  rdd: RDDBase,
  how: object,
  partitions: Partitions<never> | undefined,
): RDD<Result> {
  for (const [role, fn] of Object.entries(how)) if (role !== "zero") checkFunction(name, fn);
  const origin = originOf(name);
  return rdd.derive(
    combinedNode(origin, rdd.node, how as Aggregation, partitioningFor(origin, [rdd.node], partitions)),
  );
}

function joined<Result>(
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
 * The transformations of `[key, value]` pairs. Keys are equal by value. Those that bring a key's values together
 * shuffle, unless the RDD is partitioned that way already, and spill to disk when memory is short.
 */
export abstract class PairTransformations<out T> extends Shuffling<T> {
  keys<K>(this: Pairs<K, unknown>): RDD<K> {
    return this.derive(recordNode(originOf("keys"), this.node, "keys"));
  }

  values<V>(this: Pairs<unknown, V>): RDD<V> {
    return this.derive(recordNode(originOf("values"), this.node, "values"));
  }

  /** Unlike `map`, it keeps the partitioning. */
  mapValues<K, V, U>(this: Pairs<K, V>, fn: (value: V) => Inferred<U>): RDD<[K, U]> {
    return this.fused("mapValues", fn);
  }

  flatMapValues<K, V, U extends Anything>(this: Pairs<K, V>, fn: (value: V) => Iterable<Inferred<U>>): RDD<[K, U]> {
    return this.fused("flatMapValues", fn);
  }

  /** `fn` must be associative. Values are combined before the shuffle too. */
  reduceByKey<K, V>(this: Pairs<K, V>, fn: (a: V, b: V) => Merged<V>, partitions?: KeyPartitions<K>): RDD<[K, V]> {
    return combined("reduceByKey", this, { mergeValue: fn, mergeCombined: fn }, partitions);
  }

  /** Each key starts from its own copy of `zero` in each partition, so `fn` may change it. */
  foldByKey<K, V>(
    this: Pairs<K, V>,
    zero: NoInfer<V>,
    fn: (a: V, b: V) => Merged<V>,
    partitions?: KeyPartitions<K>,
  ): RDD<[K, V]> {
    return combined("foldByKey", this, { zero: [zero], mergeValue: fn, mergeCombined: fn }, partitions);
  }

  /** Like `foldByKey`, for a result of another type: `seqOp` adds a value to one, and `combOp` merges two. */
  aggregateByKey<K, V, U>(
    this: Pairs<K, V>,
    zero: Inferred<U>,
    seqOp: (sum: U, value: V) => Merged<U>,
    combOp: (a: U, b: U) => Merged<U>,
    partitions?: KeyPartitions<K>,
  ): RDD<[K, U]> {
    return combined("aggregateByKey", this, { zero: [zero], mergeValue: seqOp, mergeCombined: combOp }, partitions);
  }

  combineByKey<K, V, C>(
    this: Pairs<K, V>,
    createCombiner: (value: V) => Inferred<C>,
    mergeValue: (combined: Grown<C>, value: V) => Merged<Grown<C>>,
    mergeCombiners: (a: Grown<C>, b: Grown<C>) => Merged<Grown<C>>,
    partitions?: KeyPartitions<K>,
  ): RDD<[K, Grown<C>]>;
  /** For generic code, in which `C` is not known to be a list or not. */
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

  /** Every value crosses the shuffle, and each key's values must fit in a worker's memory. They keep their order. */
  groupByKey<K, V>(this: Pairs<K, V>, partitions?: KeyPartitions<K>): RDD<[K, V[]]> {
    const origin = originOf("groupByKey");
    const partitioning = partitioningFor(origin, [this.node], partitions);
    return this.derive(byKeyNode(origin, group, [this.node], { partitioning }));
  }

  /** A stable sort. It reads the RDD twice: first for a sample of the keys. */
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

  /** Later steps by key, and joins with an RDD partitioned alike, then need no shuffle. */
  partitionBy<K, V>(this: Pairs<K, V>, partitions: KeyPartitions<K>): RDD<[K, V]> {
    const origin = originOf("partitionBy");
    return this.derive(partitioned(origin, this.node, partitioningFor(origin, [this.node], partitions)));
  }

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

  /** For each key of any of the RDDs, its values in each. */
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

  /** `[key, [left, right]]` for each two records with the same key. */
  join<K, V, W>(this: Pairs<K, V>, other: Pairs<K, W>, partitions?: KeyPartitions<K>): RDD<[K, [V, W]]> {
    return joined("join", { keepsLeft: false, keepsRight: false }, this, other, partitions);
  }

  /** A record of this RDD that has no match is kept, with `null` on the right. */
  leftOuterJoin<K, V, W>(
    this: Pairs<K, V>,
    other: Pairs<K, W>,
    partitions?: KeyPartitions<K>,
  ): RDD<[K, [V, W | null]]> {
    return joined("leftOuterJoin", { keepsLeft: true, keepsRight: false }, this, other, partitions);
  }

  rightOuterJoin<K, V, W>(
    this: Pairs<K, V>,
    other: Pairs<K, W>,
    partitions?: KeyPartitions<K>,
  ): RDD<[K, [V | null, W]]> {
    return joined("rightOuterJoin", { keepsLeft: false, keepsRight: true }, this, other, partitions);
  }

  fullOuterJoin<K, V, W>(
    this: Pairs<K, V>,
    other: Pairs<K, W>,
    partitions?: KeyPartitions<K>,
  ): RDD<[K, [V | null, W | null]]> {
    return joined("fullOuterJoin", { keepsLeft: true, keepsRight: true }, this, other, partitions);
  }

  /** The pairs whose key is not in `other`. */
  subtractByKey<K, V>(this: Pairs<K, V>, other: Pairs<K, unknown>, partitions?: KeyPartitions<K>): RDD<[K, V]> {
    const origin = originOf("subtractByKey");
    const sides = [this.node, nodeOf(this.context, "subtractByKey", other)];
    const partitioning = partitioningFor(origin, [this.node], partitions);
    return this.derive(byKeyNode(origin, subtractByKey, sides, { partitioning }));
  }
}
