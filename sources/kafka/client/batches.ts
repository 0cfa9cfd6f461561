// Parses record batches, as specified under "Message Format" in Kafka's documentation.
import { errorMessage, MillraceError, sumOf } from "../../../src/connectors/index.js";
import { decompress } from "./codecs.js";
import { library } from "./library.js";

export interface FetchedBatches {
  /** Record batches. The first may start before the requested offset, and the last may be incomplete. */
  readonly bytes: Buffer;
  readonly aborted: readonly { readonly producerId: bigint; readonly firstOffset: number }[];
}

export interface RecordBatch {
  readonly firstOffset: number;
  /** One past its last offset, even if compaction has removed that record. */
  readonly endOffset: number;
  /** The number of records, or 0 for a control batch or an aborted one, which read_committed hides. */
  readonly count: number;
  /** How many of its offsets still have a record, hidden or not. */
  readonly storedCount: number;
  readonly bytes: Buffer;
  readonly firstTimeMs: number;
  readonly maxTimeMs: number;
  /** Whether the topic uses LogAppendTime, in which case `maxTimeMs` is the timestamp of every record. */
  readonly hasAppendTime: boolean;
  records(): Buffer;
}

/** The byte offset of each field in a record batch. */
export const FIELD_OFFSETS = {
  length: 8,
  leaderEpoch: 12,
  magic: 16,
  crc: 17,
  attributes: 21,
  lastOffsetDelta: 23,
  firstTime: 27,
  maxTime: 35,
  producerId: 43,
  producerEpoch: 51,
  sequence: 53,
  count: 57,
  records: 61,
};
export const MAGIC = 2;
export const [CODEC, HAS_APPEND_TIME, IS_TRANSACTIONAL, IS_CONTROL] = [0b111, 1 << 3, 1 << 4, 1 << 5];
/** Where a control record's type is: after five one-byte fields and the two-byte version that starts its key. */
const CONTROL_TYPE_AT = 7;
const ABORT = 0;

/** The size of the batch at `start`. If its length field is incomplete, returns more than the bytes that remain. */
export function batchBytesAt(bytes: Buffer, start: number): number {
  return (
    FIELD_OFFSETS.leaderEpoch +
    (start + FIELD_OFFSETS.leaderEpoch > bytes.length ? 0 : bytes.readUInt32BE(start + FIELD_OFFSETS.length))
  );
}

export function bytesPerOffsetOf(batches: readonly RecordBatch[]): number {
  return sumOf(batches, ({ bytes }) => bytes.length) / (batches.at(-1)!.endOffset - batches[0].firstOffset);
}

/** Yields the complete record batches of a fetch response. `partitionName` is for error messages. */
export function* batchesOf({ bytes, aborted }: FetchedBatches, partitionName: string): Generator<RecordBatch> {
  const pendingAborts = aborted.toSorted((a, b) => b.firstOffset - a.firstOffset);
  const aborting = new Set<bigint>();
  for (let start = 0, end; (end = start + batchBytesAt(bytes, start)) <= bytes.length; start = end) {
    const batch = bytes.subarray(start, end);
    const firstOffset = Number(batch.readBigInt64BE());
    const badBatch = (reason: string): MillraceError =>
      new MillraceError(
        `The batch at offset ${firstOffset} of ${partitionName} ${reason}. Start after it with startingOffsets.`,
      );
    if (batch[FIELD_OFFSETS.magic] !== MAGIC) throw badBatch("has a format from before Kafka 0.11");
    if (library().crc32c(batch.subarray(FIELD_OFFSETS.attributes)) !== batch.readUInt32BE(FIELD_OFFSETS.crc))
      throw badBatch("fails its CRC");

    const attributes = batch.readInt16BE(FIELD_OFFSETS.attributes);
    const endOffset = firstOffset + batch.readInt32BE(FIELD_OFFSETS.lastOffsetDelta) + 1;
    const producerId = batch.readBigInt64BE(FIELD_OFFSETS.producerId);
    const count = batch.readInt32BE(FIELD_OFFSETS.count);
    const records = (): Buffer => {
      try {
        return decompress(batch.subarray(FIELD_OFFSETS.records), attributes & CODEC);
      } catch (error) {
        throw badBatch(`cannot be decompressed (${errorMessage(error)})`);
      }
    };
    while ((pendingAborts.at(-1)?.firstOffset ?? Infinity) < endOffset) aborting.add(pendingAborts.pop()!.producerId);
    const isControl = (attributes & IS_CONTROL) !== 0;
    if (isControl && count > 0 && records().readInt16BE(CONTROL_TYPE_AT) === ABORT) aborting.delete(producerId);
    const isHidden = isControl || ((attributes & IS_TRANSACTIONAL) !== 0 && aborting.has(producerId));
    yield {
      firstOffset,
      endOffset,
      count: isHidden ? 0 : count,
      storedCount: count,
      bytes: batch,
      firstTimeMs: Number(batch.readBigInt64BE(FIELD_OFFSETS.firstTime)),
      maxTimeMs: Number(batch.readBigInt64BE(FIELD_OFFSETS.maxTime)),
      hasAppendTime: (attributes & HAS_APPEND_TIME) !== 0,
      records,
    };
  }
}
