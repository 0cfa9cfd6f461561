import { show } from "../../support/show.js";
import { LineCounter, type ParserOutput, type Parser, PartialRecord } from "../parser.js";
import { LineParser } from "../line-parser.js";
import { CLOSE_ARRAY, COMMA, isLineEnd, isSpace, Nesting, OPEN_ARRAY } from "./nesting.js";
import { isBetweenRecords, ObjectScanner } from "./object-scanner.js";
import type { JsonFormat } from "./options.js";
import { addJsonRecord } from "./value.js";

const CUT_SHORT = "the JSON is cut short, or a bracket is never closed";

/** Each line that is not blank is a record. */
export class JsonLinesParser extends LineParser {
  readonly #format: JsonFormat;

  constructor(format: JsonFormat) {
    super(format.maxRecordBytes);
    this.#format = format;
  }

  protected override accept(line: string, into: ParserOutput): void {
    if (line.trim() !== "") addJsonRecord(line, this.lineIndex, this.#format, into);
  }
}

/** Extracts records that may span lines, and buffers only one record at a time. */
abstract class JsonValuesParser implements Parser {
  protected readonly lines = new LineCounter();
  protected isInRecord = false;
  protected recordLineIndex = 0;
  readonly #format: JsonFormat;
  readonly #partial: PartialRecord;

  constructor(format: JsonFormat) {
    this.#format = format;
    this.#partial = new PartialRecord(format.maxRecordBytes);
  }

  push(text: string, into: ParserOutput): void {
    for (let at = 0; at < text.length;) {
      if (!this.isInRecord) {
        at = this.findRecord(text, at, into);
        if (at === text.length) break;
        this.isInRecord = true;
        this.recordLineIndex = this.lines.indexAt(text, at);
      }
      const end = this.findRecordEnd(text, at);
      if (end < 0) {
        this.#partial.add(text.slice(at), this.recordLineIndex, into);
        break;
      }
      this.endRecord(text.slice(at, end), into);
      at = text.charCodeAt(end) === COMMA ? end + 1 : end;
    }
    this.lines.leave(text, text.length);
  }

  abstract end(into: ParserOutput): void;

  /** Where the next record begins, or the length of the text. */
  protected abstract findRecord(text: string, from: number, into: ParserOutput): number;

  /** Returns -1 if the record continues past the text. */
  protected abstract findRecordEnd(text: string, from: number): number;

  /** Whether the text just extracted lies outside the JSON, and so is a bad record even if it parses. */
  protected abstract isStray(text: string): boolean;

  protected endRecord(lastSegment: string, into: ParserOutput): void {
    const record = this.#partial.finish(lastSegment, this.recordLineIndex, into);
    this.isInRecord = false;
    if (record === undefined) return;
    const [text, lineIndex] = [record.trimEnd(), this.recordLineIndex];
    if (this.isStray(text)) into.rejects.push({ lineIndex, reason: "it lies outside the JSON", text });
    else addJsonRecord(text, lineIndex, this.#format, into);
  }
}

/** Each element of an array is a record. Lines above the array (`bannerLines`) and below it are bad records. */
export class JsonArrayParser extends JsonValuesParser {
  readonly #nesting = new Nesting();
  readonly #bannerLines: number;
  /** `closed` is the rest of the line on which the array ends. */
  #place: "before" | "inside" | "closed" | "after";

  constructor(format: JsonFormat, place: "before" | "after", bannerLines: number) {
    super(format);
    this.#place = place;
    this.#bannerLines = bannerLines;
  }

  end(into: ParserOutput): void {
    if (this.isInRecord) rejectFile(this.recordLineIndex, CUT_SHORT, into);
    else if (this.#place === "inside") rejectFile(this.lines.indexAt("", 0), "the JSON array is cut short", into);
  }

  protected findRecord(text: string, from: number, into: ParserOutput): number {
    for (let at = from; at < text.length; at++) {
      const code = text.charCodeAt(at);
      if (this.#place === "closed" && isLineEnd(code)) this.#place = "after";
      if (isSpace(code)) continue;
      if (this.#place === "after") return at;
      if (this.#place === "before" && this.lines.indexAt(text, at) < this.#bannerLines) return at;
      if (this.#place === "before" && code === OPEN_ARRAY) this.#place = "inside";
      else if (this.#place === "inside" && code === CLOSE_ARRAY) this.#place = "closed";
      else if (this.#place === "inside") return at;
      else {
        const reason = `${show(text.slice(at, at + 20))} lies outside the JSON`;
        rejectFile(
          this.lines.indexAt(text, at),
          `${reason}. For a record on each line, pass { layout: "lines" }`,
          into,
        );
        break;
      }
    }
    return text.length;
  }

  protected isStray(): boolean {
    return this.#place !== "inside";
  }

  protected findRecordEnd(text: string, from: number): number {
    const nesting = this.#nesting;
    const isOutside = this.#place !== "inside";
    for (let at = from; (at = nesting.skipPlain(text, at)) < text.length; at++) {
      const code = text.charCodeAt(at);
      if (isOutside) {
        if (isLineEnd(code)) return at;
      } else if ((code === COMMA || code === CLOSE_ARRAY) && nesting.depth === 0 && !nesting.isInString) return at;
      else nesting.step(code);
    }
    return -1;
  }
}

/** Each top-level object is a record, and any other text between them is a bad record. */
export class JsonObjectsParser extends JsonValuesParser {
  readonly #scanner = new ObjectScanner();
  #isFirstInFile: boolean;
  #endsInsideLine = false;

  constructor(format: JsonFormat, startsFile: boolean) {
    super(format);
    this.#isFirstInFile = startsFile;
  }

  override push(text: string, into: ParserOutput): void {
    if (text !== "") this.#endsInsideLine = !isLineEnd(text.charCodeAt(text.length - 1));
    super.push(text, into);
  }

  end(into: ParserOutput): void {
    if (!this.isInRecord) return;
    // A file that is one unfinished object is a truncated copy, and is unreadable. An unfinished object after other
    // records comes from a writer that crashed, and is only a bad record.
    const isTruncated = this.#isFirstInFile && this.#endsInsideLine && this.#scanner.isInObject;
    if (isTruncated) rejectFile(this.recordLineIndex, CUT_SHORT, into);
    else this.endRecord("", into);
  }

  protected findRecord(text: string, from: number): number {
    while (from < text.length && isBetweenRecords(text.charCodeAt(from))) from++;
    return from;
  }

  protected isStray(text: string): boolean {
    return !text.startsWith("{");
  }

  protected findRecordEnd(text: string, from: number): number {
    const end = this.#scanner.findEnd(text, from);
    this.#isFirstInFile &&= end < 0;
    return end;
  }
}

function rejectFile(lineIndex: number, reason: string, into: ParserOutput): void {
  into.rejects.push({ lineIndex, reason, text: "", endsFile: true });
}
