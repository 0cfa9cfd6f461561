import { randomUUID } from "node:crypto";
import {
  checkVersion,
  errorMessage,
  markWhenReachable,
  Mutex,
  type Backlog,
  type RangeLimit,
  type Scan,
  type Source,
  type SourceContext,
} from "../../src/connectors/index.js";
import { STARTUP_RETRY, Cluster, type RetryOptions } from "./client/cluster.js";
import { reportLoss } from "./data-loss.js";
import { KafkaUnavailableError } from "./client/errors.js";
import { commitOffsets, fetchTopicOffsets, resolveOffsets } from "./offsets.js";
import { scanOffsetRanges, type ReadSettings } from "./read-plan.js";
import type { KafkaRecord } from "./types.js";
import { extendBacklog, type ExtendedBacklog } from "./backlog.js";
import { takeOffsets, markedPartOf, offsetCountOf, RANGE_VERSION, offsetRangesOf } from "./range.js";
import type { KafkaRange, TopicRange } from "./range.js";
import { RecordSizeEstimator } from "./record-size-estimator.js";

/** An outage must not hold up the batch loop, whose other sources may have records. */
const POLL_RETRY: RetryOptions = { ms: 500 };
/** So that even a stream that is finishing commits now and then. */
const MAX_OFFSETS = 20_000_000;

type KafkaScan = Scan<KafkaRecord<unknown, unknown>>;

/** Reads topics directly: a range is offsets, and workers fetch the records. It joins no consumer group. */
export class KafkaSource implements Source<KafkaScan, KafkaRange> {
  readonly description: string;
  private readonly cluster: Cluster;
  private readonly recordSize: RecordSizeEstimator;
  /** A loss begins another, since offsets may then be used again. */
  private generation = randomUUID();
  private context!: SourceContext<KafkaRange>;
  /** For each topic, the offsets that are in no range yet, as of the last look. */
  private waiting: readonly TopicRange[] = [];
  /** The cluster's count of connections at that look. */
  private connectionsOpened = -1;
  /** What was waiting at the latest backlog mark. */
  private marked: readonly TopicRange[] = [];
  /** Whether the checkpoint lacks offsets that could not be found again, such as what "latest" was. */
  private hasUnstoredOffsets = false;
  private readonly mutex = new Mutex();
  private stopped: Promise<void> | undefined;
  private isUnavailable = false;
  private isCommitFailing = false;

  constructor(
    private readonly settings: ReadSettings & { readonly groupId: string | undefined; readonly parallelism: number },
  ) {
    this.description = `Kafka ${settings.topics.join(", ")}`;
    this.cluster = new Cluster(settings.readerSettings.clientConfig);
    this.recordSize = new RecordSizeEstimator(this.cluster);
  }

  checkpointIdentity(): string {
    return `Kafka ${this.settings.topics.toSorted().join(",")}`;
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
    // A quiet topic's epochs are stored at once, so that it is guarded from the upgrade on.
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
    this.adopt(backlog);
    context.report({ kind: "receiverStarted" });
  }

  nextRange({ maxBytes, maxRecords }: RangeLimit): Promise<KafkaRange | undefined> {
    const isStopped = this.stopped !== undefined;
    return this.mutex.runExclusive(async () => {
      if (!isStopped) await this.poll();
      if (!this.isUnavailable) await this.recordSize.sample(offsetRangesOf(this.waiting));
      const fitting = Math.max(1, Math.floor(maxBytes / this.recordSize.bytesPerOffset));
      const topics = takeOffsets(this.waiting, Math.min(fitting, maxRecords, MAX_OFFSETS), this.marked);
      if (offsetCountOf(topics) === 0 && !this.hasUnstoredOffsets) return undefined;
      this.hasUnstoredOffsets = false;
      this.waiting = this.waiting.map((topic, index) => ({ ...topic, from: topics[index].until }));
      return { version: RANGE_VERSION, topics };
    });
  }

  read({ topics }: KafkaRange): KafkaScan {
    const offsetRanges = offsetRangesOf(topics).map((offsetRange) => ({ ...offsetRange, generation: this.generation }));
    return scanOffsetRanges(offsetRanges, this.settings.readerSettings, this.settings.parallelism);
  }

  bytesIn({ topics }: KafkaRange): number {
    return Math.ceil(offsetCountOf(topics) * this.recordSize.bytesPerOffset);
  }

  /** The checkpoint has the offsets that count, so a failure here is only a warning. */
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

  /** What the topics hold now counts as received. */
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

  private async poll(): Promise<void> {
    const { cluster, context } = this;
    const { topics } = this.settings;
    try {
      const extend = (): Promise<ExtendedBacklog> => extendBacklog(cluster, this.waiting, this.connectionsOpened);
      this.adopt(await cluster.retrying(`read ${topics.join(", ")}`, POLL_RETRY, extend));
      if (this.isUnavailable) context.report({ kind: "receiverStarted" });
      this.isUnavailable = false;
    } catch (error) {
      if (!(error instanceof KafkaUnavailableError)) throw error;
      if (!this.isUnavailable)
        context.report({ kind: "receiverError", message: `${error.message} The stream goes on trying.` });
      this.isUnavailable = true;
    }
  }

  private adopt({ topics, losses, connectionsOpened }: ExtendedBacklog): void {
    const warn = (message: string): void => this.context.report({ kind: "warning", message });
    for (const loss of losses) reportLoss(loss, this.settings.readerSettings.failOnDataLoss, warn);
    if (losses.length > 0) [this.hasUnstoredOffsets, this.generation] = [true, randomUUID()];
    this.waiting = topics;
    this.connectionsOpened = connectionsOpened;
  }
}
