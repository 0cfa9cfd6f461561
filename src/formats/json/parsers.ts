import { show } from "../../support/show.js";
import { CR, LF } from "../chunks.js";
import { LineCounter, type Parsed, type Parser, PartialRecord } from "../parser.js";
import { LineParser } from "../text.js";
import type { JsonFormat } from "./options.js";
import { addJsonRecord } from "./value.js";

const [TAB, SPACE, QUOTE, BACKSLASH, COMMA, OPEN_ARRAY, CLOSE_ARRAY, OPEN_OBJECT, CLOSE_OBJECT] =
  Buffer.from('\t "\\,[]{}');

/** Each line that is not blank is a record. */
export class JsonLinesParser extends LineParser {
  readonly #format: JsonFormat;

  constructor(format: JsonFormat) {
    super(format.maxRecordBytes);
    this.#format = format;
  }

  protected override accept(line: string, into: Parsed): void {
    if (line.trim() !== "") addJsonRecord(line, this.lineIndex, this.#format, into);
  }
}

/** Where the parser is, outside any record. */
export type JsonPlace = "beforeArray" | "inArray" | "afterArray" | "betweenObjects";

/** Cuts the elements of an array, or a run of objects, out of the text, and holds only one of them at a time. */
export class JsonValuesParser implements Parser {
  readonly #format: JsonFormat;
  readonly #partial: PartialRecord;
  readonly #lines = new LineCounter();
  #place: JsonPlace;
  #isInRecord = false;
  #recordLineIndex = 0;
  #depth = 0;
  #isInString = false;
  #isEscaped = false;

  constructor(format: JsonFormat, place: JsonPlace) {
    this.#format = format;
    this.#partial = new PartialRecord(format.maxRecordBytes);
    this.#place = place;
  }

  push(text: string, into: Parsed): void {
    for (let at = 0; at < text.length;) {
      if (!this.#isInRecord) at = this.#findRecord(text, at, into);
      if (!this.#isInRecord) break;
      const end = this.#findRecordEnd(text, at);
      if (end < 0) {
        this.#partial.add(text.slice(at), this.#recordLineIndex, into);
        break;
      }
      const record = this.#partial.finish(text.slice(at, end), this.#recordLineIndex, into);
      if (record !== undefined) addJsonRecord(record.trimEnd(), this.#recordLineIndex, this.#format, into);
      this.#isInRecord = false;
      at = text.charCodeAt(end) === COMMA ? end + 1 : end;
    }
    this.#lines.leave(text, text.length);
  }

  end(into: Parsed): void {
    if (this.#isInRecord) breakOff(this.#recordLineIndex, "the JSON is cut short, or a bracket is never closed", into);
    else if (this.#place === "inArray") breakOff(this.#lines.indexAt("", 0), "the JSON array is cut short", into);
  }

  /** Moves over spaces and the array's own brackets, to where the next record begins. */
  #findRecord(text: string, from: number, into: Parsed): number {
    for (let at = from; at < text.length; at++) {
      const code = text.charCodeAt(at);
      if (code === SPACE || code === LF || code === CR || code === TAB) continue;
      if (this.#place === "beforeArray" && code === OPEN_ARRAY) this.#place = "inArray";
      else if (this.#place === "inArray" && code === CLOSE_ARRAY) this.#place = "afterArray";
      else if (this.#place === "inArray" || (this.#place === "betweenObjects" && code === OPEN_OBJECT)) {
        this.#isInRecord = true;
        this.#recordLineIndex = this.#lines.indexAt(text, at);
        return at;
      } else {
        const reason = `${show(text.slice(at, at + 20))} lies outside the JSON`;
        breakOff(this.#lines.indexAt(text, at), `${reason}. For a record on each line, pass { layout: "lines" }`, into);
        break;
      }
    }
    return text.length;
  }

  /** Gives -1 if the record goes on past the text. */
  #findRecordEnd(text: string, from: number): number {
    for (let at = from; at < text.length; at++) {
      const code = text.charCodeAt(at);
      if (this.#isInString) at = this.#skipString(text, at);
      else if (code === QUOTE) this.#isInString = true;
      else if (code === OPEN_ARRAY || code === OPEN_OBJECT) this.#depth++;
      else if (this.#depth === 0) {
        if (code === COMMA || code === CLOSE_ARRAY) return at;
      } else if (code === CLOSE_ARRAY || code === CLOSE_OBJECT) {
        if (--this.#depth === 0 && this.#place === "betweenObjects") return at + 1;
      }
    }
    return -1;
  }

  /** Gives where the string closes, or the length of the text if it goes on. */
  #skipString(text: string, from: number): number {
    let isEscaped = this.#isEscaped;
    let at = from;
    for (; at < text.length; at++) {
      const code = text.charCodeAt(at);
      // No string spans lines, so a lost quote spoils only its own line.
      if ((code === QUOTE && !isEscaped) || code === LF || code === CR) break;
      isEscaped = code === BACKSLASH && !isEscaped;
    }
    this.#isInString = at === text.length;
    this.#isEscaped = this.#isInString && isEscaped;
    return at;
  }
}

function breakOff(lineIndex: number, reason: string, into: Parsed): void {
  into.rejects.push({ lineIndex, reason, text: "", endsFile: true });
}
