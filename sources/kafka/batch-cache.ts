// A broker gives only whole record batches. When backpressure reads one over many slices, fetching it again for each
// would use up a quota, which would make the slices smaller still. So a worker keeps the one that a slice ended in.
import { MIB } from "../../src/connectors/index.js";
import { batchesOf, type RecordBatch } from "./client/batches.js";
import type { OffsetRange } from "./records.js";

const MAX_CACHED_BYTES = 32 * MIB;

/** Oldest first. */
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

/** `last` is the batch that a slice has ended in or with. */
export function cacheIfPartlyRead(offsetRange: OffsetRange, last: RecordBatch): void {
  const key = keyOf(offsetRange);
  drop(key);
  if (offsetRange.generation === undefined || last.endOffset <= offsetRange.until || last.count === 0) return;
  // A copy, since a view would keep the whole fetch in memory.
  const [copy] = batchesOf({ bytes: Buffer.from(last.bytes), aborted: [] }, offsetRange.topic);
  cached.set(key, copy);
  cachedBytes += copy.bytes.length;
  for (const oldest of cached.keys()) {
    if (cachedBytes <= MAX_CACHED_BYTES) break;
    drop(oldest);
  }
}
