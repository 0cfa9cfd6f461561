// A broker gives only whole record batches. When backpressure reads one over many slices, fetching it again for each
// would use up a quota, which would make the slices smaller still. So a worker keeps the one that a slice ended in.
import { MIB } from "../../src/connectors/index.js";
import { batchesOf, type RecordBatch } from "./client/batches.js";
import type { Slice } from "./records.js";

const MAX_KEPT_BYTES = 32 * MIB;

/** Oldest first. */
const kept = new Map<string, RecordBatch>();
let keptBytes = 0;

const keyOf = ({ generation, topic, partition }: Slice): string => `${generation} ${topic} ${partition}`;

function drop(key: string): void {
  keptBytes -= kept.get(key)?.bytes.length ?? 0;
  kept.delete(key);
}

export function keptBatchAt(slice: Slice, offset: number): RecordBatch | undefined {
  const batch = kept.get(keyOf(slice));
  return batch && batch.firstOffset <= offset && offset < batch.endOffset ? batch : undefined;
}

/** `last` is the batch that a slice has ended in or with. */
export function keepIfUnfinished(slice: Slice, last: RecordBatch): void {
  const key = keyOf(slice);
  drop(key);
  if (slice.generation === undefined || last.endOffset <= slice.until || last.count === 0) return;
  // A copy, since a view would keep the whole fetch in memory.
  const [copy] = batchesOf({ bytes: Buffer.from(last.bytes), aborted: [] }, slice.topic);
  kept.set(key, copy);
  keptBytes += copy.bytes.length;
  for (const oldest of kept.keys()) {
    if (keptBytes <= MAX_KEPT_BYTES) break;
    drop(oldest);
  }
}
