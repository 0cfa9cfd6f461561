import { sumOf } from "../support/arrays.js";
import { spilledSizeOf, type Block } from "./blocks/block.js";
import type { BlockWriter } from "./blocks/block-writer.js";
import { hashKey, mix } from "./keys/equality.js";
import type { TaskContext } from "./task-context.js";

export const BUCKET_COUNT = 64;
/** By this depth the keys are spread over millions of buckets, so a bucket that is still too large has one huge key. */
export const MAX_PARTITIONING_DEPTH = 4;
/** A table with more keys than this outgrows the CPU cache, and a lookup then costs more than partitioning a pair. */
const MAX_TABLE_KEYS = 24_000;
/** A bucket has been partitioned once already, so it is partitioned again only if it is far too large. */
const MAX_BUCKET_KEYS = 8 * MAX_TABLE_KEYS;
/** The fraction of the spill threshold that the buckets may use in memory before they go to a file. */
const MEMORY_FRACTION = 1 / 4;

/** The most keys that a table should have, when its pairs have been hash-partitioned `depth` times. */
export const maxKeysAt = (depth: number): number => (depth === 0 ? MAX_TABLE_KEYS : MAX_BUCKET_KEYS);

/** Hash-partitions pairs into buckets that can be processed separately. Pairs keep their order within a bucket. */
export class KeyBuckets {
  private readonly writer: BlockWriter;
  private readonly seed: number;

  constructor(
    private readonly task: TaskContext,
    depth: number,
  ) {
    this.writer = task.temporaryWriter(BUCKET_COUNT, task.spillThresholdBytes * MEMORY_FRACTION);
    this.seed = mix(depth + 1);
  }

  add(key: unknown, value: unknown): void {
    this.writer.addPair(key, value, (hashKey(key, this.seed) >>> 0) % BUCKET_COUNT);
  }

  /** Encodes the pairs that have been added, so that they can be garbage-collected. */
  flush(): void {
    this.writer.flush();
  }

  finish(): Block[] {
    const buckets = this.writer.finish();
    this.task.spilledBytes += sumOf(buckets, spilledSizeOf);
    return buckets;
  }
}
