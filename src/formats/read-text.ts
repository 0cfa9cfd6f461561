// The read loop that all text formats share: decompress, decode, parse, and report bad records with their line numbers.
import { unreadable } from "../storage/file-error.js";
import type { FileRange } from "../storage/file-range.js";
import type { Warn } from "../support/errors.js";
import { CHUNK_BYTES } from "./chunks.js";
import type { RecordReader } from "./definition.js";
import { isUtf8Charset } from "./encoding.js";
import type { Format } from "./format.js";
import { countLinesBefore, decompressedOffsetOf } from "./line-numbers.js";
import type { ParserOutput, Parser, RecordPlace } from "./parser.js";
import { type ReadReport, rejectRecord } from "./read.js";
import { addOrigins, addSharedOrigin, originAt } from "./record-origin.js";
import { RecordStarts } from "./record-starts.js";
import { RejectOffsets } from "./reject-offsets.js";
import type { SpanParser } from "./span.js";
import type { Split } from "./splits.js";
import { openTextFile, type TextChunk, type TextFile } from "./text-file.js";
import type { RecordCheck } from "./validator.js";

interface ParserInput {
  readonly origin: string;
  /** Whether `origin` is the path of a file. */
  readonly isFile?: boolean;
  readonly text: AsyncIterable<TextChunk>;
  readonly parser: Parser;
  /** Present if the records get origins. Without `starts`, they share one. */
  readonly origins?:
    | { readonly range: FileRange; readonly starts: RecordStarts | undefined; readonly rejects: RejectOffsets }
    | undefined;
  readonly senderOf?: ((lineIndex: number) => string | undefined) | undefined;
  countLinesBefore(): Promise<number>;
}

/** Makes the reader of a text format from a function that chooses a split's bytes and their parser. */
export function textReader<Read extends Format>(
  parserFor: (
    file: TextFile,
    split: Split,
    format: Read,
    warn: Warn,
    report: ReadReport,
  ) => SpanParser | Promise<SpanParser>,
): RecordReader<Read>["read"] {
  return async function* (split, format, report) {
    const warn = (message: string): void => report.warn(message);
    const file = await openTextFile(split.range, format, warn);
    let origins: ParserInput["origins"];
    try {
      const { start, end, parser } = await parserFor(file, split, format, warn, report);
      const newStarts = (): Promise<RecordStarts> => startsFrom(file, start < end ? start : 0, format);
      const starts = format.withOrigin && !format.sharesOrigin ? await newStarts() : undefined;
      // Transcoded bytes are not the file's, so they would give wrong offsets.
      const allowsBytes = !starts || isUtf8Charset(file.charset);
      const text = file.text(start, end, () => allowsBytes && parser.prefersBytes === true, starts);
      if (format.withOrigin) {
        const rejects = new RejectOffsets((again) => file.text(start, end, undefined, again), newStarts);
        origins = { range: split.range, starts, rejects };
      }
      const input = { origin: split.range.path, isFile: true, text, parser, origins };
      yield* parseText({ ...input, countLinesBefore: () => countLinesBefore(file, start) }, format, report);
    } finally {
      await origins?.rejects.close();
      await file.close();
    }
  };
}

async function startsFrom(file: TextFile, start: number, { maxRecordBytes }: Format): Promise<RecordStarts> {
  const { holeBytes = 0, prefix = "" } = file.range;
  const offset = start === 0 ? file.charset.markBytes : await decompressedOffsetOf(file, start);
  return new RecordStarts(file.charset, offset + holeBytes - prefix.length, maxRecordBytes);
}

export async function* parseText(input: ParserInput, format: Format, report: ReadReport): AsyncGenerator<unknown[]> {
  const { parser, origins } = input;
  const { validator, notePlaces } = report;
  const emptyOutput = (): ParserOutput => ({
    records: [],
    rejects: [],
    places: (validator ?? notePlaces) && [],
    starts: origins?.starts,
  });
  let parsed = emptyOutput();
  let linesBefore: number | undefined;

  async function takeRecords(): Promise<unknown[]> {
    const found = { ...parsed, offsets: origins?.starts?.takeOffsets() };
    // A parser counts lines only forwards, so each is asked for before any that the validator rejects.
    if (notePlaces && validator) found.places = found.places!.map(({ lineIndex, text }) => ({ lineIndex, text }));
    const { records, rejects, offsets, places } = validator ? await validated(found, validator) : found;
    parsed = emptyOutput();
    if (notePlaces && records.length > 0) {
      const firstLine = (linesBefore ??= await input.countLinesBefore()) + 1;
      const { withOrigin } = format;
      const fields = parser.letterFields?.();
      const isChanged = Boolean(fields ?? validator) || withOrigin;
      notePlaces({
        header: fields?.header,
        dialect: fields?.redrive?.dialect,
        withOrigin,
        lines: places!.map(({ lineIndex }) => firstLine + lineIndex),
        inputs: places!.map((place, at) => (isChanged || !showsItself(records[at], place) ? place.text : undefined)),
      });
    }
    if (origins) rejects.sort((a, b) => a.lineIndex - b.lineIndex);
    for (const { lineIndex, reason, text, endsFile, offset, origin } of rejects) {
      linesBefore ??= await input.countLinesBefore();
      const line = linesBefore + lineIndex + 1;
      if (endsFile) throw unreadable(input.origin, `at line ${line}, ${reason}`);
      const fields = parser.letterFields?.();
      const sender = input.senderOf?.(lineIndex);
      const bad = {
        origin: `${input.origin}:${line}`,
        reason,
        text,
        ...(input.isFile && { file: input.origin, line }),
        ...(sender !== undefined && { sender }),
        ...fields,
      };
      const recordOrigin = origins
        ? originAt(origins.range, offset ?? (await origins.rejects.offsetOf(lineIndex, text)))
        : origin;
      rejectRecord(
        recordOrigin ? { ...bad, redrive: { ...fields?.redrive, origin: recordOrigin } } : bad,
        format,
        report,
      );
    }
    if (!origins) return records;
    return offsets ? addOrigins(records, origins.range, offsets) : addSharedOrigin(records, origins.range);
  }

  for await (const { segments, utf8, byteCount } of input.text) {
    report.bytesRead(byteCount);
    if (utf8) parser.pushBytes!(utf8, parsed);
    for (const segment of segments) {
      // One long line may hold many records, as in a JSON array, so it is parsed a chunk at a time to bound memory.
      let at = 0;
      while (segment.length - at > 2 * CHUNK_BYTES) {
        const end = safeBreak(segment, at + CHUNK_BYTES);
        parser.push(segment.slice(at, end), parsed);
        at = end;
        const records = await takeRecords();
        if (records.length > 0) yield records;
      }
      parser.push(segment.slice(at), parsed);
    }
    const records = await takeRecords();
    if (records.length > 0) yield records;
  }
  parser.end(parsed);
  const records = await takeRecords();
  if (records.length > 0) yield records;
}

/** Whether a record is a line of text or a JSON object, whose dead letter's text its source can parse. */
const showsItself = (record: unknown, place: RecordPlace): boolean =>
  typeof record === "object" ? record !== null && !Array.isArray(record) : record === place.text;

type Parsed = ParserOutput & { readonly offsets: number[] | undefined };

/** The rejects stay in the order of their lines, so that a job fails at its first bad record. */
async function validated(parsed: Parsed, validator: RecordCheck): Promise<Parsed> {
  const { records, rejects, places, offsets } = parsed;
  const failed = new Set<number>();
  const outputs = await validator.outputsOf(records, (index, reason) => {
    const { lineIndex, text, origin } = places![index];
    rejects.push({ lineIndex, reason, text, origin, offset: offsets?.[index] });
    failed.add(index);
  });
  const kept = <Item>(all: Item[] | undefined): Item[] | undefined =>
    failed.size > 0 ? all?.filter((_, index) => !failed.has(index)) : all;
  rejects.sort((a, b) => a.lineIndex - b.lineIndex);
  return { records: outputs, offsets: kept(offsets), places: kept(places), rejects };
}

/** Moves a position forward if it lies inside a CRLF or a surrogate pair. */
function safeBreak(text: string, at: number): number {
  return text.startsWith("\r\n", at - 1) || text.codePointAt(at - 1)! > 0xffff ? at + 1 : at;
}
