import type { KafkaConnectionOptions } from "../../sources/kafka/client/options.js";

export type KafkaCompression = "none" | "gzip" | "snappy" | "lz4";

export interface KafkaOutputOptions extends KafkaConnectionOptions {
  readonly topic: string;
  readonly compression?: KafkaCompression | undefined;
  /** The name of its transactions, which no other output may share. By default it is made from the checkpoint's. */
  readonly transactionalId?: string | undefined;
}
