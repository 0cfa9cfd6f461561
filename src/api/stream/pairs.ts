import type { Partitions } from "../../builders/shuffles.js";
import { RDDBase } from "../rdd/base.js";
import type { RDD } from "../rdd/rdd.js";
import type { Anything, Grown, Inferred, Merged, Pair } from "../rdd/types.js";
import { Stateless } from "./base.js";
import type { DStream } from "./dstream.js";

export type PairStream<K, V> = DStream<Pair<K, V>>;

/** Another stream, whose batch of the same time is used, or an RDD, which is used for every batch. */
type Other<K, W> = PairStream<K, W> | RDD<Pair<K, W>>;

/** The steps for a stream of `[key, value]` pairs that treat each batch alone. */
export abstract class PairSteps<out T> extends Stateless<T> {
  keys<K>(this: PairStream<K, unknown>): DStream<K> {
    return this.each("keys", (rdd) => rdd.keys());
  }

  values<V>(this: PairStream<unknown, V>): DStream<V> {
    return this.each("values", (rdd) => rdd.values());
  }

  mapValues<K, V, U>(this: PairStream<K, V>, fn: (value: V) => Inferred<U>): DStream<[K, U]> {
    return this.each("mapValues", (rdd) => rdd.mapValues<K, V, U>(fn));
  }

  flatMapValues<K, V, U extends Anything>(
    this: PairStream<K, V>,
    fn: (value: V) => Iterable<Inferred<U>>,
  ): DStream<[K, U]> {
    return this.each("flatMapValues", (rdd) => rdd.flatMapValues<K, V, U>(fn));
  }

  reduceByKey<K, V>(
    this: PairStream<K, V>,
    fn: (a: V, b: V) => Merged<V>,
    partitions?: Partitions<NoInfer<K>>,
  ): DStream<[K, V]> {
    return this.each("reduceByKey", (rdd) => rdd.reduceByKey(fn, partitions ?? this.defaultPartitions));
  }

  groupByKey<K, V>(this: PairStream<K, V>, partitions?: Partitions<NoInfer<K>>): DStream<[K, V[]]> {
    return this.each("groupByKey", (rdd) => rdd.groupByKey(partitions ?? this.defaultPartitions));
  }

  combineByKey<K, V, C>(
    this: PairStream<K, V>,
    createCombiner: (value: V) => Inferred<C>,
    mergeValue: (combined: Grown<C>, value: V) => Merged<Grown<C>>,
    mergeCombiners: (a: Grown<C>, b: Grown<C>) => Merged<Grown<C>>,
    partitions?: Partitions<NoInfer<K>>,
  ): DStream<[K, Grown<C>]> {
    return this.each("combineByKey", (rdd) =>
      rdd.combineByKey<K, V, C>(createCombiner, mergeValue, mergeCombiners, partitions ?? this.defaultPartitions),
    );
  }

  cogroup<K, V, W>(
    this: PairStream<K, V>,
    other: Other<K, W>,
    partitions?: Partitions<NoInfer<K>>,
  ): DStream<[K, [V[], W[]]]> {
    return this.byKeyWith("cogroup", other, partitions);
  }

  /** A fixed RDD is shuffled once, not for every batch. */
  join<K, V, W>(this: PairStream<K, V>, other: Other<K, W>, partitions?: Partitions<NoInfer<K>>): DStream<[K, [V, W]]> {
    return this.byKeyWith("join", other, partitions);
  }

  leftOuterJoin<K, V, W>(
    this: PairStream<K, V>,
    other: Other<K, W>,
    partitions?: Partitions<NoInfer<K>>,
  ): DStream<[K, [V, W | null]]> {
    return this.byKeyWith("leftOuterJoin", other, partitions);
  }

  rightOuterJoin<K, V, W>(
    this: PairStream<K, V>,
    other: Other<K, W>,
    partitions?: Partitions<NoInfer<K>>,
  ): DStream<[K, [V | null, W]]> {
    return this.byKeyWith("rightOuterJoin", other, partitions);
  }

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
    return this.eachWith(method, prepared, (rdd, others) => rdd[method as "join"](others, partitions) as RDD<Result>);
  }
}
