import { unreadable } from "../storage/file-error.js";
import { MillraceError } from "../support/errors.js";
import { show } from "../support/show.js";
import { CHUNK_BYTES, inChunks } from "./chunks.js";
import { charsetOf } from "./encoding.js";
import type { Format } from "./format.js";
import { countLinesBefore } from "./line-numbers.js";
import type { Parsed, Parser } from "./parser.js";
import { readerFor } from "./readers.js";
import type { Split } from "./splits.js";
import { decodeChunks, decoderFor, openTextFile, type TextChunk } from "./text-file.js";
import { LineParser } from "./text.js";

export interface BadRecord {
  /** `path:line`, counted from 1. */
  readonly origin: string;
  readonly reason: string;
  /** The record, cut short only if it is over the size limit. */
  readonly text: string;
}

export interface ReadReport {
  /** Called for each chunk, with its size after decompression. */
  bytesRead(count: number): void;
  /** Every split of a file gives the same message for the same cause. */
  warn(message: string): void;
  /** Called only with `onBadRecord: "skip"`. */
  badRecord(bad: BadRecord): void;
}

/** Text on its way to becoming records. */
interface Reading {
  readonly origin: string;
  readonly text: AsyncIterable<TextChunk>;
  readonly parser: Parser;
  countLinesBefore(): Promise<number>;
}

/** Gives a split's records, a chunk of input at a time. */
export async function* readSplit(split: Split, format: Format, report: ReadReport): AsyncGenerator<unknown[]> {
  if (format.kind === "avro") return yield* (await import("./avro/read.js")).readAvro(split, format, report);
  const warn = (message: string): void => report.warn(message);
  const file = await openTextFile(split.range, format, warn);
  try {
    const { start, end, parser } = await readerFor(file, split, format, warn);
    const { path } = split.range;
    const text = file.text(start, end);
    yield* parse({ origin: path, text, parser, countLinesBefore: () => countLinesBefore(file, start) }, format, report);
  } finally {
    await file.close();
  }
}

/** Gives the lines of bytes that did not come from a file. Line numbers count from the first of these bytes. */
export function readBytes(
  bytes: Uint8Array,
  origin: string,
  format: Format,
  report: ReadReport,
): AsyncIterable<unknown[]> {
  if (format.kind !== "text") throw new Error(`Bytes are read as text, not as ${format.kind}.`);
  // Only UTF-8's mark counts: these bytes come from the middle of a stream that was cut at the bytes of CR and LF.
  const marked = charsetOf(Buffer.from(bytes.subarray(0, 3)), format.encoding);
  const charset = marked.markBytes === 2 ? { name: format.encoding, markBytes: 0 } : marked;
  const decoder = decoderFor(origin, charset, format, (message) => report.warn(message));
  const text = decodeChunks(inChunks(bytes), charset.markBytes, decoder);
  const parser = new LineParser(format.maxRecordBytes);
  return parse({ origin, text, parser, countLinesBefore: async () => 0 }, format, report);
}

async function* parse(reading: Reading, format: Format, report: ReadReport): AsyncGenerator<unknown[]> {
  const { parser } = reading;
  let parsed: Parsed = { records: [], rejects: [] };
  let linesBefore: number | undefined;

  async function takeRecords(): Promise<unknown[]> {
    const { records, rejects } = parsed;
    parsed = { records: [], rejects: [] };
    for (const { lineIndex, reason, text, endsFile } of rejects) {
      linesBefore ??= await reading.countLinesBefore();
      const line = linesBefore + lineIndex + 1;
      if (endsFile) throw unreadable(reading.origin, `at line ${line}, ${reason}`);
      const origin = `${reading.origin}:${line}`;
      if (format.onBadRecord === "fail") throw badRecordError({ origin, reason, text });
      report.badRecord({ origin, reason, text });
    }
    return records;
  }

  for await (const { pieces, byteCount } of reading.text) {
    report.bytesRead(byteCount);
    for (const piece of pieces) {
      // One long line may hold many records, as in a JSON array.
      let at = 0;
      while (piece.length - at > 2 * CHUNK_BYTES) {
        const end = safeCut(piece, at + CHUNK_BYTES);
        parser.push(piece.slice(at, end), parsed);
        at = end;
        const records = await takeRecords();
        if (records.length > 0) yield records;
      }
      parser.push(piece.slice(at), parsed);
    }
    const records = await takeRecords();
    if (records.length > 0) yield records;
  }
  parser.end(parsed);
  const records = await takeRecords();
  if (records.length > 0) yield records;
}

/** Moves a cut out of a CRLF or a surrogate pair. */
function safeCut(text: string, at: number): number {
  return text.startsWith("\r\n", at - 1) || text.codePointAt(at - 1)! > 0xffff ? at + 1 : at;
}

function badRecordError({ origin, reason, text }: BadRecord): MillraceError {
  return new MillraceError(
    `Bad record at ${origin}: ${reason}. It reads ${show(text)}. Mend it, or pass { onBadRecord: "skip" }.`,
  );
}
