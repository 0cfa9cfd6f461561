import { KIB, sumOf, type Warn } from "../../src/connectors/index.js";
import { threadCluster } from "../../sources/kafka/client/cluster.js";
import { contentBytesOf, encodeBatch } from "./encode-batch.js";
import { brokerErrorName } from "../../sources/kafka/client/errors.js";
import { leaderOf } from "../../sources/kafka/client/topic-metadata.js";
import type { ProducerRecord } from "./messages.js";
import type { ClientConfig } from "../../sources/kafka/client/options.js";
import { PRODUCE } from "../../sources/kafka/client/protocol/producer-apis.js";
import type { TopicLimits } from "./topic-limits.js";
import type { Producer } from "./transaction.js";
import type { KafkaCompression } from "./options.js";

export interface ProduceSettings {
  readonly limits: TopicLimits;
  readonly clientConfig: ClientConfig;
  readonly topic: string;
  readonly compression: KafkaCompression;
  readonly producer: Producer;
}

/** Well below the brokers' default limit on a record batch, which is about 1 MB. */
const BATCH_BYTES = 256 * KIB;
/** An estimate of a record's other fields: length, attributes, timestamp delta and offset delta. */
const BYTES_AROUND_CONTENT = 12;
const TOO_LARGE = ["MESSAGE_TOO_LARGE", "RECORD_LIST_TOO_LARGE"];

const bytesOf = (message: ProducerRecord): number => BYTES_AROUND_CONTENT + contentBytesOf(message);

/** Writes one partition's messages in order, in record batches that fit the topic's size limit. */
export class PartitionProducer {
  /** The number of records sent. It is the next batch's sequence number, by which the broker deduplicates retries. */
  sent = 0;
  private batchBytes: number;
  private waiting: ProducerRecord[] = [];
  private waitingBytes = 0;

  constructor(
    private readonly settings: ProduceSettings,
    private readonly partition: number,
    private readonly signal: AbortSignal,
    private readonly warn: Warn,
  ) {
    this.batchBytes = Math.min(BATCH_BYTES, settings.limits.maxBytes / 2);
  }

  async write(messages: readonly ProducerRecord[]): Promise<void> {
    for (const message of messages) {
      const bytes = bytesOf(message);
      if (this.waitingBytes + bytes > this.batchBytes) await this.flush();
      this.waiting.push(message);
      this.waitingBytes += bytes;
    }
  }

  async flush(): Promise<void> {
    while (this.waiting.length > 0) {
      const batch = this.waiting;
      [this.waiting, this.waitingBytes] = [[], 0];
      if (await this.send(batch)) {
        this.sent += batch.length;
      } else {
        // The size limit is unknown without DescribeConfigs, so halve and resend. A rejected batch consumes no sequence
        // numbers.
        this.batchBytes = sumOf(batch, bytesOf) / 2;
        await this.write(batch);
      }
    }
  }

  /** Returns false if the broker rejects the batch as too large and it has more than one record. */
  private send(batch: readonly ProducerRecord[]): Promise<boolean> {
    const { partition, signal } = this;
    const { clientConfig, topic, compression, producer } = this.settings;
    const cluster = threadCluster(clientConfig);
    const bytes = encodeBatch(batch, compression, { ...producer, sequence: this.sent, nowMs: Date.now() });
    const request = { ...producer, topics: [{ name: topic, partitions: [{ partition, bytes }] }] };
    return cluster.retrying(`write to the topic ${topic}`, { signal }, async () => {
      const metadata = await cluster.metadataOf(topic, ({ leaders }) => partition < leaders.length);
      try {
        const { throttleTimeMs } = await cluster.send(leaderOf(metadata, partition), PRODUCE, request, signal);
        if (throttleTimeMs > 0) {
          this.warn(
            `The brokers' quota for the client ${clientConfig.clientId} slows the writing of ${topic}. Nothing is lost. ` +
              `To write faster, raise its producer_byte_rate or request_percentage.`,
          );
        }
        return true;
      } catch (error) {
        const name = brokerErrorName(error) ?? "";
        // An earlier attempt was written, and only its response was lost.
        if (name === "DUPLICATE_SEQUENCE_NUMBER") return true;
        if (TOO_LARGE.includes(name) && batch.length > 1) return false;
        throw error;
      }
    });
  }
}
