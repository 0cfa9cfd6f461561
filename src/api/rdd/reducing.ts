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
import { vetted } from "../../streaming/record-errors/record-guard.js";

type Merge = (a: unknown, b: unknown) => unknown;
type TreeArguments = [depth?: number | ActionOptions, options?: ActionOptions];

/** The most entries that V8 allows in a `Map`. */
const MAX_MAP_SIZE = 2 ** 24;
/** The memory of one `Map` entry, including its share of the old hash table while the `Map` is resized. */
const MAP_BYTES_PER_KEY = 96;
const KEYS_BETWEEN_CHECKS = 2 ** 14;

/** The actions that aggregate an RDD, or run a function for its side effects. */
export abstract class Reducing<out T> extends Fetching<T> {
  /**
   * The number of records.
   *
   * @example
   * ```ts
   * await sc.range(10).filter((n) => n > 6).count(); // => 3
   * ```
   */
  async count(options?: ActionOptions): Promise<number> {
    const signal = signalOf("count", options);
    return sumOf(await this.submit(originOf("count"), count, {}).records({ signal }), Number);
  }

  /**
   * Merges all the records with `fn`, which must be associative. Rejects if the RDD is empty; `fold` does not.
   *
   * @example
   * ```ts
   * await sc.parallelize([1, 2, 3]).reduce((a, b) => a + b); // => 6
   * ```
   */
  reduce(fn: (a: T, b: T) => T, options?: ActionOptions): Promise<T> {
    return this.reduceInTree(originOf("reduce"), fn as Merge, [1, options]);
  }

  /** Like `reduce`, but workers merge the partitions' results, in up to `depth` levels: 2 by default. */
  treeReduce(fn: (a: T, b: T) => T, depth?: number | ActionOptions, options?: ActionOptions): Promise<T> {
    return this.reduceInTree(originOf("treeReduce"), fn as Merge, [depth, options]);
  }

  /**
   * Like `reduce`, with a start value, which is also the result for an empty RDD. Each partition, and then the driver,
   * starts from its own copy of `zero`, so `fn` may mutate it.
   */
  fold(zero: T, fn: (a: T, b: T) => T, options?: ActionOptions): Promise<T> {
    return this.foldInTree(originOf("fold"), zero, fn as Merge, fn as Merge, [1, options]);
  }

  /**
   * Like `fold`, for a result of another type. `seqOp` adds a record to a partial result, and `combOp` merges two
   * partial results.
   *
   * @example
   * ```ts
   * const words = sc.parallelize(["mill", "wheel"]);
   * await words.aggregate(0, (letters, word) => letters + word.length, (a, b) => a + b); // => 9
   * ```
   */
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

  /**
   * Counts how often each record occurs. It shuffles, and the result must fit on the driver. Records are compared by
   * value, but `Map.get` compares arrays and objects by identity, so iterate over the `Map` to find those.
   *
   * @example
   * ```ts
   * await sc.parallelize(["a", "b", "a"]).countByValue(); // => new Map([["a", 2], ["b", 1]])
   * ```
   */
  countByValue(options?: ActionOptions): Promise<Map<T, number>> {
    const origin = originOf("countByValue");
    return this.sumByKey(origin, recordNode(origin, this.node, "map", withOne), options);
  }

  /** Counts the pairs of each key. It shuffles, and the result must fit on the driver. */
  countByKey<K>(this: RDD<Pair<K, unknown>>, options?: ActionOptions): Promise<Map<K, number>> {
    const origin = originOf("countByKey");
    return this.sumByKey(origin, recordNode(origin, this.node, "mapValues", one), options);
  }

  /** Returns the pairs to the driver as a `Map`. If a key has several values, the last one wins. */
  collectAsMap<K, V>(this: RDD<Pair<K, V>>, options?: ActionOptions): Promise<Map<K, V>> {
    return this.toMap(originOf("collectAsMap"), this.node, options);
  }

  /**
   * Calls `fn` for each record on the workers, so the driver does not see changes to captured variables; use an
   * accumulator for that. A task that is retried calls `fn` again for the same records.
   */
  async foreach(fn: (record: T) => unknown, options?: ActionOptions): Promise<void> {
    checkFunction("foreach", fn);
    const signal = signalOf("foreach", options);
    await this.derive(vetted(this.node))
      .submit(originOf("foreach"), foreach, { args: fn as (record: unknown) => unknown })
      .records({ signal });
  }

  /**
   * Calls `fn` on the workers, once for each partition, and awaits it. A task that is retried calls `fn` again.
   *
   * @example
   * ```ts
   * await sc.textFile("events").foreachPartition(async (lines) => {
   *   await fetch("http://localhost:8080/bulk", { method: "POST", body: [...lines].join("\n") });
   * });
   * ```
   */
  async foreachPartition(fn: (records: IterableIterator<T>) => unknown, options?: ActionOptions): Promise<void> {
    checkFunction("foreachPartition", fn);
    const signal = signalOf("foreachPartition", options);
    const args = fn as (records: IterableIterator<unknown>) => unknown;
    await this.derive(vetted(this.node))
      .submit(originOf("foreachPartition"), foreachPartition, { args })
      .records({ signal });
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

  /** Merges the results of neighbouring partitions, which keeps their order, until few are left for the driver. */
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
      if (index >= MAX_MAP_SIZE || (isDue && !canHold(index * MAP_BYTES_PER_KEY))) {
        throw new MillraceError(
          `${labelOf(origin)} has more keys than a Map on the driver can hold. Use toLocalIterator or save them.`,
        );
      }
      map.set(seen.keys[index] as K, pair[1] as V);
    }
    return map;
  }
}
