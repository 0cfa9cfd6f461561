import { LineCounter, type ParserOutput, type Parser, PartialRecord } from "../parser.js";
import { CLOSE_ARRAY, COMMA, isLineEnd, type Nesting } from "./nesting.js";
import type { JsonFormat } from "./options.js";
import { type ShapeParser, shapeParserFor } from "./shaped/shape-parser.js";
import { addJsonRecord, addValue } from "./value.js";

export const CUT_SHORT = "the JSON is cut short, or a bracket is never closed";
export const OUTSIDE = "it lies outside the JSON";

const MEMBER_FOLLOWS = /\s*,\s*"[^"\r\n]*"\s*:/y;
/** A line of a log, such as `[INFO] done` or `[12] done`, does not match. */
const ARRAY_START = /\[[ \t]*(?:[[\]{"\r\n]|$|(?:[-\d.eE+]+|true|false|null)[ \t]*(?:[,\r\n]|\][ \t]*(?:[[\r\n]|$)))/y;

function matchesAt(pattern: RegExp, text: string, at: number): boolean {
  pattern.lastIndex = at;
  return pattern.test(text);
}

export const beginsArray = (text: string, at: number): boolean => matchesAt(ARRAY_START, text, at);

/** Extracts records that may span lines, and buffers only one record at a time. */
export abstract class JsonValuesParser implements Parser {
  protected readonly lines = new LineCounter();
  protected isInRecord = false;
  protected recordLineIndex = 0;
  /** The positions of the next text and of the current record, as `RecordStarts` counts. */
  #position = 0;
  #recordStart = 0;
  readonly #format: JsonFormat;
  readonly #partial: PartialRecord;
  readonly #shapes: ShapeParser | undefined;

  constructor(format: JsonFormat) {
    this.#format = format;
    this.#shapes = shapeParserFor(format);
    this.#partial = new PartialRecord(format.maxRecordBytes);
  }

  push(text: string, into: ParserOutput): void {
    for (let at = 0; at < text.length;) {
      if (!this.isInRecord) {
        at = this.findRecord(text, at, into);
        if (at === text.length) break;
        this.isInRecord = true;
        this.#recordStart = this.#position + at;
        this.recordLineIndex = this.lines.indexAt(text, at);
      }
      const end = this.findRecordEnd(text, at);
      if (end < 0) {
        this.#partial.add(text.slice(at), this.recordLineIndex, into);
        break;
      }
      this.endRecord(text.slice(at, end), into, matchesAt(MEMBER_FOLLOWS, text, end));
      at = text.charCodeAt(end) === COMMA ? end + 1 : end;
    }
    this.lines.leave(text, text.length);
    this.#position += text.length;
  }

  abstract end(into: ParserOutput): void;

  /** Where the next record begins, or the length of the text. */
  protected abstract findRecord(text: string, from: number, into: ParserOutput): number;

  /** Returns -1 if the record continues past the text. */
  protected abstract findRecordEnd(text: string, from: number): number;

  /** Why the text just extracted is a bad record even if it parses, if it is. */
  protected abstract objectionTo(text: string): string | undefined;

  /** `hasMore` says that a member of an object follows, so that a stray brace must have closed the record early. */
  protected endRecord(lastSegment: string, into: ParserOutput, hasMore = false): void {
    const record = this.#partial.finish(lastSegment, this.recordLineIndex, into);
    this.isInRecord = false;
    if (record === undefined) return;
    const [text, lineIndex] = [record.trimEnd(), this.recordLineIndex];
    const reason =
      this.objectionTo(text) ?? (hasMore ? "more of its fields follow, so its braces are wrong" : undefined);
    if (reason !== undefined) return void into.rejects.push({ lineIndex, reason, text });
    const value = this.#shapes?.parseText(text);
    const count = into.records.length;
    if (value) addValue(value, text, lineIndex, this.#format, into);
    else addJsonRecord(text, lineIndex, this.#format, into);
    into.starts?.shift(count, this.#recordStart);
  }
}

/** The comma or the bracket that ends an element of an array, or -1. */
export function findElementEnd(text: string, from: number, nesting: Nesting): number {
  for (let at = from; (at = nesting.skipPlain(text, at)) < text.length; at++) {
    const code = text.charCodeAt(at);
    if ((code === COMMA || code === CLOSE_ARRAY) && nesting.depth === 0 && !nesting.isInString) return at;
    nesting.step(code);
  }
  return -1;
}

export function findLineEnd(text: string, from: number): number {
  for (let at = from; at < text.length; at++) if (isLineEnd(text.charCodeAt(at))) return at;
  return -1;
}

export function rejectFile(lineIndex: number, reason: string, into: ParserOutput): void {
  into.rejects.push({ lineIndex, reason, text: "", endsFile: true });
}
