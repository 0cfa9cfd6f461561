import { partitionCountOf } from "../../plan/node.js";
import { originOf } from "../../plan/origin.js";
import { sumOf } from "../../support/arrays.js";
import { MillraceError } from "../../support/errors.js";
import { checkFunction, checkOptions, checkWholeNumber } from "../../support/options.js";
import { show } from "../../support/show.js";
import { mapAsync, type AsyncMapping } from "../../task/operators/map-async.js";
import { glom, mapPartitions, type PartitionFunction } from "../../task/operators/partitions.js";
import { pipe } from "../../task/operators/pipe.js";
import { sampleBand, sampleRepeating } from "../../task/operators/sample.js";
import { zip, zipWithUniqueId } from "../../task/operators/zip.js";
import { randomSeed } from "../../task/random.js";
import { checkBoolean, checkNumber } from "../arguments.js";
import { cartesianNode, equalCounts, operatorNode, unionNode } from "../../builders/narrow.js";
import { nodeOf, RDDBase } from "./base.js";
import type { RDD } from "./rdd.js";
import type { Anything, Inferred, PartitionResult } from "./types.js";

const DEFAULT_CONCURRENCY = 8;

/** The transformations that need no shuffle. */
export abstract class Transformations<out T> extends RDDBase {
  map<U>(fn: (record: T) => Inferred<U>): RDD<U> {
    return this.fused("map", fn);
  }

  /** `fn` returns an array or any other iterable, such as a generator. */
  flatMap<U extends Anything>(fn: (record: T) => Iterable<Inferred<U>>): RDD<U> {
    return this.fused("flatMap", fn);
  }

  filter<Kept extends T>(fn: (record: T) => record is Kept): RDD<Kept>;
  filter(fn: (record: T) => unknown): RDD<T>;
  filter(fn: (record: T) => unknown): RDD<T> {
    return this.fused("filter", fn);
  }

  /** Makes `[fn(record), record]` pairs. */
  keyBy<K>(fn: (record: T) => Inferred<K>): RDD<[K, T]> {
    return this.fused("keyBy", fn);
  }

  /** A `map` that awaits. Each worker has up to `concurrency` calls open, 8 by default, and keeps the records' order. */
  mapAsync<U>(
    fn: (record: T) => PromiseLike<Inferred<U>> | Inferred<U>,
    options: { readonly concurrency?: number | undefined } = {},
  ): RDD<U> {
    checkFunction("mapAsync", fn);
    checkOptions("mapAsync", options, ["concurrency"]);
    const concurrency = checkWholeNumber("concurrency", options.concurrency ?? DEFAULT_CONCURRENCY, 1);
    const args = { fn, concurrency } as AsyncMapping;
    return this.derive(operatorNode(originOf("mapAsync"), mapAsync, [this.node], { args }));
  }

  /**
   * Calls `fn` once for each partition. It may be async, a generator, or both.
   * Pass `preservesPartitioning` if the records are pairs and `fn` keeps their keys.
   */
  mapPartitions<U extends Anything>(
    fn: (records: IterableIterator<T>) => PartitionResult<Inferred<U>>,
    preservesPartitioning = false,
  ): RDD<U> {
    return this.mapEachPartition("mapPartitions", { fn, takesIndex: false }, preservesPartitioning);
  }

  mapPartitionsWithIndex<U extends Anything>(
    fn: (index: number, records: IterableIterator<T>) => PartitionResult<Inferred<U>>,
    preservesPartitioning = false,
  ): RDD<U> {
    return this.mapEachPartition("mapPartitionsWithIndex", { fn, takesIndex: true }, preservesPartitioning);
  }

  /** Makes each partition one record: an array. */
  glom(): RDD<T[]> {
    return this.derive(operatorNode(originOf("glom"), glom, [this.node], {}));
  }

  /** The records of both, with duplicates. */
  union<U = T>(other: RDD<U>): RDD<T | U> {
    return this.derive(unionNode(originOf("union"), [this.node, nodeOf(this.context, "union", other)]));
  }

  /** Every record of this with every record of `other`. */
  cartesian<U>(other: RDD<U>): RDD<[T, U]> {
    return this.derive(cartesianNode(originOf("cartesian"), this.node, nodeOf(this.context, "cartesian", other)));
  }

  /** Pairs records by position. Both RDDs need the same number of partitions, and of records in each. */
  zip<U>(other: RDD<U>): RDD<[T, U]> {
    const origin = originOf("zip");
    const parents = [this.node, nodeOf(this.context, "zip", other)];
    return this.derive(operatorNode(origin, zip, parents, { countPartitions: equalCounts(origin) }));
  }

  /** Calls `fn` for each pair of partitions that have the same number. */
  zipPartitions<U, V extends Anything>(
    other: RDD<U>,
    fn: (records: IterableIterator<T>, others: IterableIterator<U>) => PartitionResult<Inferred<V>>,
  ): RDD<V> {
    checkFunction("zipPartitions", fn);
    const origin = originOf("zipPartitions");
    const parents = [this.node, nodeOf(this.context, "zipPartitions", other)];
    const args = { fn, takesIndex: false };
    return this.derive(operatorNode(origin, mapPartitions, parents, { args, countPartitions: equalCounts(origin) }));
  }

  /** Like `zipWithIndex`, without its extra pass, and so with gaps between the numbers. */
  zipWithUniqueId(): RDD<[T, number]> {
    const { node } = this;
    const dataFor = (): number => partitionCountOf(node);
    return this.derive(operatorNode(originOf("zipWithUniqueId"), zipWithUniqueId, [node], { dataFor }));
  }

  /** Keeps each record with the chance `fraction`, or with replacement that many times on average. */
  sample(withReplacement: boolean, fraction: number, seed: number = randomSeed()): RDD<T> {
    checkBoolean("The first argument of sample, withReplacement,", withReplacement);
    checkNumber("The fraction given to sample", fraction, 0, withReplacement ? Infinity : 1);
    checkNumber("The seed", seed);
    if (!withReplacement) return this.band("sample", seed, 0, fraction);
    const { node } = this;
    const dataFor = (): { seed: number; meanCopies: number } => ({ seed, meanCopies: fraction });
    return this.derive(
      operatorNode(originOf("sample"), sampleRepeating, [node], { dataFor, partitioning: node.partitioning }),
    );
  }

  /** One RDD for each weight. Every record is in exactly one of them. */
  randomSplit(weights: readonly number[], seed: number = randomSeed()): RDD<T>[] {
    checkNumber("The seed", seed);
    const total = Array.isArray(weights)
      ? sumOf(weights, (weight) => checkNumber("A weight of randomSplit", weight, 0))
      : 0;
    if (total === 0) throw new MillraceError(`randomSplit needs weights such as [0.8, 0.2], but got ${show(weights)}.`);
    let before = 0;
    return weights.map((weight) => this.band("randomSplit", seed, before / total, (before += weight) / total));
  }

  /**
   * Runs a program for each partition, with no shell: records go in as lines, and its lines come out. A status other
   * than 0 fails the task.
   *
   *     rdd.pipe(["tr", "a-z", "A-Z"])
   */
  pipe(command: readonly string[], options: { readonly env?: Readonly<Record<string, string>> } = {}): RDD<string> {
    if (!Array.isArray(command) || !command[0] || command.some((word) => typeof word !== "string")) {
      throw new MillraceError(
        `pipe takes a program and its arguments as a list, such as ["grep", "-i", "love"], but got ${show(command)}.`,
      );
    }
    checkOptions("pipe", options, ["env"]);
    const data = { words: [...command], env: { ...options.env } };
    return this.derive(operatorNode(originOf("pipe"), pipe, [this.node], { dataFor: () => data }));
  }

  private mapEachPartition<U>(name: string, args: PartitionFunction, preservesPartitioning: boolean): RDD<U> {
    checkFunction(name, args.fn);
    checkBoolean(`The second argument of ${name}, preservesPartitioning,`, preservesPartitioning);
    const partitioning = preservesPartitioning ? this.node.partitioning : undefined;
    return this.derive(operatorNode(originOf(name), mapPartitions, [this.node], { args, partitioning }));
  }

  private band(name: string, seed: number, from: number, to: number): RDD<T> {
    const { node } = this;
    const { partitioning } = node;
    return this.derive(
      operatorNode(originOf(name), sampleBand, [node], { dataFor: () => ({ seed, from, to }), partitioning }),
    );
  }
}
