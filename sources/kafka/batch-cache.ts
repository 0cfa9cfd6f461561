// A worker's cache of partly read record batches. Brokers return only whole batches, and backpressure can spread one
// over many offset ranges. Refetching it for each range would use up the client's quota and shrink the ranges further.
import { MIB } from "../../src/connectors/index.js";
import { batchesOf, type RecordBatch } from "./client/batches.js";
import type { OffsetRange } from "./records.js";

const MAX_CACHED_BYTES = 32 * MIB;

/** At most one record batch for each partition and generation, oldest first. */
const cached = new Map<string, RecordBatch>();
let cachedBytes = 0;

const keyOf = ({ generation, topic, partition }: OffsetRange): string => `${generation} ${topic} ${partition}`;

function drop(key: string): void {
  cachedBytes -= cached.get(key)?.bytes.length ?? 0;
  cached.delete(key);
}

export function cachedBatchAt(offsetRange: OffsetRange, offset: number): RecordBatch | undefined {
  const batch = cached.get(keyOf(offsetRange));
  return batch && batch.firstOffset <= offset && offset < batch.endOffset ? batch : undefined;
}

/** Caches `last`, the final record batch of an offset range, if it extends past the end of that range. */
export function cacheIfPartlyRead(offsetRange: OffsetRange, last: RecordBatch): void {
  const key = keyOf(offsetRange);
  drop(key);
  if (offsetRange.generation === undefined || last.endOffset <= offsetRange.until || last.count === 0) return;
  // Copy, since a subarray would keep the whole fetch response in memory.
  const [copy] = batchesOf({ bytes: Buffer.from(last.bytes), aborted: [] }, offsetRange.topic);
  cached.set(key, copy);
  cachedBytes += copy.bytes.length;
  for (const oldest of cached.keys()) {
    if (cachedBytes <= MAX_CACHED_BYTES) break;
    drop(oldest);
  }
}
