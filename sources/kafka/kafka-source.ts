import { randomUUID } from "node:crypto";
import {
  checkVersion,
  errorMessage,
  markWhenReachable,
  Mutex,
  type Backlog,
  type RangeLimit,
  type Reread,
  type Scan,
  type Source,
  type SourceContext,
} from "../../src/connectors/index.js";
import { STARTUP_RETRY, Cluster, type RetryOptions } from "./client/cluster.js";
import { reportLoss } from "./data-loss.js";
import { KafkaUnavailableError } from "./client/errors.js";
import { locationOf, type KafkaLocation } from "./location.js";
import { findAgain } from "./missing-input.js";
import { commitOffsets, fetchTopicOffsets, resolveOffsets } from "./offsets.js";
import { scanOffsetRanges, type KafkaReadSettings } from "./read-plan.js";
import type { OffsetRange } from "./records.js";
import type { KafkaRecord } from "./types.js";
import { extendBacklog, type ExtendedBacklog } from "./backlog.js";
import { takeOffsets, markedPartOf, offsetCountOf, RANGE_VERSION, offsetRangesOf } from "./range.js";
import type { KafkaRange, TopicRange } from "./range.js";
import { RecordSizeEstimator } from "./record-size-estimator.js";

/** Polls retry only briefly, so that an outage does not block the batch scheduler and the stream's other sources. */
const POLL_RETRY: RetryOptions = { ms: 500 };
/** The most offsets in one batch, so that a stream that drains a large backlog still commits regularly. */
const MAX_OFFSETS = 20_000_000;

type KafkaScan = Scan<KafkaRecord<unknown, unknown>>;

/** Spark's direct stream: the driver plans offset ranges and workers fetch them. It joins no consumer group. */
export class KafkaSource implements Source<KafkaScan, KafkaRange> {
  readonly description: string;
  private readonly cluster: Cluster;
  private readonly recordSize: RecordSizeEstimator;
  /** Part of the key of the workers' batch caches. It changes after a data loss, since offsets may then be reused. */
  private generation = randomUUID();
  private context!: SourceContext<KafkaRange>;
  /** The backlog: each topic's offsets that no batch has taken yet, as of the last poll. */
  private waiting: readonly TopicRange[] = [];
  /** `cluster.connectionsOpened` as of the last poll. */
  private connectionsOpened = -1;
  /** The backlog as of the latest `markBacklog` call. */
  private marked: readonly TopicRange[] = [];
  /** Forces a range, even an empty one, to checkpoint offsets that a restart could not recompute, such as "latest". */
  private hasUnstoredOffsets = false;
  private readonly mutex = new Mutex();
  private stopped: Promise<void> | undefined;
  private isUnavailable = false;
  private isCommitFailing = false;

  constructor(
    private readonly settings: KafkaReadSettings & {
      readonly groupId: string | undefined;
      readonly parallelism: number;
    },
  ) {
    this.description = `Kafka ${settings.topics.join(", ")}`;
    this.cluster = new Cluster(settings.readerSettings.clientConfig);
    this.recordSize = new RecordSizeEstimator(this.cluster);
  }

  checkpointIdentity(): string {
    return `Kafka ${this.settings.topics.toSorted().join(",")}`;
  }

  location(): KafkaLocation {
    return locationOf(this.settings.readerSettings.clientConfig);
  }

  keepsBacklog(): boolean {
    return true;
  }

  async start(context: SourceContext<KafkaRange>): Promise<void> {
    const { topics, startingOffsets } = this.settings;
    const { cluster } = this;
    this.context = context;
    const last = context.recovered.pending ?? context.recovered.committed.at(-1);
    if (last) checkVersion(`The checkpoint of ${this.description}`, last.version, RANGE_VERSION, 1);
    // Checkpoint the leader epochs at once after an upgrade, so that truncation is detected even on an idle topic.
    this.hasUnstoredOffsets = last !== undefined && last.version < RANGE_VERSION;
    const backlog = await cluster.retrying(`read ${topics.join(", ")}`, STARTUP_RETRY, async () => {
      const positions = (await fetchTopicOffsets(cluster, topics)).map(async (topicOffsets): Promise<TopicRange> => {
        const stored = last?.topics.find(({ name }) => name === topicOffsets.name);
        if (stored) return { ...stored, from: stored.until };
        const from = await resolveOffsets(cluster, topicOffsets, startingOffsets, "starts");
        this.hasUnstoredOffsets ||= startingOffsets !== "earliest";
        return { name: topicOffsets.name, id: topicOffsets.id, from, until: from, epochs: topicOffsets.epochs };
      });
      return extendBacklog(cluster, await Promise.all(positions), this.connectionsOpened);
    });
    this.applyBacklog(backlog);
    context.report({ kind: "receiverStarted" });
  }

  nextRange({ maxBytes, maxRecords }: RangeLimit): Promise<KafkaRange | undefined> {
    const isStopped = this.stopped !== undefined;
    return this.mutex.runExclusive(async () => {
      if (!isStopped) await this.poll();
      if (!this.isUnavailable) await this.recordSize.sample(offsetRangesOf(this.waiting));
      const maxOffsetsByBytes = Math.max(1, Math.floor(maxBytes / this.recordSize.bytesPerOffset));
      const topics = takeOffsets(this.waiting, Math.min(maxOffsetsByBytes, maxRecords, MAX_OFFSETS), this.marked);
      if (offsetCountOf(topics) === 0 && !this.hasUnstoredOffsets) return undefined;
      this.hasUnstoredOffsets = false;
      this.waiting = this.waiting.map((topic, index) => ({ ...topic, from: topics[index].until }));
      return { version: RANGE_VERSION, topics };
    });
  }

  read({ topics }: KafkaRange): KafkaScan {
    return this.scanOf(offsetRangesOf(topics));
  }

  async reread({ topics }: KafkaRange): Promise<Reread<KafkaScan>> {
    const { remaining, missing } = await findAgain(this.cluster, offsetRangesOf(topics), {});
    return { data: this.scanOf(remaining), missing };
  }

  bytesIn({ topics }: KafkaRange): number {
    return Math.ceil(offsetCountOf(topics) * this.recordSize.bytesPerOffset);
  }

  /** Commits offsets to the consumer group. Recovery uses the checkpoint's offsets, so a failure is only a warning. */
  async commit({ topics }: KafkaRange): Promise<void> {
    const { cluster } = this;
    const { groupId } = this.settings;
    if (groupId === undefined) return;
    const offsets = topics.map(({ name, until }) => ({ name, offsets: until }));
    const retryOptions = this.isCommitFailing ? { ms: 0 } : STARTUP_RETRY;
    try {
      await cluster.retrying(`commit offsets for ${groupId}`, retryOptions, () =>
        commitOffsets(cluster, groupId, offsets),
      );
      this.isCommitFailing = false;
    } catch (error) {
      if (!this.isCommitFailing) this.context.report({ kind: "warning", message: errorMessage(error) });
      this.isCommitFailing = true;
    }
  }

  /** Polls one last time. Records that the topics hold now are still processed, and later ones are not. */
  stop(): Promise<void> {
    return (this.stopped ??= this.mutex.runExclusive(() => this.poll()));
  }

  close(): Promise<void> {
    return this.cluster.close();
  }

  backlog(): Backlog {
    return { records: offsetCountOf(this.waiting) };
  }

  markBacklog(): () => boolean {
    return markWhenReachable(
      () => this.isUnavailable,
      () => {
        const marked = (this.marked = this.waiting);
        return () => offsetCountOf(markedPartOf(this.waiting, marked)) === 0;
      },
    );
  }

  private scanOf(offsetRanges: readonly OffsetRange[]): KafkaScan {
    const cacheable = offsetRanges.map((offsetRange) => ({ ...offsetRange, generation: this.generation }));
    return scanOffsetRanges(cacheable, this.settings.readerSettings, this.settings.parallelism);
  }

  private async poll(): Promise<void> {
    const { cluster, context } = this;
    const { topics } = this.settings;
    try {
      const extend = (): Promise<ExtendedBacklog> => extendBacklog(cluster, this.waiting, this.connectionsOpened);
      this.applyBacklog(await cluster.retrying(`read ${topics.join(", ")}`, POLL_RETRY, extend));
      if (this.isUnavailable) context.report({ kind: "receiverStarted" });
      this.isUnavailable = false;
    } catch (error) {
      if (!(error instanceof KafkaUnavailableError)) throw error;
      if (!this.isUnavailable)
        context.report({ kind: "receiverError", message: `${error.message} The stream goes on trying.` });
      this.isUnavailable = true;
    }
  }

  private applyBacklog({ topics, losses, connectionsOpened }: ExtendedBacklog): void {
    const warn = (message: string): void => this.context.report({ kind: "warning", message });
    for (const loss of losses) reportLoss(loss, this.settings.readerSettings.failOnDataLoss, warn);
    if (losses.length > 0) [this.hasUnstoredOffsets, this.generation] = [true, randomUUID()];
    this.waiting = topics;
    this.connectionsOpened = connectionsOpened;
  }
}
