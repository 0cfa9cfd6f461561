import { canHold } from "../../backends/results.js";
import { partitionCountOf, type PlanNode } from "../../plan/node.js";
import { labelOf, originOf, type Origin } from "../../plan/origin.js";
import { defaultPartitioning, hashPartitioning } from "../../plan/partitioning.js";
import { sumOf } from "../../support/arrays.js";
import { MillraceError } from "../../support/errors.js";
import { checkFunction, checkWholeNumber } from "../../support/options.js";
import { copierOf } from "../../task/codec/copy.js";
import { one, plus, withOne } from "../../task/functions.js";
import { notAPromise, throwOnNonPair } from "../../task/guards.js";
import { KeyTable } from "../../task/keys/key-table.js";
import { collect, count, fold, foreach, reduce } from "../../task/operators/actions.js";
import { foreachPartition, keyWith } from "../../task/operators/partitions.js";
import { optionalThenOptions, signalOf, type ActionOptions } from "../arguments.js";
import { operatorNode, recordNode } from "../../builders/narrow.js";
import { combinedNode } from "../../builders/shuffles.js";
import { emptyError, Fetching } from "./fetching.js";
import type { RDD } from "./rdd.js";
import type { Inferred, Merged, Pair } from "./types.js";

type Merge = (a: unknown, b: unknown) => unknown;
type TreeArguments = [depth?: number | ActionOptions, options?: ActionOptions];

/** A `Map` cannot hold more. */
const LARGEST_MAP = 2 ** 24;
/** An entry, and its share of the table that a growing `Map` leaves behind. */
const MAP_BYTES_PER_KEY = 96;
const KEYS_BETWEEN_CHECKS = 2 ** 14;

/** The actions that boil an RDD down, or run a function for its effects. */
export abstract class Reducing<out T> extends Fetching<T> {
  async count(options?: ActionOptions): Promise<number> {
    const signal = signalOf("count", options);
    return sumOf(await this.submit(originOf("count"), count, {}).records({ signal }), Number);
  }

  /** `fn` must be associative. An empty RDD is an error; `fold` has an answer for one. */
  reduce(fn: (a: T, b: T) => T, options?: ActionOptions): Promise<T> {
    return this.reduceInTree(originOf("reduce"), fn as Merge, [1, options]);
  }

  /** Like `reduce`, but workers merge the partitions' results, in up to `depth` levels: 2 by default. */
  treeReduce(fn: (a: T, b: T) => T, depth?: number | ActionOptions, options?: ActionOptions): Promise<T> {
    return this.reduceInTree(originOf("treeReduce"), fn as Merge, [depth, options]);
  }

  /** Each partition, and then the driver, starts from its own copy of `zero`, so `fn` may change it. */
  fold(zero: T, fn: (a: T, b: T) => T, options?: ActionOptions): Promise<T> {
    return this.foldInTree(originOf("fold"), zero, fn as Merge, fn as Merge, [1, options]);
  }

  /** Like `fold`, for a result of another type: `seqOp` adds a record to one, and `combOp` merges two. */
  aggregate<U>(
    zero: Inferred<U>,
    seqOp: (sum: U, record: T) => Merged<U>,
    combOp: (a: U, b: U) => Merged<U>,
    options?: ActionOptions,
  ): Promise<U> {
    return this.foldInTree(originOf("aggregate"), zero as U, seqOp as Merge, combOp as Merge, [1, options]);
  }

  /** Like `aggregate`, but workers merge the partitions' results, in up to `depth` levels: 2 by default. */
  treeAggregate<U>(
    zero: Inferred<U>,
    seqOp: (sum: U, record: T) => Merged<U>,
    combOp: (a: U, b: U) => Merged<U>,
    depth?: number | ActionOptions,
    options?: ActionOptions,
  ): Promise<U> {
    return this.foldInTree(originOf("treeAggregate"), zero as U, seqOp as Merge, combOp as Merge, [depth, options]);
  }

  /** Records are counted by value. The `Map` finds an array or an object only by identity, so iterate it for those. */
  countByValue(options?: ActionOptions): Promise<Map<T, number>> {
    const origin = originOf("countByValue");
    return this.sumByKey(origin, recordNode(origin, this.node, "map", withOne), options);
  }

  countByKey<K>(this: RDD<Pair<K, unknown>>, options?: ActionOptions): Promise<Map<K, number>> {
    const origin = originOf("countByKey");
    return this.sumByKey(origin, recordNode(origin, this.node, "mapValues", one), options);
  }

  /** A key that has several values gets the last. */
  collectAsMap<K, V>(this: RDD<Pair<K, V>>, options?: ActionOptions): Promise<Map<K, V>> {
    return this.toMap(originOf("collectAsMap"), this.node, options);
  }

  /** Runs on the workers, so a change to a captured object is not seen here. Add to an accumulator for that. */
  async foreach(fn: (record: T) => unknown, options?: ActionOptions): Promise<void> {
    checkFunction("foreach", fn);
    const signal = signalOf("foreach", options);
    await this.submit(originOf("foreach"), foreach, { args: fn as (record: unknown) => unknown }).records({ signal });
  }

  /** Calls `fn` on the workers, once for each partition, and awaits it. */
  async foreachPartition(fn: (records: IterableIterator<T>) => unknown, options?: ActionOptions): Promise<void> {
    checkFunction("foreachPartition", fn);
    const signal = signalOf("foreachPartition", options);
    const args = fn as (records: IterableIterator<unknown>) => unknown;
    await this.submit(originOf("foreachPartition"), foreachPartition, { args }).records({ signal });
  }

  private async reduceInTree(origin: Origin, fn: Merge, tree: TreeArguments): Promise<T> {
    checkFunction(origin.name, fn);
    const parts = await this.mergeInTree(origin, operatorNode(origin, reduce, [this.node], { args: fn }), fn, tree);
    if (parts.length === 0) throw emptyError(origin);
    return parts.reduce((a, b) => notAPromise(fn(a, b))) as T;
  }

  private async foldInTree<U>(origin: Origin, zero: U, seqOp: Merge, combOp: Merge, tree: TreeArguments): Promise<U> {
    checkFunction(origin.name, seqOp);
    checkFunction(origin.name, combOp);
    const start = copierOf(zero)();
    const folded = operatorNode(origin, fold, [this.node], { args: { zero, fn: seqOp } });
    const parts = await this.mergeInTree(origin, folded, combOp, tree);
    return parts.reduce((a, b) => notAPromise(combOp(a, b)), start) as U;
  }

  /** Merges neighbours, so that the order of the records is kept, until few results are left for the driver. */
  private mergeInTree(origin: Origin, parts: PlanNode, merge: Merge, tree: TreeArguments): Promise<unknown[]> {
    const [depth = 2, options] = optionalThenOptions<number, ActionOptions>(tree[0], tree[1]);
    const signal = signalOf(origin.name, options);
    checkWholeNumber(`The depth given to ${origin.name}`, depth, 1);
    let [node, width] = [parts, partitionCountOf(parts)];
    const fanIn = Math.max(Math.ceil(width ** (1 / depth)), 2);
    while (width > fanIn + Math.ceil(width / fanIn)) {
      width = Math.ceil(width / fanIn);
      const keyed = operatorNode(origin, keyWith, [node], { dataFor: (partition) => Math.floor(partition / fanIn) });
      const merged = combinedNode(origin, keyed, { mergeValue: merge, mergeCombined: merge }, hashPartitioning(width));
      node = recordNode(origin, merged, "values");
    }
    return this.context.driver.submit(node).records({ signal });
  }

  private sumByKey<K>(origin: Origin, pairs: PlanNode, options: ActionOptions | undefined): Promise<Map<K, number>> {
    const sums = combinedNode(origin, pairs, { mergeValue: plus, mergeCombined: plus }, defaultPartitioning([pairs]));
    return this.toMap(origin, sums, options);
  }

  private async toMap<K, V>(origin: Origin, node: PlanNode, options: ActionOptions | undefined): Promise<Map<K, V>> {
    const signal = signalOf(origin.name, options);
    const pairs = await this.context.driver.submit(operatorNode(origin, collect, [node], {})).records({ signal });
    const seen = new KeyTable();
    const map = new Map<K, V>();
    for (const pair of pairs) {
      if (!Array.isArray(pair) || pair.length !== 2) throwOnNonPair(pair);
      const index = seen.insert(pair[0]);
      const isDue = index === map.size && (index + 1) % KEYS_BETWEEN_CHECKS === 0;
      if (index >= LARGEST_MAP || (isDue && !canHold(index * MAP_BYTES_PER_KEY))) {
        throw new MillraceError(
          `${labelOf(origin)} has more keys than a Map on the driver can hold. Use toLocalIterator or save them.`,
        );
      }
      map.set(seen.keys[index] as K, pair[1] as V);
    }
    return map;
  }
}
