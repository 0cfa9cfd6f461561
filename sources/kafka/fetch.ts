// A fetch of one partition: how much to ask for, and waiting out a quota.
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
 * We ask only for records that are there, so a broker seldom waits. But before Kafka 3.8 this is also how long a read
 * from tiered storage may take, after which the broker interrupts it and answers with nothing.
 */
const MAX_WAIT_MS = 30_000;
/** A quota is measured over some seconds, so by now it has refused the same fetch with no other traffic to blame. */
const MIN_THROTTLE_TIMEOUT_MS = 300_000;

/** Sizes a partition's fetches by its last batches. What is fetched past the end of a slice counts against a quota. */
export class FetchSizer {
  private bytesPerOffset = 100;

  bytesFor(offsets: number): number {
    return Math.min(MAX_FETCH_BYTES, Math.max(MIN_FETCH_BYTES, Math.ceil(offsets * this.bytesPerOffset)));
  }

  learnFrom(batches: readonly RecordBatch[]): void {
    this.bytesPerOffset = bytesPerOffsetOf(batches);
  }
}

/** Gives at least one whole batch, or nothing if the leader has none to give. */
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
      // Kafka gives the first batch whatever its size, but a broker that keeps to `maxBytes` cuts it short.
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
      // A throttled fetch gives nothing, so a smaller one gets through sooner. The connection waits before it is sent.
      maxBytes = Math.max(MIN_FETCH_BYTES, Math.ceil(maxBytes / 2));
    }
  }
}
