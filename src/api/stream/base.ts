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

/** Merges a plan's partial results into one record, or into none if there are none and no `zero`. */
export function totalNode(origin: Origin, parts: PlanNode, fn: Merge, zero?: number): PlanNode {
  const together = repartitionNode(origin, parts, 1);
  return zero === undefined
    ? operatorNode(origin, reduce, [together], { args: fn })
    : operatorNode(origin, fold, [together], { args: { zero, fn } });
}

/** The steps that treat each batch alone. Each does to a batch what the RDD method of the same name does. */
export abstract class Stateless<out T> {
  /** @internal */
  readonly node: StreamNode;

  /** @internal */
  constructor(
    readonly context: StreamingContext,
    node: StreamNode,
  ) {
    this.node = context.graph.add(node);
  }

  /** The milliseconds from one of this stream's RDDs to the next. */
  get slideDuration(): number {
    return this.node.slideMs;
  }

  map<U>(fn: (record: T) => Inferred<U>): DStream<U> {
    return this.each("map", (rdd) => rdd.map<U>(fn));
  }

  flatMap<U extends Anything>(fn: (record: T) => Iterable<Inferred<U>>): DStream<U> {
    return this.each("flatMap", (rdd) => rdd.flatMap<U>(fn));
  }

  filter<Kept extends T>(fn: (record: T) => record is Kept): DStream<Kept>;
  filter(fn: (record: T) => unknown): DStream<T>;
  filter(fn: (record: T) => unknown): DStream<T> {
    return this.each("filter", (rdd) => rdd.filter(fn));
  }

  keyBy<K>(fn: (record: T) => Inferred<K>): DStream<[K, T]> {
    return this.each("keyBy", (rdd) => rdd.keyBy<K>(fn));
  }

  /** A `map` in which a record that makes `fn` throw goes to the dead letters, and the stream goes on. */
  tryMap<U>(fn: (record: T) => Inferred<U>): DStream<U> {
    checkFunction("tryMap", fn);
    const origin = originOf("tryMap");
    const args = fn as (record: unknown) => unknown;
    return this.step(origin, (plan, batch) => batch.watch(operatorNode(origin, tryMap, [plan], { args })));
  }

  mapAsync<U>(
    fn: (record: T) => PromiseLike<Inferred<U>> | Inferred<U>,
    options?: { readonly concurrency?: number | undefined },
  ): DStream<U> {
    return this.each("mapAsync", (rdd) => rdd.mapAsync<U>(fn, options));
  }

  mapPartitions<U extends Anything>(
    fn: (records: IterableIterator<T>) => PartitionResult<Inferred<U>>,
    preservesPartitioning = false,
  ): DStream<U> {
    return this.each("mapPartitions", (rdd) => rdd.mapPartitions<U>(fn, preservesPartitioning));
  }

  glom(): DStream<T[]> {
    return this.each("glom", (rdd) => rdd.glom());
  }

  repartition(numPartitions: number): DStream<T> {
    return this.each("repartition", (rdd) => rdd.repartition(numPartitions));
  }

  /** One number for each batch. */
  count(): DStream<number> {
    const origin = originOf("count");
    return this.step(origin, (plan) => totalNode(origin, operatorNode(origin, count, [plan], {}), plus, 0));
  }

  /** One record for each batch that has any. */
  reduce(fn: (a: T, b: T) => T): DStream<T> {
    checkFunction("reduce", fn);
    const origin = originOf("reduce");
    return this.step(origin, (plan) =>
      totalNode(origin, operatorNode(origin, reduce, [plan], { args: fn as Merge }), fn as Merge),
    );
  }

  countByValue(numPartitions: number = this.defaultPartitions): DStream<[T, number]> {
    return this.each("countByValue", (rdd) =>
      rdd.map(withOne as (record: T) => [T, number]).reduceByKey(plus, numPartitions),
    );
  }

  /** With an RDD, its records are added to every batch. */
  union<U = T>(other: DStream<U> | RDD<U>): DStream<T | U> {
    return this.eachWith("union", other, (rdd, others) => rdd.union(others));
  }

  /** Any RDD steps, built anew for each batch. `fn` runs on the driver, and may await actions. */
  transform<U>(fn: (rdd: RDD<T>, timeMs: number) => RDD<U> | Promise<RDD<U>>): DStream<U> {
    checkFunction("transform", fn);
    const origin = originOf("transform");
    return this.step(origin, async (plan, batch) => this.planOf(origin, await fn(this.rddOf(plan), batch.timeMs)));
  }

  /** A `transform` of two streams' batches. */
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

  /** Computes each batch once, however many outputs use it. It is freed when the batch ends. */
  cache(): this {
    return this.persist();
  }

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

  /** @internal As in Spark, a stream's shuffles are as wide as the machine, whatever the size of the batch. */
  get defaultPartitions(): number {
    return this.context.sparkContext.defaultParallelism;
  }

  /** @internal */
  rddOf<U = T>(plan: PlanNode): RDD<U> {
    return this.context.sparkContext.rddOf(plan);
  }

  /** @internal */
  step<U>(origin: Origin, build: (plan: PlanNode, batch: Batch) => PlanNode | Promise<PlanNode>): DStream<U> {
    const { node } = this;
    return this.context.streamOf({
      origin,
      parents: [node],
      slideMs: node.slideMs,
      compute: (batch, [plan]) => plan && build(plan, batch),
    });
  }

  /** @internal Applies an RDD method to each batch. A trial on no records checks its arguments now. */
  each<U>(name: string, build: (rdd: RDD<T>) => RDD<U>): DStream<U> {
    const origin = originOf(name);
    const apply = (plan: PlanNode): PlanNode => atCallSite(origin.callSite, () => build(this.rddOf(plan)).node);
    apply(blocksNode(origin, () => []));
    return this.step(origin, apply);
  }

  /** @internal The same for a method of two RDDs, of which the second is another stream's batch or is fixed. */
  eachWith<U, V>(name: string, other: DStream<U> | RDD<U>, build: (rdd: RDD<T>, others: RDD<U>) => RDD<V>): DStream<V> {
    if (other instanceof RDDBase) return this.each(name, (rdd) => build(rdd, other));
    const origin = originOf(name);
    const apply = ([mine, theirs]: readonly PlanNode[]): PlanNode =>
      atCallSite(origin.callSite, () => build(this.rddOf(mine), this.rddOf(theirs)).node);
    const empty = blocksNode(origin, () => []);
    apply([empty, empty]);
    return this.context.combine(origin, [this, other], apply);
  }

  private planOf(origin: Origin, result: unknown): PlanNode {
    if (result instanceof RDDBase) return nodeOf(this.context.sparkContext, origin.name, result);
    throw new MillraceError(
      `The function given to ${labelOf(origin)} must return an RDD, but returned ${show(result)}. For an effect, use foreachRDD.`,
    );
  }
}
