import type { Partitions } from "../../builders/shuffles.js";
import { RDDBase } from "../rdd/base.js";
import type { RDD } from "../rdd/rdd.js";
import type { Anything, Grown, Inferred, Merged, Pair } from "../rdd/types.js";
import { Stateless } from "./base.js";
import type { DStream } from "./dstream.js";

/** A stream of `[key, value]` pairs. */
export type PairStream<K, V> = DStream<Pair<K, V>>;

/** The other side of a join: a stream, whose batch of the same time is used, or an RDD, used for every batch. */
type Other<K, W> = PairStream<K, W> | RDD<Pair<K, W>>;

/** The stateless transformations of a stream of `[key, value]` pairs. */
export abstract class PairSteps<out T> extends Stateless<T> {
  /** The key of each pair. */
  keys<K>(this: PairStream<K, unknown>): DStream<K> {
    return this.transformEach("keys", (rdd) => rdd.keys());
  }

  /** The value of each pair. */
  values<V>(this: PairStream<unknown, V>): DStream<V> {
    return this.transformEach("values", (rdd) => rdd.values());
  }

  /** Applies `fn` to the value of each pair. Unlike `map`, it keeps the partitioning. */
  mapValues<K, V, U>(this: PairStream<K, V>, fn: (value: V) => Inferred<U>): DStream<[K, U]> {
    return this.transformEach("mapValues", (rdd) => rdd.mapValues<K, V, U>(fn));
  }

  /** Pairs each key with each of the values that `fn` returns. It keeps the partitioning. */
  flatMapValues<K, V, U extends Anything>(
    this: PairStream<K, V>,
    fn: (value: V) => Iterable<Inferred<U>>,
  ): DStream<[K, U]> {
    return this.transformEach("flatMapValues", (rdd) => rdd.flatMapValues<K, V, U>(fn));
  }

  /**
   * Merges the values of each key within each batch, with `fn`, which must be associative. It shuffles, and keeps no
   * state between batches.
   *
   * @example
   * ```ts
   * import { testStream } from "millrace/testing";
   *
   * const run = testStream([["a", "a"], ["a"]], (words) =>
   *   words.map((word) => [word, 1]).reduceByKey((a, b) => a + b),
   * );
   * await run.advance("2s");
   * run.batches; // => [[["a", 2]], [["a", 1]]]
   * ```
   */
  reduceByKey<K, V>(
    this: PairStream<K, V>,
    fn: (a: V, b: V) => Merged<V>,
    partitions?: Partitions<NoInfer<K>>,
  ): DStream<[K, V]> {
    return this.transformEach("reduceByKey", (rdd) => rdd.reduceByKey(fn, partitions ?? this.defaultPartitions));
  }

  /** Collects the values of each key within each batch. Every value is shuffled. */
  groupByKey<K, V>(this: PairStream<K, V>, partitions?: Partitions<NoInfer<K>>): DStream<[K, V[]]> {
    return this.transformEach("groupByKey", (rdd) => rdd.groupByKey(partitions ?? this.defaultPartitions));
  }

  /** Applies `RDD.combineByKey` to each batch. It shuffles. */
  combineByKey<K, V, C>(
    this: PairStream<K, V>,
    createCombiner: (value: V) => Inferred<C>,
    mergeValue: (combined: Grown<C>, value: V) => Merged<Grown<C>>,
    mergeCombiners: (a: Grown<C>, b: Grown<C>) => Merged<Grown<C>>,
    partitions?: Partitions<NoInfer<K>>,
  ): DStream<[K, Grown<C>]> {
    return this.transformEach("combineByKey", (rdd) =>
      rdd.combineByKey<K, V, C>(createCombiner, mergeValue, mergeCombiners, partitions ?? this.defaultPartitions),
    );
  }

  /** For each key of each batch, the array of its values here and the array of its values in `other`. It shuffles. */
  cogroup<K, V, W>(
    this: PairStream<K, V>,
    other: Other<K, W>,
    partitions?: Partitions<NoInfer<K>>,
  ): DStream<[K, [V[], W[]]]> {
    return this.byKeyWith("cogroup", other, partitions);
  }

  /**
   * An inner join of each batch with the same batch of another stream, or with a static RDD. A static RDD is shuffled
   * once, and not for every batch, so its files are read once. To follow their changes, use `ssc.lookup`.
   *
   * @example
   * ```ts
   * import { testStream } from "millrace/testing";
   *
   * const run = testStream([[1, 2]], (ids, { sparkContext }) => {
   *   const names = sparkContext.parallelize([[1, "Ada"]]);
   *   return ids.map((id) => [id, "login"]).join(names);
   * });
   * await run.advance("1s");
   * run.batches; // => [[[1, ["login", "Ada"]]]]
   * ```
   */
  join<K, V, W>(this: PairStream<K, V>, other: Other<K, W>, partitions?: Partitions<NoInfer<K>>): DStream<[K, [V, W]]> {
    return this.byKeyWith("join", other, partitions);
  }

  /** Like `join`, but a record of this stream that has no match is kept, with `null` on the right. */
  leftOuterJoin<K, V, W>(
    this: PairStream<K, V>,
    other: Other<K, W>,
    partitions?: Partitions<NoInfer<K>>,
  ): DStream<[K, [V, W | null]]> {
    return this.byKeyWith("leftOuterJoin", other, partitions);
  }

  /** Like `join`, but a record of `other` that has no match is kept, with `null` on the left. */
  rightOuterJoin<K, V, W>(
    this: PairStream<K, V>,
    other: Other<K, W>,
    partitions?: Partitions<NoInfer<K>>,
  ): DStream<[K, [V | null, W]]> {
    return this.byKeyWith("rightOuterJoin", other, partitions);
  }

  /** Like `join`, but a record of either side that has no match is kept, with `null` on the other side. */
  fullOuterJoin<K, V, W>(
    this: PairStream<K, V>,
    other: Other<K, W>,
    partitions?: Partitions<NoInfer<K>>,
  ): DStream<[K, [V | null, W | null]]> {
    return this.byKeyWith("fullOuterJoin", other, partitions);
  }

  private byKeyWith<K, V, W, Result>(
    this: PairStream<K, V>,
    method: "cogroup" | "join" | "leftOuterJoin" | "rightOuterJoin" | "fullOuterJoin",
    other: Other<K, W>,
    partitions: Partitions<NoInfer<K>> = this.defaultPartitions,
  ): DStream<Result> {
    const prepared = other instanceof RDDBase ? other.partitionBy(partitions) : other;
    return this.transformEachWith(
      method,
      prepared,
      (rdd, others) => rdd[method as "join"](others, partitions) as RDD<Result>,
    );
  }
}
