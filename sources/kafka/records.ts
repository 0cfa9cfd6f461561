import { isUtf8 } from "node:buffer";
import type { BadRecord } from "../../src/connectors/index.js";
import type { RecordBatch } from "./client/batches.js";
import type { TimeBound } from "./truncation.js";
import type { KafkaFormat, KafkaHeader, KafkaRecord } from "./types.js";

/** The offsets of one partition from `from` (inclusive) to `until` (exclusive). */
export interface OffsetRange {
  readonly topic: string;
  readonly topicId: string;
  readonly partition: number;
  /** The leader epoch in which the partition held these offsets. */
  readonly epoch: number;
  /** Every record in the range had a timestamp below this when the range was planned. */
  readonly timeBound: TimeBound;
  /** Within one generation an offset always holds the same record, so workers may cache record batches. */
  readonly generation?: string;
  readonly from: number;
  readonly until: number;
}

export interface Formats {
  readonly keyFormat: KafkaFormat;
  readonly valueFormat: KafkaFormat;
}

type Field = string | Buffer | null;

export function originOfRecord({
  topic,
  partition,
  offset,
}: Pick<KafkaRecord, "topic" | "partition" | "offset">): string {
  return `${topic}/${partition}@${offset}`;
}

/** Decodes the records of one offset range, a record batch at a time. */
export class RecordDecoder {
  private bytes: Buffer = Buffer.alloc(0);
  private at = 0;
  private invalidUtf8: { readonly option: keyof Formats; readonly bytes: Buffer } | undefined;

  constructor(
    private readonly offsetRange: OffsetRange,
    private readonly formats: Formats,
    private readonly reject: (bad: BadRecord) => void,
  ) {}

  /** Returns the batch's records with offsets from `from` (inclusive) to `until` (exclusive). */
  decode(batch: RecordBatch, from: number, until: number): KafkaRecord<Field, Field>[] {
    const { topic, partition } = this.offsetRange;
    const records: KafkaRecord<Field, Field>[] = [];
    this.bytes = batch.records();
    this.at = 0;
    for (let left = batch.count; left > 0; left--) {
      const end = this.integer() + this.at;
      this.at++; // attributes, which are unused
      const ownTimeMs = batch.firstTimeMs + this.integer();
      const offset = batch.firstOffset + this.integer();
      if (offset >= until) break;
      if (offset >= from) {
        const key = this.field("keyFormat");
        const value = this.field("valueFormat");
        const timestamp = batch.hasAppendTime ? batch.maxTimeMs : ownTimeMs;
        if (this.invalidUtf8) this.rejectAt(offset);
        else records.push({ key, value, topic, partition, offset, timestamp, headers: this.headers() });
      }
      this.at = end;
    }
    return records;
  }

  /** Reads a zigzag varint. It avoids bit shifts, because a timestamp delta may exceed 32 bits. */
  private integer(): number {
    let byte = this.bytes[this.at++];
    let value = byte & 0x7f;
    for (let scale = 0x80; byte >= 0x80; scale *= 0x80) value += ((byte = this.bytes[this.at++]) & 0x7f) * scale;
    return value % 2 === 0 ? value / 2 : -(value + 1) / 2;
  }

  private field(option: keyof Formats): Field {
    if (this.formats[option] === "bytes") return this.copy();
    const length = this.integer();
    if (length < 0) return null;
    const text = this.bytes.toString("utf8", this.at, (this.at += length));
    if (text.includes("\uFFFD")) {
      const bytes = this.bytes.subarray(this.at - length, this.at);
      if (!isUtf8(bytes)) this.invalidUtf8 = { option, bytes };
    }
    return text;
  }

  /** Copies the bytes, since a subarray would keep the whole fetch response in memory as long as the record. */
  private copy(): Buffer | null {
    const length = this.integer();
    return length < 0 ? null : Buffer.from(this.bytes.subarray(this.at, (this.at += length)));
  }

  private headers(): KafkaHeader[] {
    const headers: KafkaHeader[] = [];
    for (let left = this.integer(); left > 0; left--) headers.push({ key: String(this.copy()), value: this.copy() });
    return headers;
  }

  private rejectAt(offset: number): void {
    const { option, bytes } = this.invalidUtf8!;
    this.invalidUtf8 = undefined;
    const part = option === "keyFormat" ? "key" : "value";
    this.reject({
      origin: originOfRecord({ ...this.offsetRange, offset }),
      reason: `its ${part} is not UTF-8, and is given here in base64. Read it with { ${option}: "bytes" }`,
      text: bytes.toString("base64"),
    });
  }
}
