import { sumOf } from "../support/arrays.js";
import { sizeOf, type Block } from "./blocks/block.js";
import type { BlockWriter } from "./blocks/block-writer.js";
import { CombinedValues } from "./combiner.js";
import { hashKey, mix } from "./keys/equality.js";
import type { TaskContext } from "./task-context.js";

const BUCKET_COUNT = 32;
/** By this depth the keys are spread over a million buckets, so what is still too large is one key's value. */
const DEEPEST_SPILL = 4;

type Visit = (key: unknown, combined: unknown) => void;

/**
 * Combines values by key in bounded memory. A full table is spilled into buckets by a hash of the key, and at the end
 * each bucket is combined alone. Unlike sorted runs, this needs no order on keys, and keeps each key's values in order.
 */
export class ExternalAggregator {
  readonly combined: CombinedValues;
  private spills: BlockWriter | undefined;

  constructor(
    private readonly task: TaskContext,
    private readonly mergeCombined: (earlier: unknown, later: unknown) => unknown,
    private readonly depth = 0,
  ) {
    this.combined = new CombinedValues(task, () => {
      if (depth < DEEPEST_SPILL && this.combined.values.length > 1) this.spill();
    });
  }

  /** Visits each key once. */
  finish(visit: Visit): void {
    if (!this.spills) return this.combined.drain(visit);
    this.spill();
    const buckets = this.spills.finish();
    this.task.spilledBytes += sumOf(buckets, sizeOf);
    for (const bucket of buckets) if (bucket.count > 0) this.finishBucket(bucket, visit);
  }

  private spill(): void {
    const spills = (this.spills ??= this.task.temporaryWriter(BUCKET_COUNT));
    const seed = mix(this.depth + 1);
    this.combined.drain((key, combined) => spills.add([key, combined], (hashKey(key, seed) >>> 0) % BUCKET_COUNT));
    spills.flush();
  }

  private finishBucket(bucket: Block, visit: Visit): void {
    const inner = new ExternalAggregator(this.task, this.mergeCombined, this.depth + 1);
    const { table, values, gauge } = inner.combined;
    for (const pairs of this.task.read(bucket)) {
      this.task.throwIfCancelled();
      for (const [key, combined] of pairs as [unknown, unknown][]) {
        const at = table.insert(key);
        values[at] = at < values.length ? this.mergeCombined(values[at], combined) : combined;
        if (--gauge.countdown === 0) inner.combined.check(at);
      }
    }
    inner.finish(visit);
  }
}
