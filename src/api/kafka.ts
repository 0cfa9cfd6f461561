// The options and types of Kafka's part of the API.
import type { KafkaFormat, KafkaOffsets, KafkaReadOptions, KafkaRecord } from "../../sources/kafka/types.js";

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
