import { type FileRange, type OpenFile, storageFor } from "../../storage/index.js";
import { CHUNK_BYTES } from "../chunks.js";
import type { ReadReport } from "../read.js";
import type { Split } from "../splits.js";
import { tooLarge, unpackerFor } from "./codecs.js";
import { blocksIn, failureAt, readHeader } from "./container.js";
import { type Decode, decoderFor } from "./decoder.js";
import { Corrupt } from "./errors.js";
import { Input } from "./input.js";
import type { AvroSettings } from "./options.js";
import { project } from "./projection.js";
import { release } from "./release.js";
import { type AvroType, parseSchema, takesNoBytes } from "./schema.js";

const MAX_CHUNK_RECORDS = 8192;

/** Gives the records of the blocks that begin in a split, a chunk at a time. */
export async function* readAvro(split: Split, settings: AvroSettings, report: ReadReport): AsyncGenerator<unknown[]> {
  const file = storageFor(split.range.path).open(split.range);
  try {
    yield* readBlocks(file, split, settings, report);
  } finally {
    file.close();
  }
}

async function* readBlocks(
  file: OpenFile,
  { range, from, to }: Split,
  settings: AvroSettings,
  report: ReadReport,
): AsyncGenerator<unknown[]> {
  const { maxBlockBytes, maxDepth } = settings;
  let offset = 0;
  try {
    const header = readHeader(file, range);
    const unpack = unpackerFor(header.codec);
    const writer = parseSchema(header.schema, maxDepth, settings.logicalTypes);
    const decode = decoderFor(writer, readerTypeOf(writer, settings));
    for (const { start, recordCount, dataStart, dataEnd } of blocksIn(file, range, header, from, to)) {
      offset = start;
      if (dataEnd - dataStart > maxBlockBytes) throw tooLarge(maxBlockBytes);
      const packed = file.read(dataStart, dataEnd);
      const input = new Input(await unpack(packed, maxBlockBytes), maxDepth);
      report.bytesRead(input.bytesLeft);
      yield* decodeBlock(input, input.checkCount(recordCount, takesNoBytes(writer)), decode);
      release(packed);
      release(input.buffer);
    }
  } catch (error) {
    throw failureAt(range.path, offset, error);
  }
}

/** The type that a file's records are given in. */
export function recordTypeOf(range: FileRange, settings: AvroSettings): AvroType {
  const file = storageFor(range.path).open(range);
  try {
    return readerTypeOf(
      parseSchema(readHeader(file, range).schema, settings.maxDepth, settings.logicalTypes),
      settings,
    );
  } catch (error) {
    throw failureAt(range.path, 0, error);
  } finally {
    file.close();
  }
}

function readerTypeOf(writer: AvroType, { readerSchema, fields, maxDepth, logicalTypes }: AvroSettings): AvroType {
  const reader = readerSchema === undefined ? writer : parseSchema(readerSchema, maxDepth, logicalTypes);
  return fields ? project(reader, fields) : reader;
}

function* decodeBlock(input: Input, recordCount: number, decode: Decode): Generator<unknown[]> {
  let left = recordCount;
  do {
    const records: unknown[] = [];
    const chunkEnd = input.offset + 2 * CHUNK_BYTES;
    for (; left > 0 && input.offset < chunkEnd && records.length < MAX_CHUNK_RECORDS; left--) {
      records.push(decode(input));
    }
    if (left === 0 && input.bytesLeft > 0) throw new Corrupt(`${input.bytesLeft} bytes follow its last record`);
    if (records.length > 0) yield records;
  } while (left > 0);
}
