import { sumOf } from "../support/arrays.js";
import { spilledSizeOf, type Block } from "./blocks/block.js";
import type { BlockWriter } from "./blocks/block-writer.js";
import { hashKey, mix } from "./keys/equality.js";
import type { TaskContext } from "./task-context.js";

export const BUCKET_COUNT = 64;
/** By this depth the keys are spread over millions of buckets, so what is still too large is one key's values. */
export const DEEPEST_DEAL = 4;
/** A table with more keys than this outgrows the processor's cache, and a lookup then costs more than dealing a pair. */
const KEYS_IN_CACHE = 24_000;
/** A bucket has been dealt once already, so it is dealt again only if it is far too large. */
const KEYS_IN_A_BUCKET = 8 * KEYS_IN_CACHE;
/** Of the spill threshold. Past it, the buckets go to a file. */
const MEMORY_SHARE = 1 / 4;

/** The most keys that a table should have, when its pairs have been dealt `depth` times. */
export const mostKeysAt = (depth: number): number => (depth === 0 ? KEYS_IN_CACHE : KEYS_IN_A_BUCKET);

/** Deals pairs into buckets by a hash of the key, so that each bucket can be worked on alone. They keep their order. */
export class KeyBuckets {
  private readonly writer: BlockWriter;
  private readonly seed: number;

  constructor(
    private readonly task: TaskContext,
    depth: number,
  ) {
    this.writer = task.temporaryWriter(BUCKET_COUNT, task.spillThresholdBytes * MEMORY_SHARE);
    this.seed = mix(depth + 1);
  }

  add(key: unknown, value: unknown): void {
    this.writer.addPair(key, value, (hashKey(key, this.seed) >>> 0) % BUCKET_COUNT);
  }

  /** Lets go of the pairs that have been added. */
  flush(): void {
    this.writer.flush();
  }

  finish(): Block[] {
    const buckets = this.writer.finish();
    this.task.spilledBytes += sumOf(buckets, spilledSizeOf);
    return buckets;
  }
}
