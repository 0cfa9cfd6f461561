import { constantNode } from "../../backends/known-results.js";
import { blocksNode } from "../../builders/inputs.js";
import { operatorNode } from "../../builders/narrow.js";
import { repartitionNode } from "../../builders/shuffles.js";
import { NOT_SERIALIZABLE } from "../../closure/index.js";
import type { PlanNode } from "../../plan/node.js";
import { atCallSite, labelOf, originOf, type Origin } from "../../plan/origin.js";
import { checkStorageLevel, StorageLevel } from "../../plan/storage-level.js";
import type { Batch } from "../../streaming/batch.js";
import type { StreamNode } from "../../streaming/graph.js";
import { MillraceError } from "../../support/errors.js";
import { checkFunction } from "../../support/options.js";
import { show } from "../../support/show.js";
import { plus, withOne } from "../../task/functions.js";
import { count, fold, reduce } from "../../task/operators/actions.js";
import { tryMap } from "../../task/operators/stream.js";
import { nodeOf, RDDBase } from "../rdd/base.js";
import type { RDD } from "../rdd/rdd.js";
import type { Anything, Inferred, PartitionResult } from "../rdd/types.js";
import type { DStream } from "./dstream.js";
import type { StreamingContext } from "./streaming-context.js";

type Merge = (a: unknown, b: unknown) => unknown;

/** Merges partial results into one record, if there are any. */
export function totalNode(origin: Origin, parts: PlanNode, fn: Merge): PlanNode {
  return operatorNode(origin, reduce, [repartitionNode(origin, parts, 1)], { args: fn });
}

/** Adds up the partial `counts` that are made from `records`. */
export function countNode(origin: Origin, { driver, scope }: Batch, records: PlanNode, counts = records): PlanNode {
  const total = operatorNode(origin, fold, [repartitionNode(origin, counts, 1)], { args: { zero: 0, fn: plus } });
  if (!driver.isEmpty(records)) return total;
  driver.checkClosures(total);
  return constantNode(origin, 0, scope);
}

/** The stateless transformations. Each applies the RDD method of the same name to every batch. */
export abstract class Stateless<out T> {
  /** @internal */
  readonly node: StreamNode;

  /** @internal */
  constructor(
    /** The StreamingContext that this stream belongs to. */
    readonly context: StreamingContext,
    node: StreamNode,
  ) {
    this.node = context.graph.add(node);
  }

  /** The milliseconds from one of this stream's RDDs to the next: the batch interval, or a window's slide. */
  get slideDuration(): number {
    return this.node.slideMs;
  }

  /**
   * Applies `fn` to each record, on the workers. If `fn` keeps throwing, the stream stops; see `tryMap` and `onRecordError`.
   *
   * @example
   * ```ts
   * import { testStream } from "millrace/testing";
   *
   * const run = testStream([[1, 2], [3]], (numbers) => numbers.map((n) => n * 10));
   * await run.advance("2s");
   * run.batches; // => [[10, 20], [30]]
   * ```
   */
  map<U>(fn: (record: T) => Inferred<U>): DStream<U> {
    return this.transformEach("map", (rdd) => rdd.map<U>(fn));
  }

  /**
   * Replaces each record with the records that `fn` returns, as an array or any other iterable.
   *
   * @example
   * ```ts
   * const words = ssc.textFileStream("landing").flatMap((line) => line.split(" "));
   * ```
   */
  flatMap<U extends Anything>(fn: (record: T) => Iterable<Inferred<U>>): DStream<U> {
    return this.transformEach("flatMap", (rdd) => rdd.flatMap<U>(fn));
  }

  /** Keeps the records that pass a type guard, and narrows the record type. */
  filter<Kept extends T>(fn: (record: T) => record is Kept): DStream<Kept>;
  /** Keeps the records for which `fn` returns a truthy value. */
  filter(fn: (record: T) => unknown): DStream<T>;
  filter(fn: (record: T) => unknown): DStream<T> {
    return this.transformEach("filter", (rdd) => rdd.filter(fn));
  }

  /** Turns each record into the pair `[fn(record), record]`. */
  keyBy<K>(fn: (record: T) => Inferred<K>): DStream<[K, T]> {
    return this.transformEach("keyBy", (rdd) => rdd.keyBy<K>(fn));
  }

  /**
   * Like `map`, but a record for which `fn` throws goes to the dead letters, and the stream continues.
   *
   * @example
   * ```ts
   * const links = ssc.textFileStream("landing").tryMap((line) => new URL(line).hostname);
   * ```
   */
  tryMap<U>(fn: (record: T) => Inferred<U>): DStream<U> {
    checkFunction("tryMap", fn);
    const origin = originOf("tryMap");
    const args = fn as (record: unknown) => unknown;
    return this.step(origin, (plan, batch) => batch.watch(operatorNode(origin, tryMap, [plan], { args })));
  }

  /** A `map` whose function may return a promise. Each worker runs up to `concurrency` calls at once, 8 by default. */
  mapAsync<U>(
    fn: (record: T) => PromiseLike<Inferred<U>> | Inferred<U>,
    options?: { readonly concurrency?: number | undefined },
  ): DStream<U> {
    return this.transformEach("mapAsync", (rdd) => rdd.mapAsync<U>(fn, options));
  }

  /** Calls `fn` once for each partition of each batch. `fn` may be async, a generator, or both. */
  mapPartitions<U extends Anything>(
    fn: (records: IterableIterator<T>) => PartitionResult<Inferred<U>>,
    preservesPartitioning = false,
  ): DStream<U> {
    return this.transformEach("mapPartitions", (rdd) => rdd.mapPartitions<U>(fn, preservesPartitioning));
  }

  /** Turns each partition of each batch into one record: the array of its records. */
  glom(): DStream<T[]> {
    return this.transformEach("glom", (rdd) => rdd.glom());
  }

  /** Shuffles each batch evenly into `numPartitions` partitions. */
  repartition(numPartitions: number): DStream<T> {
    return this.transformEach("repartition", (rdd) => rdd.repartition(numPartitions));
  }

  /**
   * Emits the number of records in each batch, which is 0 for an empty one.
   *
   * @example
   * ```ts
   * import { testStream } from "millrace/testing";
   *
   * const run = testStream([["a", "b"], [], ["c"]], (words) => words.count());
   * await run.advance("3s");
   * run.batches; // => [[2], [0], [1]]
   * ```
   */
  count(): DStream<number> {
    const origin = originOf("count");
    return this.step(
      origin,
      (plan, batch) => countNode(origin, batch, plan, operatorNode(origin, count, [plan], {})),
      true,
    );
  }

  /** Merges each batch into one record with `fn`, which must be associative. An empty batch emits nothing. */
  reduce(fn: (a: T, b: T) => T): DStream<T> {
    checkFunction("reduce", fn);
    const origin = originOf("reduce");
    return this.step(origin, (plan) =>
      totalNode(origin, operatorNode(origin, reduce, [plan], { args: fn as Merge }), fn as Merge),
    );
  }

  /** Emits `[record, count]` for each distinct record of each batch. It shuffles. */
  countByValue(numPartitions: number = this.defaultPartitions): DStream<[T, number]> {
    return this.transformEach("countByValue", (rdd) =>
      rdd.map(withOne as (record: T) => [T, number]).reduceByKey(plus, numPartitions),
    );
  }

  /** The records of both streams. If `other` is an RDD, its records are added to every batch. */
  union<U = T>(other: DStream<U> | RDD<U>): DStream<T | U> {
    return this.transformEachWith("union", other, (rdd, others) => rdd.union(others));
  }

  /**
   * Applies any RDD operations to each batch. `fn` runs on the driver for every batch, and may await actions.
   *
   * @example
   * ```ts
   * import { testStream } from "millrace/testing";
   *
   * const run = testStream([[3, 1, 2]], (numbers) => numbers.transform((rdd) => rdd.sortBy((n) => n)));
   * await run.advance("1s");
   * run.batches; // => [[1, 2, 3]]
   * ```
   */
  transform<U>(fn: (rdd: RDD<T>, timeMs: number) => RDD<U> | Promise<RDD<U>>): DStream<U> {
    checkFunction("transform", fn);
    const origin = originOf("transform");
    return this.step(origin, async (plan, batch) => this.planOf(origin, await fn(this.rddOf(plan), batch.timeMs)));
  }

  /** Like `transform`, with the batches of two streams, which must have the same slide. */
  transformWith<U, V>(
    other: DStream<U>,
    fn: (rdd: RDD<T>, others: RDD<U>, timeMs: number) => RDD<V> | Promise<RDD<V>>,
  ): DStream<V> {
    checkFunction("transformWith", fn);
    const origin = originOf("transformWith");
    return this.context.combine(origin, [this, other], async ([mine, theirs], timeMs) =>
      this.planOf(origin, await fn(this.rddOf(mine), this.rddOf(theirs), timeMs)),
    );
  }

  /** Computes each batch once, however many outputs use it. The cached batch is freed when the batch ends. */
  cache(): this {
    return this.persist();
  }

  /** Like `cache`, at a storage level. */
  persist(level: StorageLevel = StorageLevel.MEMORY_ONLY): this {
    checkStorageLevel(level);
    this.context.graph.persist(originOf("persist"), this.node, level);
    return this;
  }

  /** @internal */
  get [NOT_SERIALIZABLE](): string {
    return "A DStream cannot be used inside a step's function. Join the streams, or use transform or foreachRDD.";
  }

  /** @internal */
  [Symbol.for("nodejs.util.inspect.custom")](): string {
    return `DStream(${labelOf(this.node.origin)})`;
  }

  /** @internal As in Spark, a stream's shuffles use the default parallelism, whatever the size of the batch. */
  get defaultPartitions(): number {
    return this.context.sparkContext.defaultParallelism;
  }

  /** @internal */
  rddOf<U = T>(plan: PlanNode): RDD<U> {
    return this.context.sparkContext.rddOf(plan);
  }

  /** @internal */
  step<U>(
    origin: Origin,
    build: (plan: PlanNode, batch: Batch) => PlanNode | Promise<PlanNode>,
    onlyBuilds = false,
  ): DStream<U> {
    const { node } = this;
    return this.context.streamOf({
      origin,
      parents: [node],
      slideMs: node.slideMs,
      onlyBuilds,
      compute: (batch, [plan]) => plan && build(plan, batch),
    });
  }

  /** @internal Applies an RDD method to each batch. A dry run on an empty RDD validates the arguments at once. */
  transformEach<U>(name: string, build: (rdd: RDD<T>) => RDD<U>): DStream<U> {
    const origin = originOf(name);
    const apply = (plan: PlanNode): PlanNode => atCallSite(origin.callSite, () => build(this.rddOf(plan)).node);
    apply(blocksNode(origin, () => []));
    return this.step(origin, apply, true);
  }

  /** @internal Like `transformEach`, for a method of two RDDs. The second is another stream's batch, or a static RDD. */
  transformEachWith<U, V>(
    name: string,
    other: DStream<U> | RDD<U>,
    build: (rdd: RDD<T>, others: RDD<U>) => RDD<V>,
  ): DStream<V> {
    if (other instanceof RDDBase) return this.transformEach(name, (rdd) => build(rdd, other));
    const origin = originOf(name);
    const apply = ([mine, theirs]: readonly PlanNode[]): PlanNode =>
      atCallSite(origin.callSite, () => build(this.rddOf(mine), this.rddOf(theirs)).node);
    const empty = blocksNode(origin, () => []);
    apply([empty, empty]);
    return this.context.combine(origin, [this, other], apply, true);
  }

  private planOf(origin: Origin, result: unknown): PlanNode {
    if (result instanceof RDDBase) return nodeOf(this.context.sparkContext, origin.name, result);
    throw new MillraceError(
      `The function given to ${labelOf(origin)} must return an RDD, but returned ${show(result)}. For an effect, use foreachRDD.`,
    );
  }
}
