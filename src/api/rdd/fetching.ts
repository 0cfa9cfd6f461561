import { cancelledError } from "../../backends/job-error.js";
import { partitionCountOf } from "../../plan/node.js";
import { labelOf, originOf, type Origin } from "../../plan/origin.js";
import { appendAll, indexes } from "../../support/arrays.js";
import { MillraceError } from "../../support/errors.js";
import { checkBoolean, checkWholeNumber } from "../../support/options.js";
import { readBlock } from "../../task/blocks/block.js";
import { comparatorOf, type Comparator } from "../../task/keys/order.js";
import { hashPartitionOf } from "../../task/keys/partition.js";
import { collect, count, firstInOrder, lookup, take } from "../../task/operators/actions.js";
import { pick } from "../../task/operators/sample.js";
import { randomSeed } from "../../task/random.js";
import { checkNumber, optionalThenOptions, signalOf, type ActionOptions } from "../arguments.js";
import { PairTransformations } from "./pairs.js";
import type { RDD } from "./rdd.js";
import { ExactSample } from "./exact-sample.js";
import { orderingOf } from "./shuffling.js";
import type { Pair } from "./types.js";

type OrderArguments<T> = [compare?: Comparator<T> | ActionOptions, options?: ActionOptions];

/** Each round of `take` multiplies the number of partitions read so far by at most this. */
const TAKE_SCALE_UP_FACTOR = 4;

export function emptyError(origin: Origin): MillraceError {
  return new MillraceError(
    `${labelOf(origin)} needs at least one record, but the RDD is empty. Check with isEmpty first.`,
  );
}

/** The actions that bring records to the driver. */
export abstract class Fetching<out T> extends PairTransformations<T> {
  /**
   * Returns all the records to the driver, in order. If they do not fit in the driver's memory, it rejects with an
   * error and the process survives.
   *
   * @example
   * ```ts
   * await sc.range(3).collect(); // => [0, 1, 2]
   * ```
   */
  async collect(options?: ActionOptions): Promise<T[]> {
    const signal = signalOf("collect", options);
    return (await this.submit(originOf("collect"), collect, {}).records({ signal })) as T[];
  }

  /**
   * Iterates over the records in order. It runs one job for each partition, when the loop reaches it.
   *
   * @example
   * ```ts
   * for await (const line of sc.textFile("logs").toLocalIterator()) console.log(line);
   * ```
   */
  toLocalIterator(options?: ActionOptions): AsyncGenerator<T, void> {
    return this.iterate(originOf("toLocalIterator"), signalOf("toLocalIterator", options));
  }

  /**
   * The first `count` records. It stops computing partitions once it has enough.
   *
   * @example
   * ```ts
   * await sc.range(1_000_000).take(2); // => [0, 1]
   * ```
   */
  async take(count: number, options?: ActionOptions): Promise<T[]> {
    return this.takeFirst(originOf("take"), checkWholeNumber("The number given to take", count, 0), options);
  }

  /** The first record. Rejects if the RDD is empty. */
  async first(options?: ActionOptions): Promise<T> {
    const origin = originOf("first");
    return onlyRecord(origin, await this.takeFirst(origin, 1, options));
  }

  /** Whether the RDD has no records. It stops at the first record that it finds. */
  async isEmpty(options?: ActionOptions): Promise<boolean> {
    return (await this.takeFirst(originOf("isEmpty"), 1, options)).length === 0;
  }

  /** The `count` smallest records, smallest first. It needs no shuffle. */
  takeOrdered(count: number, options?: ActionOptions): Promise<T[]>;
  takeOrdered(count: number, compare?: Comparator<T>, options?: ActionOptions): Promise<T[]>;
  takeOrdered(count: number, ...rest: OrderArguments<T>): Promise<T[]> {
    return this.takeInOrder(originOf("takeOrdered"), count, true, rest);
  }

  /**
   * The `count` largest records, largest first. It needs no shuffle.
   *
   * @example
   * ```ts
   * await sc.parallelize([5, 1, 9, 3]).top(2); // => [9, 5]
   * ```
   */
  top(count: number, options?: ActionOptions): Promise<T[]>;
  top(count: number, compare?: Comparator<T>, options?: ActionOptions): Promise<T[]>;
  top(count: number, ...rest: OrderArguments<T>): Promise<T[]> {
    return this.takeInOrder(originOf("top"), count, false, rest);
  }

  /** The smallest record, in natural order or by `compare`. Rejects if the RDD is empty. */
  min(options?: ActionOptions): Promise<T>;
  min(compare?: Comparator<T>, options?: ActionOptions): Promise<T>;
  async min(...rest: OrderArguments<T>): Promise<T> {
    const origin = originOf("min");
    return onlyRecord(origin, await this.takeInOrder(origin, 1, true, rest));
  }

  /** The largest record, in natural order or by `compare`. Rejects if the RDD is empty. */
  max(options?: ActionOptions): Promise<T>;
  max(compare?: Comparator<T>, options?: ActionOptions): Promise<T>;
  async max(...rest: OrderArguments<T>): Promise<T> {
    const origin = originOf("max");
    return onlyRecord(origin, await this.takeInOrder(origin, 1, false, rest));
  }

  /**
   * Exactly `size` random records, in random order. Without replacement, a smaller RDD returns all its records. It runs
   * two jobs: the first counts the records.
   */
  async takeSample(
    withReplacement: boolean,
    size: number,
    seed: number = randomSeed(),
    options?: ActionOptions,
  ): Promise<T[]> {
    checkBoolean("The first argument of takeSample, withReplacement,", withReplacement);
    checkWholeNumber("The number given to takeSample", size, 0);
    checkNumber("The seed", seed);
    const signal = signalOf("takeSample", options);
    const origin = originOf("takeSample");
    const counting = this.submit(origin, count, {});
    const picking = this.submit(origin, pick, { dataFor: (partition) => draw.positionsIn(partition) });
    const draw: ExactSample = new ExactSample(
      (await counting.records({ signal })) as number[],
      withReplacement,
      size,
      seed,
    );
    return draw.inDrawOrder(await picking.records({ signal, partitions: draw.partitions })) as T[];
  }

  /**
   * The values of one key. If the RDD is partitioned by key, only that key's partition is read.
   *
   * @example
   * ```ts
   * await sc.parallelize([["a", 1], ["b", 2], ["a", 3]]).lookup("a"); // => [1, 3]
   * ```
   */
  async lookup<K, V>(this: RDD<Pair<K, V>>, key: NoInfer<K>, options?: ActionOptions): Promise<V[]> {
    const signal = signalOf("lookup", options);
    const submission = this.submit(originOf("lookup"), lookup, { args: { key } });
    const rule = partitionCountOf(this.node) > 0 ? this.node.partitioning?.rule : undefined;
    const partition = rule === "hash" ? hashPartitionOf(key, partitionCountOf(this.node)) : rule?.getPartition(key);
    return (await submission.records({ signal, partitions: partition === undefined ? undefined : [partition] })) as V[];
  }

  private async *iterate(origin: Origin, signal: AbortSignal | undefined): AsyncGenerator<T, void> {
    const submission = this.submit(origin, collect, {});
    for (const partition of indexes(partitionCountOf(this.node))) {
      const [block] = await submission.blocks({ signal, partitions: [partition] });
      try {
        for (const records of readBlock(block)) {
          for (const record of records) {
            if (signal?.aborted) throw cancelledError(origin, signal);
            yield record as T;
          }
        }
      } finally {
        this.context.driver.engine.backend.discard(block);
      }
    }
  }

  private async takeFirst(origin: Origin, wanted: number, options: ActionOptions | undefined): Promise<T[]> {
    const signal = signalOf(origin.name, options);
    const taken: unknown[] = [];
    const submission = this.submit(origin, take, { dataFor: () => wanted - taken.length });
    const partitions = indexes(partitionCountOf(this.node));
    for (let read = 0; taken.length < wanted && read < partitions.length;) {
      // Estimate the partitions still needed from the records per partition so far.
      const estimate = Math.ceil((read * (wanted - taken.length)) / taken.length);
      const round = read === 0 ? 1 : Math.min(estimate, read * (TAKE_SCALE_UP_FACTOR - 1));
      appendAll(taken, await submission.records({ signal, partitions: partitions.slice(read, (read += round)) }));
    }
    return taken.slice(0, wanted) as T[];
  }

  private async takeInOrder(origin: Origin, wanted: number, ascending: boolean, rest: OrderArguments<T>): Promise<T[]> {
    const [compare, options] = optionalThenOptions<Comparator<T>, ActionOptions>(rest[0], rest[1]);
    const signal = signalOf(origin.name, options);
    const args = orderingOf(origin.name, ascending, { compare });
    if (checkWholeNumber(`The number given to ${origin.name}`, wanted, 0) === 0) return [];
    const candidates = await this.submit(origin, firstInOrder, { args, dataFor: () => wanted }).records({ signal });
    const order = comparatorOf(args);
    const ranking = indexes(candidates.length).sort((a, b) => order(candidates[a], candidates[b]));
    return ranking.slice(0, wanted).map((index) => candidates[index] as T);
  }
}

function onlyRecord<T>(origin: Origin, records: readonly T[]): T {
  if (records.length === 0) throw emptyError(origin);
  return records[0];
}
