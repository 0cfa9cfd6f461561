import { KIB } from "../../src/connectors/index.js";
import { batchesOf, bytesPerOffsetOf } from "./client/batches.js";
import type { Cluster } from "./client/cluster.js";
import { fetchFrom } from "./fetch.js";
import { leaderOf } from "./client/topic-metadata.js";
import type { OffsetRange } from "./records.js";

/** The offsets at which a backlog is worth resampling. A smaller one is a poor guide to record size. */
const LARGE_BACKLOG = 1000;
/** Sampling is rare, because it uses quota and blocks the batch scheduler. */
const SAMPLE_EVERY_MS = 300_000;
const SAMPLE_TIMEOUT_MS = 2000;

/** Estimates the backlog's bytes per offset, because backpressure counts bytes and brokers report only offsets. */
export class RecordSizeEstimator {
  bytesPerOffset = KIB;
  private hasSampled = false;
  private sampleAgainAtMs = 0;

  constructor(private readonly cluster: Cluster) {}

  /** If a sample is due, fetches the first records of the longest offset range and updates the estimate. */
  async sample(waiting: readonly OffsetRange[]): Promise<void> {
    const { topic, partition, from, until } = waiting.reduce((a, b) => (b.until - b.from > a.until - a.from ? b : a));
    const isLarge = until - from >= LARGE_BACKLOG;
    const isDue = isLarge ? performance.now() >= this.sampleAgainAtMs : until > from && !this.hasSampled;
    if (!isDue) return;
    this.hasSampled = true;
    if (isLarge) this.sampleAgainAtMs = performance.now() + SAMPLE_EVERY_MS;
    try {
      const leader = leaderOf(await this.cluster.metadataOf(topic), partition);
      const signal = AbortSignal.timeout(SAMPLE_TIMEOUT_MS);
      const request = { topic, partition, offset: from, maxBytes: 16 * KIB, signal, warn: () => undefined };
      const fetched = await fetchFrom(this.cluster, leader, request);
      if (fetched) this.bytesPerOffset = Math.max(1, bytesPerOffsetOf([...batchesOf(fetched, topic)]));
    } catch {
      // Keep the last estimate. The task that reads these records will hit the same error and report it.
    }
  }
}
