// The public types of reading and writing. They name nothing of the client, whose declarations would come with them.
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

/** The start or the end of every partition, a time, or by topic an offset for each partition. */
export type KafkaOffsets =
  "earliest" | "latest" | Date | Readonly<Record<string, Readonly<Record<number, number>> | readonly number[]>>;

export interface KafkaReadOptions<
  Key extends KafkaFormat = "text",
  Value extends KafkaFormat = "text",
> extends KafkaConnectionOptions {
  readonly topics: string | readonly string[];
  /** `"earliest"` by default, and for a partition that is not named. A checkpoint's own offsets win. */
  readonly startingOffsets?: KafkaOffsets | undefined;
  /** With `false`, records that were removed before they could be read are a warning, and not an error. */
  readonly failOnDataLoss?: boolean | undefined;
  readonly keyFormat?: Key | undefined;
  readonly valueFormat?: Value | undefined;
  /** For text that is not UTF-8. A stream skips it by default, and a job fails. */
  readonly onBadRecord?: "skip" | "fail" | undefined;
}

export interface KafkaStreamOptions<
  Key extends KafkaFormat = "text",
  Value extends KafkaFormat = "text",
> extends KafkaReadOptions<Key, Value> {
  /** Also commits the offsets to Kafka, for tools that show lag. They are never read back. */
  readonly groupId?: string | undefined;
}

export interface KafkaRDDOptions<
  Key extends KafkaFormat = "text",
  Value extends KafkaFormat = "text",
> extends KafkaReadOptions<Key, Value> {
  /** The first offsets that are not read: `"latest"` by default, and for a partition that is not named. */
  readonly endingOffsets?: KafkaOffsets | undefined;
}

/** The records that these formats give. */
export type KafkaRecordOf<Key extends KafkaFormat, Value extends KafkaFormat> = KafkaRecord<
  Key extends "bytes" ? Buffer : string,
  Value extends "bytes" ? Buffer : string
>;
