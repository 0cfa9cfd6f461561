// Encodes a Kafka record batch. The encoder of @platformatic/kafka is not used, because it writes null as empty bytes
// and limits a timestamp delta to 32 bits.
import { sumOf } from "../../src/connectors/index.js";
import { FIELD_OFFSETS, IS_TRANSACTIONAL, MAGIC } from "../../sources/kafka/client/batches.js";
import { library } from "../../sources/kafka/client/library.js";
import type { ProducerRecord } from "./messages.js";
import type { KafkaCompression } from "./options.js";

export interface BatchHeader {
  readonly producerId: bigint;
  readonly producerEpoch: number;
  /** The base sequence number: how many records this producer has already written to the partition. */
  readonly sequence: number;
  /** The timestamp for messages that have none. */
  readonly nowMs: number;
}

type Field = ProducerRecord[0];

const zigzag = (value: number): number => (value < 0 ? -2 * value - 1 : 2 * value);
const lengthOf = (field: Field): number => (field === null ? -1 : Buffer.byteLength(field));

function varintBytes(value: number): number {
  let bytes = 1;
  for (let rest = zigzag(value); rest >= 0x80; rest = Math.floor(rest / 0x80)) bytes++;
  return bytes;
}

function fieldBytes(field: Field): number {
  const length = lengthOf(field);
  return varintBytes(length) + Math.max(0, length);
}

/** The encoded size of a message's key, value and headers, before compression. */
export function contentBytesOf([key, value, , headers]: ProducerRecord): number {
  const inHeaders = sumOf(headers, ([name, field]) => fieldBytes(name) + fieldBytes(field));
  return fieldBytes(key) + fieldBytes(value) + varintBytes(headers.length) + inHeaders;
}

function encodeRecords(messages: readonly ProducerRecord[], times: readonly number[]): Buffer {
  const lengths = messages.map(
    (message, index) => 1 + varintBytes(times[index] - times[0]) + varintBytes(index) + contentBytesOf(message),
  );
  const bytes = Buffer.allocUnsafe(sumOf(lengths, (length) => varintBytes(length) + length));
  let at = 0;
  function putVarint(value: number): void {
    let rest = zigzag(value);
    for (; rest >= 0x80; rest = Math.floor(rest / 0x80)) bytes[at++] = (rest % 0x80) | 0x80;
    bytes[at++] = rest;
  }
  function putField(field: Field): void {
    const length = lengthOf(field);
    putVarint(length);
    if (typeof field === "string") bytes.write(field, at);
    else if (field !== null) bytes.set(field, at);
    at += Math.max(0, length);
  }
  for (const [index, [key, value, , headers]] of messages.entries()) {
    putVarint(lengths[index]);
    bytes[at++] = 0; // attributes, which are unused
    putVarint(times[index] - times[0]);
    putVarint(index);
    putField(key);
    putField(value);
    putVarint(headers.length);
    for (const header of headers) header.forEach(putField);
  }
  return bytes;
}

/** Encodes the messages as one transactional record batch. */
export function encodeBatch(
  messages: readonly ProducerRecord[],
  compression: KafkaCompression,
  header: BatchHeader,
): Buffer {
  const codec = library().compressionsAlgorithms[compression];
  const times = messages.map(([, , timestamp]) => timestamp ?? header.nowMs);
  const batch = Buffer.concat([
    Buffer.alloc(FIELD_OFFSETS.records),
    codec.compressSync(encodeRecords(messages, times)),
  ]);
  batch.writeInt32BE(batch.length - FIELD_OFFSETS.leaderEpoch, FIELD_OFFSETS.length);
  batch.writeInt32BE(-1, FIELD_OFFSETS.leaderEpoch);
  batch.writeInt8(MAGIC, FIELD_OFFSETS.magic);
  batch.writeInt16BE(IS_TRANSACTIONAL | codec.bitmask, FIELD_OFFSETS.attributes);
  batch.writeInt32BE(messages.length - 1, FIELD_OFFSETS.lastOffsetDelta);
  batch.writeBigInt64BE(BigInt(times[0]), FIELD_OFFSETS.firstTime);
  batch.writeBigInt64BE(BigInt(times.reduce((a, b) => Math.max(a, b))), FIELD_OFFSETS.maxTime);
  batch.writeBigInt64BE(header.producerId, FIELD_OFFSETS.producerId);
  batch.writeInt16BE(header.producerEpoch, FIELD_OFFSETS.producerEpoch);
  batch.writeInt32BE(header.sequence, FIELD_OFFSETS.sequence);
  batch.writeInt32BE(messages.length, FIELD_OFFSETS.count);
  batch.writeUInt32BE(library().crc32c(batch.subarray(FIELD_OFFSETS.attributes)), FIELD_OFFSETS.crc);
  return batch;
}
