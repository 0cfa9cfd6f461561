import {
  checkChoice,
  checkOptions,
  checkText,
  errorMessage,
  formatDuration,
  JobError,
  MillraceError,
  shuffle,
  sumOf,
  writePartitions,
  type Dataset,
  type Sink,
  type SinkBatch,
  type SinkClaim,
  type SinkContext,
  type Warn,
} from "../../src/connectors/index.js";
import { STARTUP_RETRY, Cluster, type RetryOptions } from "../../sources/kafka/client/cluster.js";
import { FENCED } from "../../sources/kafka/client/errors.js";
import { clientConfigOf, checkTopic, CONNECTION_OPTIONS } from "../../sources/kafka/client/options.js";
import { limitsOf, NO_LIMITS, type TopicLimits } from "./topic-limits.js";
import { MAX_TIMEOUT_MS, Transaction, TRANSACTION_APIS } from "./transaction.js";
import { produce, routeByKey } from "./worker.js";
import type { KafkaCompression, KafkaOutputOptions } from "./options.js";

const describeTimeout = (records: number, openMs: number, timeoutMs: number): string =>
  `The batch's ${records} records were not written after ${formatDuration(openMs)}, and its transaction may last ` +
  `${formatDuration(timeoutMs)}. A batch is repeated as it was, so to get it through, raise the quota, or the brokers' ` +
  `transaction.max.timeout.ms up to ${formatDuration(MAX_TIMEOUT_MS)}. To keep later ones smaller, give the source a maxRate.`;

/** Each rewind writes a batch once more, so a redo's marker, of version 2, also names its rewind. */
const markerOf = (streamId: string, { timeMs, rewindId }: SinkBatch): string =>
  rewindId === undefined ? `1 ${streamId} ${timeMs}` : `2 ${streamId} ${timeMs} ${rewindId}`;

/** Writes each batch in one transaction, exactly once. It has no `undo`, since consumers may have read the records. */
export class KafkaSink implements Sink<Dataset<unknown>> {
  readonly description: string;
  readonly exclusiveClaim: SinkClaim;
  private readonly cluster: Cluster;
  private readonly topic: string;
  private readonly compression: KafkaCompression;
  private readonly givenId: string | undefined;
  private streamId = "";
  private warn: Warn | undefined;
  private transactionalId = "";
  /** The transaction timeout to request next. Remembering what the brokers accepted avoids a search on every batch. */
  private timeoutMs = MAX_TIMEOUT_MS;
  private mayAskForLimits = true;

  /** `owner` is the API method to name in error messages. */
  constructor(owner: string, options: KafkaOutputOptions) {
    checkOptions(owner, options, [...CONNECTION_OPTIONS, "topic", "compression", "transactionalId"]);
    const { compression = "none", transactionalId } = options;
    this.cluster = new Cluster(clientConfigOf(options));
    this.topic = checkTopic(options.topic);
    this.compression = checkChoice("compression", compression, ["none", "gzip", "snappy", "lz4"]);
    this.givenId = transactionalId === undefined ? undefined : checkText("transactionalId", transactionalId);
    this.description = `${owner} ${this.topic}`;
    // Two outputs with one transactional id would each mistake the other's commit marker for its own.
    const transactions = this.givenId ?? `of the topic ${this.topic}`;
    this.exclusiveClaim = {
      resource: `Kafka transactions ${transactions}`,
      describeConflict: () => `Two outputs share the transactions ${transactions}. Give each its own transactionalId.`,
    };
  }

  async start({ streamId, warn }: SinkContext): Promise<void> {
    this.warn = warn;
    this.streamId = streamId;
    this.transactionalId = this.givenId ?? `millrace-${streamId}-${this.topic}`;
    await this.countPartitions(STARTUP_RETRY);
    // Check API versions now: some APIs are first used only after a crash, or inside an open transaction.
    const { cluster, topic } = this;
    await cluster.retrying(`write to the topic ${topic}`, STARTUP_RETRY, () => cluster.checkVersions(TRANSACTION_APIS));
  }

  async write(data: Dataset<unknown>, batch: SinkBatch): Promise<void> {
    const { isRepeat } = batch;
    if (data.getNumPartitions() === 0) return;
    const { cluster, topic, compression } = this;
    const partitionCount = await this.countPartitions({});
    const limits = await this.currentLimits();
    // Run the user's functions before the transaction opens, since an open one blocks read_committed consumers.
    const messages = await shuffle(data, partitionCount, routeByKey, { partitionCount, compression, limits });
    const { counts } = messages;
    const partitions = counts.flatMap((records, partition) => (records > 0 ? partition : []));
    if (partitions.length === 0 && !isRepeat) return;

    const marker = markerOf(this.streamId, batch);
    const transaction = await Transaction.begin(cluster, topic, this.transactionalId, this.timeoutMs);
    this.timeoutMs = transaction.timeoutMs;
    if (partitions.length === 0 || (isRepeat && (await transaction.lastMarker()) === marker)) return;
    const openedAtMs = performance.now();
    try {
      await transaction.addPartitions(partitions);
      const settings = {
        clientConfig: cluster.clientConfig,
        topic,
        compression,
        limits,
        producer: transaction.producer,
      };
      await writePartitions(messages, produce, { settings, partitions });
      await transaction.commit(marker);
    } catch (error) {
      // Request the maximum again on the retry, in case the brokers' transaction.max.timeout.ms has been raised.
      this.timeoutMs = MAX_TIMEOUT_MS;
      const openMs = performance.now() - openedAtMs;
      await transaction.abort();
      if (openMs > transaction.timeoutMs && errorMessage(error).includes(FENCED)) {
        const cause = describeTimeout(sumOf(counts, Number), openMs, transaction.timeoutMs);
        throw new MillraceError(errorMessage(error).replace(FENCED, cause));
      }
      // The stream assumes that a JobError's tasks were already retried. These were not, since a task cannot restart
      // inside a transaction, so throw a plain error to get the quick retries of the whole write.
      throw error instanceof JobError ? new MillraceError(error.message, { cause: error }) : error;
    }
  }

  close(): Promise<void> {
    return this.cluster.close();
  }

  /** Fetches the topic's limits for each batch, so that a limit raised while the stream runs takes effect. */
  private async currentLimits(): Promise<TopicLimits> {
    if (!this.mayAskForLimits) return NO_LIMITS;
    const limits = await limitsOf(this.cluster, this.topic);
    if (limits) return limits;
    this.mayAskForLimits = false;
    this.warn?.(
      `This user may not read the settings of the topic ${this.topic}, so a record that it refuses, as for its size, ` +
        `will fail the batch and not be a dead letter. Grant DescribeConfigs on the topic.`,
    );
    return NO_LIMITS;
  }

  private async countPartitions(retryOptions: RetryOptions): Promise<number> {
    const { cluster, topic } = this;
    const [{ leaders }] = await cluster.retrying(`write to the topic ${topic}`, retryOptions, () =>
      cluster.fetchMetadata([topic]),
    );
    return leaders.length;
  }
}
