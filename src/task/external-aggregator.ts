import type { Block } from "./blocks/block.js";
import type { Pairs } from "./codec/decode.js";
import { CombinedValues } from "./combiner.js";
import { MAX_PARTITIONING_DEPTH, KeyBuckets, maxKeysAt } from "./key-buckets.js";
import type { TaskContext } from "./task-context.js";

/**
 * Combines values by key in bounded memory, like Spark's ExternalAppendOnlyMap. A full table is hash-partitioned into
 * buckets, and at the end each bucket is combined separately. Unlike sorted runs, this needs no order on keys, and
 * keeps each key's values in order.
 */
export class ExternalAggregator {
  readonly combined: CombinedValues;
  private buckets: KeyBuckets | undefined;

  constructor(
    private readonly task: TaskContext,
    private readonly mergeCombined: (earlier: unknown, later: unknown) => unknown,
    private readonly depth = 0,
  ) {
    const whenFull = (): void => {
      if (depth < MAX_PARTITIONING_DEPTH && this.combined.values.length > 1) this.hashPartition();
    };
    this.combined = new CombinedValues(task, whenFull, maxKeysAt(depth));
  }

  /** Visits each key once, and leaves the aggregator empty. */
  finish(visit: (pairs: Pairs) => void): void {
    if (!this.buckets) return this.combined.drain(visit);
    const buckets = this.hashPartition().finish();
    this.buckets = undefined;
    const inner = new ExternalAggregator(this.task, this.mergeCombined, this.depth + 1);
    for (const bucket of buckets) {
      inner.merge(bucket);
      inner.finish(visit);
    }
  }

  private hashPartition(): KeyBuckets {
    const buckets = (this.buckets ??= new KeyBuckets(this.task, this.depth));
    this.combined.drain(({ keys, values }) => {
      for (let index = 0; index < keys.length; index++) buckets.add(keys[index], values[index]);
    });
    buckets.flush();
    return buckets;
  }

  private mergeOf(key: unknown, earlier: unknown, later: unknown): unknown {
    try {
      return this.mergeCombined(earlier, later);
    } catch (error) {
      this.task.tracer.settle(error, { key: [key] });
      throw error;
    }
  }

  private merge(bucket: Block): void {
    const { table, values, gauge } = this.combined;
    for (const pairs of this.task.readPairs(bucket)) {
      for (let index = 0; index < pairs.keys.length; index++) {
        const at = table.insert(pairs.keys[index]);
        if (at < values.length) values[at] = this.mergeOf(pairs.keys[index], values[at], pairs.values[index]);
        else values.push(pairs.values[index]);
        if (--gauge.countdown === 0) this.combined.check(at);
      }
    }
  }
}
