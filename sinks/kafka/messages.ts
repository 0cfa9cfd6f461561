import { types } from "node:util";
import { MillraceError, show } from "../../src/connectors/index.js";

/** Text is written as UTF-8, and a number or a boolean as its text. */
export type KafkaField = string | Uint8Array | number | bigint | boolean | null;

/** A record to write. A `KafkaRecord` is accepted too; its topic, partition and offset are ignored. */
export interface KafkaMessage {
  readonly key?: KafkaField | undefined;
  readonly value: KafkaField;
  readonly headers?: readonly { readonly key: string; readonly value: KafkaField }[] | undefined;
  /** In milliseconds since the epoch. By default it is the time of writing. */
  readonly timestamp?: number | undefined;
}

/** A value alone, a key and a value, or a whole message. */
export type KafkaWritable = NonNullable<KafkaField> | readonly [key: KafkaField, value: KafkaField] | KafkaMessage;

type Bytes = string | Uint8Array | null;

/** A validated message, in the compact form that is sent through the shuffle. */
export type ProducerRecord = [key: Bytes, value: Bytes, timestamp: number | null, headers: [string, Bytes][]];

const MESSAGE_FIELDS = new Set(["key", "value", "headers", "timestamp", "topic", "partition", "offset"]);

function conversionError(what: string, value: unknown): MillraceError {
  return new MillraceError(
    `saveToKafka cannot write ${what} ${show(value)}. A record is text, bytes, [key, value] or ` +
      `{ key, value, headers, timestamp }, so turn an object into text first, as with JSON.stringify.`,
  );
}

function bytesOf(what: string, field: unknown): Bytes {
  if (field === null || typeof field === "string" || types.isUint8Array(field)) return field;
  if (["number", "bigint", "boolean"].includes(typeof field)) return String(field);
  throw conversionError(what, field);
}

export function toProducerRecord(record: unknown): ProducerRecord {
  if (Array.isArray(record) && record.length === 2) return toProducerRecord({ key: record[0], value: record[1] });
  if (record === null) throw conversionError("the record", record);
  if (typeof record !== "object" || types.isUint8Array(record)) return [null, bytesOf("the record", record), null, []];
  if (!("value" in record) || Object.keys(record).some((name) => !MESSAGE_FIELDS.has(name))) {
    throw conversionError("the record", record);
  }
  const { key = null, value, timestamp = null, headers = [] } = record as KafkaMessage;
  if (timestamp !== null && !(Number.isSafeInteger(timestamp) && timestamp >= -1))
    throw conversionError("the time", timestamp);
  if (!Array.isArray(headers) || headers.some((header) => typeof header?.key !== "string")) {
    throw conversionError("headers that are not a list of { key, value }:", headers);
  }
  const pairs = headers.map((header): [string, Bytes] => [header.key, bytesOf("the header", header.value)]);
  return [bytesOf("the key", key), bytesOf("the value", value), timestamp, pairs];
}
