// Fetches from one partition: sizes each request, and handles throttling by the brokers' quota.
import { KIB, MIB, MillraceError } from "../../src/connectors/index.js";
import { batchBytesAt, bytesPerOffsetOf, type FetchedBatches, type RecordBatch } from "./client/batches.js";
import type { Cluster } from "./client/cluster.js";
import type { Leader } from "./client/topic-metadata.js";
import { FETCH } from "./client/protocol/consumer-apis.js";

export interface FetchRequest {
  readonly topic: string;
  readonly partition: number;
  readonly offset: number;
  readonly maxBytes: number;
  readonly signal: AbortSignal;
  warn(message: string): void;
}

const MAX_FETCH_BYTES = 4 * MIB;
const MIN_FETCH_BYTES = KIB;
/**
 * Only existing offsets are fetched, so a broker seldom waits. But before Kafka 3.8 this also limits a read from tiered
 * storage, after which the broker interrupts the read and returns no records.
 */
const MAX_WAIT_MS = 30_000;
/** Quotas are measured over seconds, so a fetch that is still throttled after this long exceeds the quota by itself. */
const MIN_THROTTLE_TIMEOUT_MS = 300_000;

/** Sizes a partition's fetches from its latest batches, since bytes fetched past an offset range waste quota. */
export class FetchSizer {
  private bytesPerOffset = 100;

  bytesFor(offsets: number): number {
    return Math.min(MAX_FETCH_BYTES, Math.max(MIN_FETCH_BYTES, Math.ceil(offsets * this.bytesPerOffset)));
  }

  learnFrom(batches: readonly RecordBatch[]): void {
    this.bytesPerOffset = bytesPerOffsetOf(batches);
  }
}

/** Returns at least one complete record batch, or undefined if the leader returns none at that offset. */
export async function fetchFrom(
  cluster: Cluster,
  leader: Leader,
  request: FetchRequest,
): Promise<FetchedBatches | undefined> {
  const { topic, partition, offset, signal, warn } = request;
  const { clientId, retryMs } = cluster.clientConfig;
  const deadline = performance.now() + Math.max(retryMs, MIN_THROTTLE_TIMEOUT_MS);
  for (let { maxBytes } = request; ;) {
    const topics = [{ name: topic, partitions: [{ partition, currentLeaderEpoch: leader.epoch, offset, maxBytes }] }];
    const response = await cluster.send(
      leader,
      FETCH,
      { maxWaitMs: MAX_WAIT_MS, minBytes: 1, maxBytes, topics },
      signal,
    );
    const fetched = response.topics.at(0)?.partitions.at(0);
    if (response.throttleTimeMs > 0) {
      warn(
        `The brokers' quota for the client ${clientId} slows the reading of ${topic}. Nothing is lost. ` +
          `To read faster, raise its consumer_byte_rate or request_percentage.`,
      );
    }
    if (fetched && fetched.bytes.length > 0) {
      const firstBytes = batchBytesAt(fetched.bytes, 0);
      if (firstBytes <= fetched.bytes.length) return fetched;
      // Kafka returns the first batch whatever its size, but some compatible brokers truncate it at `maxBytes`.
      if (firstBytes <= maxBytes) return undefined;
      maxBytes = firstBytes;
    } else if (response.throttleTimeMs === 0) {
      return undefined;
    } else if (performance.now() > deadline) {
      throw new MillraceError(
        `Cannot read offset ${offset} of partition ${partition} of ${topic}: the brokers' quota for the client ` +
          `${clientId} refuses every fetch. Raise its consumer_byte_rate until 10 s of it hold the largest record batch.`,
      );
    } else {
      // A throttled fetch is empty, and a smaller one passes sooner. The connection waits out the throttle time.
      maxBytes = Math.max(MIN_FETCH_BYTES, Math.ceil(maxBytes / 2));
    }
  }
}
