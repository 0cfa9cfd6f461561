// Record batches, as Kafka's documentation gives them under "Message Format".
import { errorMessage, MillraceError } from "../support/errors.js";
import { decompress } from "./codecs.js";
import type { Fetched } from "./fetch.js";
import { library } from "./library.js";

export interface RecordBatch {
  readonly firstOffset: number;
  /** One past its last offset, even if compaction has removed that record. */
  readonly endOffset: number;
  /** 0 for a batch that a reader of committed records must not see. */
  readonly count: number;
  readonly firstTimeMs: number;
  /** Set if the broker's time stands in for each record's own. */
  readonly appendTimeMs: number | undefined;
  records(): Buffer;
}

const AT = {
  length: 8,
  magic: 16,
  crc: 17,
  attributes: 21,
  lastOffsetDelta: 23,
  firstTime: 27,
  maxTime: 35,
  producerId: 43,
  count: 57,
  records: 61,
};
const BYTES_BEFORE_LENGTH_COUNTS = 12;
const MAGIC = 2;
const [CODEC, HAS_APPEND_TIME, IS_TRANSACTIONAL, IS_CONTROL] = [0b111, 1 << 3, 1 << 4, 1 << 5];
/** A control record has five fields of one byte, and then a key of a version and a type. */
const CONTROL_TYPE_AT = 7;
const ABORT = 0;

/** The whole batches of a fetch. `place` names the partition. */
export function* batchesOf({ bytes, aborted }: Fetched, place: string): Generator<RecordBatch> {
  const unbegun = aborted.toSorted((a, b) => b.firstOffset - a.firstOffset);
  const aborting = new Set<bigint>();
  for (let start = 0, end; start + BYTES_BEFORE_LENGTH_COUNTS <= bytes.length; start = end) {
    end = start + BYTES_BEFORE_LENGTH_COUNTS + bytes.readUInt32BE(start + AT.length);
    if (end > bytes.length) return;
    const batch = bytes.subarray(start, end);
    const firstOffset = Number(batch.readBigInt64BE());
    const refuse = (reason: string): MillraceError =>
      new MillraceError(
        `The batch at offset ${firstOffset} of ${place} ${reason}. Start after it with startingOffsets.`,
      );
    if (batch[AT.magic] !== MAGIC) throw refuse("has a format from before Kafka 0.11");
    if (library().crc32c(batch.subarray(AT.attributes)) !== batch.readUInt32BE(AT.crc)) throw refuse("fails its CRC");

    const attributes = batch.readInt16BE(AT.attributes);
    const endOffset = firstOffset + batch.readInt32BE(AT.lastOffsetDelta) + 1;
    const producerId = batch.readBigInt64BE(AT.producerId);
    const count = batch.readInt32BE(AT.count);
    const records = (): Buffer => {
      try {
        return decompress(batch.subarray(AT.records), attributes & CODEC);
      } catch (error) {
        throw refuse(`cannot be decompressed (${errorMessage(error)})`);
      }
    };
    while ((unbegun.at(-1)?.firstOffset ?? Infinity) < endOffset) aborting.add(unbegun.pop()!.producerId);
    const isControl = (attributes & IS_CONTROL) !== 0;
    if (isControl && count > 0 && records().readInt16BE(CONTROL_TYPE_AT) === ABORT) aborting.delete(producerId);
    const isHidden = isControl || ((attributes & IS_TRANSACTIONAL) !== 0 && aborting.has(producerId));
    yield {
      firstOffset,
      endOffset,
      count: isHidden ? 0 : count,
      firstTimeMs: Number(batch.readBigInt64BE(AT.firstTime)),
      appendTimeMs: attributes & HAS_APPEND_TIME ? Number(batch.readBigInt64BE(AT.maxTime)) : undefined,
      records,
    };
  }
}
