import { type FileRange, type RandomAccessFile, storageFor } from "../../storage/index.js";
import { BoundedCache } from "../../support/bounded-cache.js";
import { lazy } from "../../support/lazy.js";
import { CHUNK_BYTES } from "../chunks.js";
import { type ReadReport, rejectRecord } from "../read.js";
import { addOrigins, addSharedOrigin, originAt } from "../record-origin.js";
import { deadLetterText } from "../record-text.js";
import type { Split } from "../splits.js";
import type { Decoder } from "./avsc.js";
import { takesNoBytes } from "./avsc-types.js";
import { tooLarge, unpackerFor } from "./codecs.js";
import { blocksIn, failureAt, readHeader } from "./container.js";
import { CorruptError } from "./errors.js";
import type { AvroFormat, AvroSettings } from "./options.js";
import { project, withoutUnread } from "./projection.js";
import { release } from "./release.js";
import { decoderFor } from "./resolver.js";
import { parseSchema } from "./schema.js";
import { CheckedTap } from "./tap.js";
import type { AvroType } from "./types.js";

const MAX_CHUNK_RECORDS = 8192;

interface Schemas {
  readonly writer: AvroType;
  readonly reader: AvroType;
  readonly decoder: () => Decoder;
}

/** avsc generates code for each schema, which V8 must then optimise. Files of the same schema share that work. */
const schemaCache = new BoundedCache<string, Schemas>(16);

export interface AvroChunk {
  readonly records: unknown[];
  /** Where their block begins. */
  readonly offset: number;
  /** Names one of `records` by its number in the file, from 1. */
  originOf(index: number): string;
}

export async function* readAvro(split: Split, format: AvroFormat, report: ReadReport): AsyncGenerator<unknown[]> {
  for await (const { records, offset, originOf } of readAvroChunks(split, format, report)) {
    const notes = (): object => (format.withOrigin ? { redrive: { origin: originAt(split.range, offset) } } : {});
    const reject = (index: number, reason: string): void =>
      rejectRecord(
        {
          origin: originOf(index),
          reason,
          text: deadLetterText(records[index]),
          record: records[index],
          file: split.range.path,
          ...notes(),
        },
        format,
        report,
      );
    const values = report.validator ? await report.validator.outputsOf(records, reject) : records;
    if (format.sharesOrigin) yield addSharedOrigin(values, split.range);
    else yield format.withOrigin ? addOrigins(values, split.range, offset) : values;
  }
}

/** Gives the records of the blocks that begin in a split, a chunk at a time. */
export async function* readAvroChunks(
  split: Split,
  settings: AvroSettings,
  report: Pick<ReadReport, "bytesRead">,
): AsyncGenerator<AvroChunk> {
  const file = storageFor(split.range.path).open(split.range);
  try {
    yield* readBlocks(file, split, settings, report);
  } finally {
    file.close();
  }
}

async function* readBlocks(
  file: RandomAccessFile,
  { range, from, to }: Split,
  settings: AvroSettings,
  report: Pick<ReadReport, "bytesRead">,
): AsyncGenerator<AvroChunk> {
  const { maxBlockBytes, maxDepth } = settings;
  let offset = 0;
  try {
    const header = readHeader(file, range);
    const unpack = unpackerFor(header.codec);
    const schemas = schemasOf(header.schema, settings);
    const decoder = schemas.decoder();
    for (const { start, recordsBefore, recordCount, dataStart, dataEnd } of blocksIn(file, range, header, from, to)) {
      offset = start;
      if (dataEnd - dataStart > maxBlockBytes) throw tooLarge(maxBlockBytes);
      const packed = file.read(dataStart, dataEnd);
      const tap = new CheckedTap(await unpack(packed, maxBlockBytes), maxDepth);
      report.bytesRead(tap.bytesLeft);
      let passed = recordsBefore;
      for (const records of decodeBlock(tap, tap.checkCount(recordCount, takesNoBytes(schemas.writer.avsc)), decoder)) {
        const first = passed + 1;
        passed += records.length;
        yield { records, offset, originOf: (index) => `${range.path} at record ${first + index}` };
      }
      release(packed);
      release(tap.buf);
    }
  } catch (error) {
    throw failureAt(range.path, offset, error);
  }
}

/** The type that a file's records are given in. */
export function recordTypeOf(range: FileRange, settings: AvroSettings): AvroType {
  const file = storageFor(range.path).open(range);
  try {
    return schemasOf(readHeader(file, range).schema, settings).reader;
  } catch (error) {
    throw failureAt(range.path, 0, error);
  } finally {
    file.close();
  }
}

function schemasOf(writerSchema: string, settings: AvroSettings): Schemas {
  const { readerSchema, fields, fieldsRead, maxDepth, logicalTypes } = settings;
  return schemaCache.obtain(
    JSON.stringify([writerSchema, readerSchema, fields, fieldsRead, maxDepth, logicalTypes]),
    () => {
      const writer = parseSchema(writerSchema, maxDepth, logicalTypes);
      const whole = readerSchema === undefined ? writer : parseSchema(readerSchema, maxDepth, logicalTypes);
      const reader = fields ? project(whole, fields) : fieldsRead ? withoutUnread(whole, fieldsRead) : whole;
      return { writer, reader, decoder: lazy(() => decoderFor(writer, reader)) };
    },
  );
}

function* decodeBlock(tap: CheckedTap, recordCount: number, decoder: Decoder): Generator<unknown[]> {
  let left = recordCount;
  do {
    const records = tap.checked(() => decodeChunk(tap, Math.min(left, MAX_CHUNK_RECORDS), decoder));
    left -= records.length;
    if (left === 0 && tap.bytesLeft > 0) throw new CorruptError(`${tap.bytesLeft} bytes follow its last record`);
    if (records.length > 0) yield records;
  } while (left > 0);
}

function decodeChunk(tap: CheckedTap, maxCount: number, decoder: Decoder): unknown[] {
  const records: unknown[] = [];
  const chunkEnd = tap.pos + 2 * CHUNK_BYTES;
  while (records.length < maxCount && tap.pos < chunkEnd) records.push(decoder._read(tap));
  return records;
}
