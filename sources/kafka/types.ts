// The public types of the Kafka source. They use no type of @platformatic/kafka, so users do not load its declarations.
import type { KafkaConnectionOptions } from "./client/options.js";

export interface KafkaHeader {
  readonly key: string;
  readonly value: Buffer | null;
}

export interface KafkaRecord<Key = string, Value = string> {
  readonly key: Key | null;
  /** `null` is a tombstone, which removes its key from a compacted topic. */
  readonly value: Value | null;
  readonly topic: string;
  readonly partition: number;
  readonly offset: number;
  /** In milliseconds since the epoch. */
  readonly timestamp: number;
  readonly headers: KafkaHeader[];
}

/** UTF-8 text, or a Buffer. */
export type KafkaFormat = "text" | "bytes";

/** The start or end of every partition, a timestamp, or explicit offsets such as `{ orders: { 0: 42 } }`. */
export type KafkaOffsets =
  "earliest" | "latest" | Date | Readonly<Record<string, Readonly<Record<number, number>> | readonly number[]>>;

export interface KafkaReadOptions<
  Key extends KafkaFormat = "text",
  Value extends KafkaFormat = "text",
> extends KafkaConnectionOptions {
  readonly topics: string | readonly string[];
  /** `"earliest"` by default, and for any partition that is not listed. Offsets in a checkpoint take precedence. */
  readonly startingOffsets?: KafkaOffsets | undefined;
  /** With `false`, records that were removed before they could be read are a warning, and not an error. */
  readonly failOnDataLoss?: boolean | undefined;
  readonly keyFormat?: Key | undefined;
  readonly valueFormat?: Value | undefined;
  /**
   * What to do with a key or value that is not valid UTF-8, or a value that fails `validate`. The default is `"skip"` in a
   * stream, `"fail"` in a job.
   */
  readonly onBadRecord?: "skip" | "fail" | undefined;
}

export interface KafkaStreamOptions<
  Key extends KafkaFormat = "text",
  Value extends KafkaFormat = "text",
> extends KafkaReadOptions<Key, Value> {
  /** Also commits offsets to this consumer group, for tools that monitor lag. They are never read back. */
  readonly groupId?: string | undefined;
}

export interface KafkaRDDOptions<
  Key extends KafkaFormat = "text",
  Value extends KafkaFormat = "text",
> extends KafkaReadOptions<Key, Value> {
  /** The exclusive end offsets: `"latest"` by default, and for any partition that is not listed. */
  readonly endingOffsets?: KafkaOffsets | undefined;
}

/** The record type for a key format, and the output of the schema that validates the values. */
export type ValidatedKafkaRecord<Key extends KafkaFormat, Output> = KafkaRecord<
  Key extends "bytes" ? Buffer : string,
  Output
>;

/** The record type for a key format and a value format. */
export type KafkaRecordOf<Key extends KafkaFormat, Value extends KafkaFormat> = KafkaRecord<
  Key extends "bytes" ? Buffer : string,
  Value extends "bytes" ? Buffer : string
>;
