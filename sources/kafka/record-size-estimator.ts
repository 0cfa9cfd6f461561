import { KIB } from "../../src/connectors/index.js";
import { batchesOf, bytesPerOffsetOf } from "./client/batches.js";
import type { Cluster } from "./client/cluster.js";
import { fetchFrom } from "./fetch.js";
import { leaderOf } from "./client/topic-metadata.js";
import type { OffsetRange } from "./records.js";

/** A smaller backlog says little of the next large one. */
const LARGE_BACKLOG = 1000;
/** A sample costs some of a quota, and holds up the batch loop. */
const SAMPLE_EVERY_MS = 300_000;
const SAMPLE_TIMEOUT_MS = 2000;

/** Estimates the size of the records that wait, so that backpressure can count in bytes. Brokers tell only offsets. */
export class RecordSizeEstimator {
  bytesPerOffset = KIB;
  private hasSampled = false;
  private sampleAgainAtMs = 0;

  constructor(private readonly cluster: Cluster) {}

  /** Fetches the first records of the longest slice, if that is due. */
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
      // The last estimate stands. The worker that reads these records meets the same fault, and reports it.
    }
  }
}
