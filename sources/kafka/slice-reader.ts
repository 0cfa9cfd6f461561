import type { ReaderTask } from "../../src/connectors/index.js";
import { batchesOf, type Fetched, type RecordBatch } from "./client/batches.js";
import type { Cluster } from "./client/cluster.js";
import { goneOffsets, remadeTopic, reportLoss, truncatedOffsets } from "./data-loss.js";
import { faultName, PassingFault } from "./client/faults.js";
import { fetchFrom, FetchSizer } from "./fetch.js";
import { follows, isRemade, leaderOf, type SeenTopic, type TopicLayout } from "./client/layout.js";
import { extentsOf } from "./offsets.js";
import { NO_EPOCH } from "./client/protocol/consumer-apis.js";
import type { Slice } from "./records.js";
import { epochEndOf, firstOffsetsPast } from "./truncation.js";
import { keepIfUnfinished, keptBatchAt } from "./unfinished-batches.js";

/** By topic and partition. A worker keeps them from one task to the next. */
const sizers = new Map<string, FetchSizer>();

/** Fetches the batches of a slice in order, and answers for those that the partition no longer has. */
export class SliceReader {
  /** The offsets that are left. `until` falls if the partition has been truncated. */
  offset: number;
  until: number;
  /** The latest leader epoch in which the offsets that are left were seen to be intact. */
  private epoch: number;
  private readonly sizer: FetchSizer;

  constructor(
    private readonly cluster: Cluster,
    private readonly slice: Slice,
    private readonly task: ReaderTask,
    private readonly failOnDataLoss: boolean,
  ) {
    ({ from: this.offset, until: this.until, epoch: this.epoch } = slice);
    const key = `${slice.topic}/${slice.partition}`;
    this.sizer = sizers.get(key) ?? new FetchSizer();
    sizers.set(key, this.sizer);
  }

  /** The next batches. The first may begin before `offset` as it was, and the last may end after `until`. */
  async next(): Promise<{ readonly from: number; readonly batches: readonly RecordBatch[] }> {
    const { cluster, slice, task } = this;
    const patience = { signal: task.signal };
    const kept = keptBatchAt(slice, this.offset);
    const fetch = (): Promise<RecordBatch[] | void> => this.fetch();
    const batches = kept ? [kept] : ((await cluster.retrying(`read the topic ${slice.topic}`, patience, fetch)) ?? []);
    const [from, last] = [this.offset, batches.at(-1)];
    if (last) {
      this.offset = Math.max(from, last.endOffset);
      if (this.offset >= slice.until) keepIfUnfinished(slice, last);
    }
    return { from, batches };
  }

  /** Gives nothing after a loss, which has made the slice shorter. */
  private async fetch(): Promise<RecordBatch[] | void> {
    const { cluster, task, offset } = this;
    const { topic, topicId, partition, timeBound } = this.slice;
    const seen: SeenTopic = { id: topicId, epochs: [[partition, this.epoch]] };
    const layout = await cluster.layoutOf(topic, (each) => follows(each, seen));
    if (isRemade(layout, seen)) return this.skipTo(this.until, remadeTopic(topic));
    const leader = leaderOf(layout, partition);
    // The fetch names the leader's epoch, so it fails if the leader changes after this check.
    if (leader.epoch !== this.epoch && this.epoch !== NO_EPOCH && (await this.cutAtTruncation(layout))) return;
    this.epoch = leader.epoch;

    const maxBytes = this.sizer.bytesFor(this.until - offset);
    const { signal } = task;
    try {
      const fetched = await fetchFrom(cluster, leader, { topic, partition, offset, maxBytes, signal, warn: this.warn });
      if (fetched) {
        const batches = this.batchesIn(fetched);
        const mayBeNew = batches.some(({ maxTimeMs }) => maxTimeMs >= (timeBound ?? Infinity));
        return mayBeNew && (await this.cutAtTruncation(layout)) ? undefined : batches;
      }
    } catch (error) {
      if (faultName(error) !== "OFFSET_OUT_OF_RANGE") throw error;
      const [{ starts }] = await extentsOf(cluster, [topic]);
      const next = Math.min(starts[partition], this.until);
      if (next > offset) return this.skipTo(next, goneOffsets(topic, partition, offset, next));
    }
    if (await this.cutAtTruncation(layout)) return;
    // A new leader shows its latest records only once its followers have confirmed them, and tiered storage can be slow.
    throw new PassingFault(`partition ${partition} gives nothing at offset ${offset}, which it had`);
  }

  private batchesIn(fetched: Fetched): RecordBatch[] {
    const batches: RecordBatch[] = [];
    this.task.countBytes(fetched.bytes.length);
    for (const batch of batchesOf(fetched, `partition ${this.slice.partition} of ${this.slice.topic}`)) {
      batches.push(batch);
      if (batch.endOffset >= this.until) break;
    }
    this.sizer.learnFrom(batches);
    return batches;
  }

  /** Says whether the slice has lost its end. */
  private async cutAtTruncation(layout: TopicLayout): Promise<boolean> {
    const { topic, partition, timeBound } = this.slice;
    const epochEnd = await epochEndOf(this.cluster, layout, partition, this.epoch);
    const [firstNew] = await firstOffsetsPast(this.cluster, [layout], (_, each) =>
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
