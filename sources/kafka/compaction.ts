// Finds offsets that compaction has emptied. Otherwise every offset has a record, if only an aborted one or a
// transaction's marker. Brokers do not say what they have compacted, so the offsets must be fetched.
import { batchesOf, type RecordBatch } from "./client/batches.js";
import type { Cluster, RetryOptions } from "./client/cluster.js";
import { RetriableError } from "./client/errors.js";
import { leaderOf } from "./client/topic-metadata.js";
import { settingsOf } from "./client/topic-settings.js";
import { fetchFrom, FetchSizer } from "./fetch.js";
import { RecordDecoder, type OffsetRange } from "./records.js";

/** True also if the user may not read the topic's settings. */
export async function mayBeCompacted(cluster: Cluster, topic: string): Promise<boolean> {
  const settings = await settingsOf(cluster, topic, ["cleanup.policy"]);
  return settings?.get("cleanup.policy")?.includes("compact") ?? true;
}

/** How many offsets of the range, from `from` on, have a record in this batch. */
function storedIn(batch: RecordBatch, offsetRange: OffsetRange, from: number): number {
  const { firstOffset, endOffset, storedCount } = batch;
  const overlap = Math.max(0, Math.min(endOffset, offsetRange.until) - Math.max(firstOffset, from));
  if (overlap === 0 || storedCount === endOffset - firstOffset) return overlap;
  const decoder = new RecordDecoder(offsetRange, { keyFormat: "bytes", valueFormat: "bytes" }, () => undefined);
  return decoder.decode({ ...batch, count: storedCount }, from, offsetRange.until).length;
}

export async function countEmptyOffsets(
  cluster: Cluster,
  offsetRange: OffsetRange,
  retryOptions: RetryOptions,
): Promise<number> {
  const { topic, partition, from, until } = offsetRange;
  const sizer = new FetchSizer();
  const { signal } = new AbortController();
  let stored = 0;
  for (let offset = from; offset < until;) {
    const batches = await cluster.retrying(`read the topic ${topic}`, retryOptions, async () => {
      const leader = leaderOf(await cluster.metadataOf(topic), partition);
      const maxBytes = sizer.bytesFor(until - offset);
      const fetched = await fetchFrom(cluster, leader, { topic, partition, offset, maxBytes, signal, warn() {} });
      if (!fetched) throw new RetriableError(`partition ${partition} gives nothing at offset ${offset}, which it had`);
      return [...batchesOf(fetched, `partition ${partition} of ${topic}`)];
    });
    for (const batch of batches) stored += storedIn(batch, offsetRange, offset);
    sizer.learnFrom(batches);
    offset = batches.at(-1)!.endOffset;
  }
  return until - from - stored;
}
