import type { KafkaConnectionOptions } from "../../sources/kafka/client/options.js";

export type KafkaCompression = "none" | "gzip" | "snappy" | "lz4";

export interface KafkaOutputOptions extends KafkaConnectionOptions {
  readonly topic: string;
  readonly compression?: KafkaCompression | undefined;
  /**
   * Kafka's `transactional.id`, which no other output may share. By default it is derived from the stream's id, which
   * the checkpoint keeps, and the topic.
   */
  readonly transactionalId?: string | undefined;
}
