import type { ReaderTask } from "../../src/connectors/index.js";
import { batchesOf, type FetchedBatches, type RecordBatch } from "./client/batches.js";
import type { Cluster } from "./client/cluster.js";
import { expiredOffsets, recreatedTopic, reportLoss, truncatedOffsets } from "./data-loss.js";
import { brokerErrorName, RetriableError } from "./client/errors.js";
import { fetchFrom, FetchSizer } from "./fetch.js";
import { isUpToDate, isRecreated, leaderOf, type SeenTopic, type TopicMetadata } from "./client/topic-metadata.js";
import { fetchTopicOffsets } from "./offsets.js";
import { NO_EPOCH } from "./client/protocol/consumer-apis.js";
import type { OffsetRange } from "./records.js";
import { epochEndOf, firstOffsetsPast } from "./truncation.js";
import { cacheIfPartlyRead, cachedBatchAt } from "./batch-cache.js";

/** Keyed by topic and partition, and reused across the tasks of a worker. */
const sizers = new Map<string, FetchSizer>();

/** Fetches the record batches of an offset range in order, and reports data loss for offsets that no longer exist. */
export class OffsetRangeReader {
  /** The offsets still to read. `until` is lowered if the partition has been truncated. */
  offset: number;
  until: number;
  /** The latest leader epoch in which the remaining offsets were known to be intact. */
  private epoch: number;
  private readonly sizer: FetchSizer;

  constructor(
    private readonly cluster: Cluster,
    private readonly offsetRange: OffsetRange,
    private readonly task: ReaderTask,
    private readonly failOnDataLoss: boolean,
  ) {
    ({ from: this.offset, until: this.until, epoch: this.epoch } = offsetRange);
    const key = `${offsetRange.topic}/${offsetRange.partition}`;
    this.sizer = sizers.get(key) ?? new FetchSizer();
    sizers.set(key, this.sizer);
  }

  /** Returns the next record batches. The first may start before `from`, and the last may end after `until`. */
  async next(): Promise<{ readonly from: number; readonly batches: readonly RecordBatch[] }> {
    const { cluster, offsetRange, task } = this;
    const retryOptions = { signal: task.signal };
    const cached = cachedBatchAt(offsetRange, this.offset);
    const fetch = (): Promise<RecordBatch[] | void> => this.fetch();
    const batches = cached
      ? [cached]
      : ((await cluster.retrying(`read the topic ${offsetRange.topic}`, retryOptions, fetch)) ?? []);
    const [from, last] = [this.offset, batches.at(-1)];
    if (last) {
      this.offset = Math.max(from, last.endOffset);
      if (this.offset >= offsetRange.until) cacheIfPartlyRead(offsetRange, last);
    }
    return { from, batches };
  }

  /** Returns undefined after a data loss, which has moved `offset` or `until`. */
  private async fetch(): Promise<RecordBatch[] | void> {
    const { cluster, task, offset } = this;
    const { topic, topicId, partition, timeBound } = this.offsetRange;
    const seen: SeenTopic = { id: topicId, epochs: [[partition, this.epoch]] };
    const metadata = await cluster.metadataOf(topic, (each) => isUpToDate(each, seen));
    if (isRecreated(metadata, seen)) return this.skipTo(this.until, recreatedTopic(topic));
    const leader = leaderOf(metadata, partition);
    // The fetch carries the leader epoch, so it fails if the leader changes after this check.
    if (leader.epoch !== this.epoch && this.epoch !== NO_EPOCH && (await this.cutAtTruncation(metadata))) return;
    this.epoch = leader.epoch;

    const maxBytes = this.sizer.bytesFor(this.until - offset);
    const { signal } = task;
    try {
      const fetched = await fetchFrom(cluster, leader, { topic, partition, offset, maxBytes, signal, warn: this.warn });
      if (fetched) {
        const batches = this.batchesIn(fetched);
        const mayBeNew = batches.some(({ maxTimeMs }) => maxTimeMs >= (timeBound ?? Infinity));
        return mayBeNew && (await this.cutAtTruncation(metadata)) ? undefined : batches;
      }
    } catch (error) {
      if (brokerErrorName(error) !== "OFFSET_OUT_OF_RANGE") throw error;
      const [{ starts }] = await fetchTopicOffsets(cluster, [topic]);
      const next = Math.min(starts[partition], this.until);
      if (next > offset) return this.skipTo(next, expiredOffsets(topic, partition, offset, next));
    }
    if (await this.cutAtTruncation(metadata)) return;
    // A new leader hides its latest records until its high watermark catches up, and tiered storage can be slow.
    throw new RetriableError(`partition ${partition} gives nothing at offset ${offset}, which it had`);
  }

  private batchesIn(fetched: FetchedBatches): RecordBatch[] {
    const batches: RecordBatch[] = [];
    this.task.countBytes(fetched.bytes.length);
    for (const batch of batchesOf(fetched, `partition ${this.offsetRange.partition} of ${this.offsetRange.topic}`)) {
      batches.push(batch);
      if (batch.endOffset >= this.until) break;
    }
    this.sizer.learnFrom(batches);
    return batches;
  }

  /** If the partition was truncated below `until`, reports the loss, lowers `until` and returns true. */
  private async cutAtTruncation(metadata: TopicMetadata): Promise<boolean> {
    const { topic, partition, timeBound } = this.offsetRange;
    const epochEnd = await epochEndOf(this.cluster, metadata, partition, this.epoch);
    const [firstNew] = await firstOffsetsPast(this.cluster, [metadata], (_, each) =>
      each === partition ? timeBound : null,
    );
    const end = Math.min(epochEnd ?? Infinity, firstNew[partition]);
    if (end >= this.until) return false;
    reportLoss(truncatedOffsets(topic, partition, end, this.until), this.failOnDataLoss, this.warn);
    this.until = end;
    return true;
  }

  private skipTo(offset: number, loss: string): void {
    reportLoss(loss, this.failOnDataLoss, this.warn);
    this.offset = offset;
  }

  private readonly warn = (message: string): void => this.task.warn(message);
}
