import { partitionCountOf } from "../../plan/node.js";
import { originOf } from "../../plan/origin.js";
import { sumOf } from "../../support/arrays.js";
import { MillraceError } from "../../support/errors.js";
import { checkBoolean, checkFunction, checkOptions, checkWholeNumber } from "../../support/options.js";
import { show } from "../../support/show.js";
import { mapAsync, type AsyncMapping } from "../../task/operators/map-async.js";
import { glom, mapPartitions, type PartitionFunction } from "../../task/operators/partitions.js";
import { pipe } from "../../task/operators/pipe.js";
import { sampleBand, sampleRepeating } from "../../task/operators/sample.js";
import { zip, zipWithUniqueId } from "../../task/operators/zip.js";
import { randomSeed } from "../../task/random.js";
import { checkNumber } from "../arguments.js";
import { cartesianNode, equalCounts, operatorNode, unionNode } from "../../builders/narrow.js";
import { nodeOf, RDDBase } from "./base.js";
import type { RDD } from "./rdd.js";
import type { Anything, Inferred, PartitionResult } from "./types.js";
import { guardOf } from "../../streaming/record-errors/record-guard.js";

const DEFAULT_CONCURRENCY = 8;

/** The transformations that need no shuffle. */
export abstract class Transformations<out T> extends RDDBase {
  /**
   * Applies `fn` to each record. It needs no shuffle, and consecutive per-record steps are fused into one loop.
   *
   * @example
   * ```ts
   * await sc.parallelize([1, 2, 3]).map((n) => n * 2).collect(); // => [2, 4, 6]
   * ```
   */
  map<U>(fn: (record: T) => Inferred<U>): RDD<U> {
    return this.mapRecords("map", fn);
  }

  /**
   * Replaces each record with the records that `fn` returns, as an array or any other iterable, such as a generator.
   *
   * @example
   * ```ts
   * const lines = sc.parallelize(["to be", "or not"]);
   * await lines.flatMap((line) => line.split(" ")).collect(); // => ["to", "be", "or", "not"]
   * ```
   */
  flatMap<U extends Anything>(fn: (record: T) => Iterable<Inferred<U>>): RDD<U> {
    return this.mapRecords("flatMap", fn);
  }

  /** Keeps the records that pass a type guard, and narrows the record type. */
  filter<Kept extends T>(fn: (record: T) => record is Kept): RDD<Kept>;
  /**
   * Keeps the records for which `fn` returns a truthy value.
   *
   * @example
   * ```ts
   * await sc.range(5).filter((n) => n % 2 === 0).collect(); // => [0, 2, 4]
   * ```
   */
  filter(fn: (record: T) => unknown): RDD<T>;
  filter(fn: (record: T) => unknown): RDD<T> {
    return this.mapRecords("filter", fn);
  }

  /**
   * Turns each record into the pair `[fn(record), record]`.
   *
   * @example
   * ```ts
   * await sc.parallelize(["mill", "weir"]).keyBy((word) => word[0]).collect(); // => [["m", "mill"], ["w", "weir"]]
   * ```
   */
  keyBy<K>(fn: (record: T) => Inferred<K>): RDD<[K, T]> {
    return this.mapRecords("keyBy", fn);
  }

  /**
   * A `map` whose function may return a promise. Each worker runs up to `concurrency` calls at once, 8 by default. The
   * records keep their order.
   *
   * @example
   * ```ts
   * const urls = sc.textFile("urls.txt");
   * const statuses = urls.mapAsync(async (url) => (await fetch(url)).status, { concurrency: 16 });
   * ```
   */
  mapAsync<U>(
    fn: (record: T) => PromiseLike<Inferred<U>> | Inferred<U>,
    options: { readonly concurrency?: number | undefined } = {},
  ): RDD<U> {
    checkFunction("mapAsync", fn);
    checkOptions("mapAsync", options, ["concurrency"]);
    const concurrency = checkWholeNumber("concurrency", options.concurrency ?? DEFAULT_CONCURRENCY, 1);
    const guard = guardOf(this.node);
    const args = { fn, concurrency, isGuarded: !!guard } as AsyncMapping;
    const node = operatorNode(originOf("mapAsync"), mapAsync, [this.node], { args });
    return this.derive(guard?.watch(node) ?? node);
  }

  /**
   * Calls `fn` once for each partition, with an iterator of its records. `fn` may be async, a generator, or both. Pass
   * `preservesPartitioning` if the records are pairs and `fn` keeps their keys, to avoid a later shuffle.
   *
   * @example
   * ```ts
   * const numbers = sc.parallelize([1, 2, 3, 4], 2);
   * await numbers.mapPartitions((records) => [Math.max(...records)]).collect(); // => [2, 4]
   * ```
   */
  mapPartitions<U extends Anything>(
    fn: (records: IterableIterator<T>) => PartitionResult<Inferred<U>>,
    preservesPartitioning = false,
  ): RDD<U> {
    return this.mapEachPartition("mapPartitions", { fn, takesIndex: false }, preservesPartitioning);
  }

  /** Like `mapPartitions`, and `fn` also receives the partition's index. */
  mapPartitionsWithIndex<U extends Anything>(
    fn: (index: number, records: IterableIterator<T>) => PartitionResult<Inferred<U>>,
    preservesPartitioning = false,
  ): RDD<U> {
    return this.mapEachPartition("mapPartitionsWithIndex", { fn, takesIndex: true }, preservesPartitioning);
  }

  /**
   * Turns each partition into one record: the array of its records, which must fit in a worker's memory.
   *
   * @example
   * ```ts
   * await sc.parallelize([1, 2, 3, 4], 2).glom().collect(); // => [[1, 2], [3, 4]]
   * ```
   */
  glom(): RDD<T[]> {
    return this.derive(operatorNode(originOf("glom"), glom, [this.node], {}));
  }

  /**
   * The records of both RDDs, with duplicates. It needs no shuffle.
   *
   * @example
   * ```ts
   * await sc.parallelize([1, 2]).union(sc.parallelize([2, 3])).collect(); // => [1, 2, 2, 3]
   * ```
   */
  union<U = T>(other: RDD<U>): RDD<T | U> {
    return this.derive(unionNode(originOf("union"), [this.node, nodeOf(this.context, "union", other)]));
  }

  /** Pairs every record of this RDD with every record of `other`. */
  cartesian<U>(other: RDD<U>): RDD<[T, U]> {
    return this.derive(cartesianNode(originOf("cartesian"), this.node, nodeOf(this.context, "cartesian", other)));
  }

  /** Pairs records by position. Both RDDs need the same number of partitions, and of records in each partition. */
  zip<U>(other: RDD<U>): RDD<[T, U]> {
    const origin = originOf("zip");
    const parents = [this.node, nodeOf(this.context, "zip", other)];
    return this.derive(operatorNode(origin, zip, parents, { countPartitions: equalCounts(origin) }));
  }

  /** Calls `fn` for each pair of partitions that have the same index. Both RDDs need the same number of partitions. */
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

  /** Pairs each record with a unique number. Unlike `zipWithIndex` it needs no extra pass, so the numbers have gaps. */
  zipWithUniqueId(): RDD<[T, number]> {
    const { node } = this;
    const dataFor = (): number => partitionCountOf(node);
    return this.derive(operatorNode(originOf("zipWithUniqueId"), zipWithUniqueId, [node], { dataFor }));
  }

  /**
   * Keeps each record with probability `fraction`. With replacement, `fraction` is the mean number of copies of each
   * record. The size is approximate; `takeSample` returns an exact one.
   */
  sample(withReplacement: boolean, fraction: number, seed: number = randomSeed()): RDD<T> {
    checkBoolean("The first argument of sample, withReplacement,", withReplacement);
    checkNumber("The fraction given to sample", fraction, 0, withReplacement ? Infinity : 1);
    checkNumber("The seed", seed);
    if (!withReplacement) return this.sampleRange("sample", seed, 0, fraction);
    const { node } = this;
    const dataFor = (): { seed: number; meanCopies: number } => ({ seed, meanCopies: fraction });
    return this.derive(
      operatorNode(originOf("sample"), sampleRepeating, [node], { dataFor, partitioning: node.partitioning }),
    );
  }

  /**
   * Splits the records at random into one RDD for each weight. Every record is in exactly one of the RDDs.
   *
   * @example
   * ```ts
   * const [training, test] = sc.range(1000).randomSplit([0.8, 0.2]);
   * (await training.count()) + (await test.count()); // => 1000
   * ```
   */
  randomSplit(weights: readonly number[], seed: number = randomSeed()): RDD<T>[] {
    checkNumber("The seed", seed);
    const total = Array.isArray(weights)
      ? sumOf(weights, (weight) => checkNumber("A weight of randomSplit", weight, 0))
      : 0;
    if (total === 0) throw new MillraceError(`randomSplit needs weights such as [0.8, 0.2], but got ${show(weights)}.`);
    let before = 0;
    return weights.map((weight) => this.sampleRange("randomSplit", seed, before / total, (before += weight) / total));
  }

  /**
   * Runs a program for each partition, with no shell. Records are written to its standard input as lines, and the lines
   * of its standard output are the new records. An exit status other than 0 fails the task.
   *
   * @example
   * ```ts
   * await sc.parallelize(["mill", "race"]).pipe(["tr", "a-z", "A-Z"]).collect(); // => ["MILL", "RACE"]
   * ```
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

  /** Draws a number in [0, 1) for each record, and keeps those whose number is in [from, to). */
  private sampleRange(name: string, seed: number, from: number, to: number): RDD<T> {
    const { node } = this;
    const { partitioning } = node;
    return this.derive(
      operatorNode(originOf(name), sampleBand, [node], { dataFor: () => ({ seed, from, to }), partitioning }),
    );
  }
}
