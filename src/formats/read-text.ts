// The read loop that all text formats share: decompress, decode, parse, and report bad records with their line numbers.
import { unreadable } from "../storage/file-error.js";
import type { Warn } from "../support/errors.js";
import { CHUNK_BYTES } from "./chunks.js";
import type { RecordReader } from "./definition.js";
import type { Format } from "./format.js";
import { countLinesBefore } from "./line-numbers.js";
import type { ParserOutput, Parser } from "./parser.js";
import { type ReadReport, rejectRecord } from "./read.js";
import type { SpanParser } from "./span.js";
import type { Split } from "./splits.js";
import { openTextFile, type TextChunk, type TextFile } from "./text-file.js";
import type { Validator } from "./validator.js";

interface ParserInput {
  readonly origin: string;
  readonly text: AsyncIterable<TextChunk>;
  readonly parser: Parser;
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
    try {
      const { start, end, parser } = await parserFor(file, split, format, warn, report);
      const text = file.text(start, end, () => parser.prefersBytes === true);
      const input = { origin: split.range.path, text, parser };
      yield* parseText({ ...input, countLinesBefore: () => countLinesBefore(file, start) }, format, report);
    } finally {
      await file.close();
    }
  };
}

export async function* parseText(input: ParserInput, format: Format, report: ReadReport): AsyncGenerator<unknown[]> {
  const { parser } = input;
  const { validator } = report;
  const emptyOutput = (): ParserOutput => ({ records: [], rejects: [], places: validator && [] });
  let parsed = emptyOutput();
  let linesBefore: number | undefined;

  async function takeRecords(): Promise<unknown[]> {
    const { records, rejects } = validator ? await validated(parsed, validator) : parsed;
    parsed = emptyOutput();
    for (const { lineIndex, reason, text, endsFile } of rejects) {
      linesBefore ??= await input.countLinesBefore();
      const line = linesBefore + lineIndex + 1;
      if (endsFile) throw unreadable(input.origin, `at line ${line}, ${reason}`);
      rejectRecord({ origin: `${input.origin}:${line}`, reason, text }, format, report);
    }
    return records;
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

/** The rejects stay in the order of their lines, so that a job fails at its first bad record. */
async function validated({ records, rejects, places }: ParserOutput, validator: Validator): Promise<ParserOutput> {
  const outputs = await validator.outputsOf(records, (index, reason) => {
    const { lineIndex, text } = places![index];
    rejects.push({ lineIndex, reason, text });
  });
  return { records: outputs, rejects: rejects.sort((a, b) => a.lineIndex - b.lineIndex) };
}

/** Moves a position forward if it lies inside a CRLF or a surrogate pair. */
function safeBreak(text: string, at: number): number {
  return text.startsWith("\r\n", at - 1) || text.codePointAt(at - 1)! > 0xffff ? at + 1 : at;
}
