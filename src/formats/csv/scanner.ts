import { CR, LF } from "../chunks.js";

export interface CsvDialect {
  readonly delimiter: string;
  /** `undefined` is any line end. */
  readonly recordDelimiter: string | undefined;
  readonly quote: string | false;
  readonly trim: boolean;
  /** In a quoted field, it makes a quote or itself plain text. A doubled quote is always one quote. */
  readonly escape?: string | undefined;
  /** A line that begins with this, outside a quoted field, is a blank row. */
  readonly comment?: string | undefined;
}

/** `malformed` is a quoted field that never ends, or has text after its end. */
export type RowScanStatus = "row" | "incomplete" | "malformed";

const SPACE = 0x20;

/**
 * An `indexOf` that caches its last result, so that the searches for all fields or rows take one pass over the text.
 */
class Finder {
  readonly #text: string;
  readonly #needle: string;
  #searchedFrom = Infinity;
  #foundAt = 0;

  constructor(text: string, needle: string) {
    this.#text = text;
    this.#needle = needle;
  }

  /** Returns the length of the text if there is no further match. */
  next(from: number): number {
    if (from < this.#searchedFrom || from > this.#foundAt) {
      const at = this.#text.indexOf(this.#needle, from);
      this.#searchedFrom = from;
      this.#foundAt = at < 0 ? this.#text.length : at;
    }
    return this.#foundAt;
  }
}

/** Reads rows out of one string. A quote counts only at the start of a field, so `5" disk` is plain text. */
export class CsvScanner {
  /** These four describe the row that was scanned last. */
  fields: string[] = [];
  end = 0;
  spansLines = false;
  #hasQuotes = false;

  readonly #text: string;
  readonly #dialect: CsvDialect;
  readonly #isLast: boolean;
  readonly #delimiters: Finder;
  readonly #rowEnds: Finder;
  readonly #otherRowEnds: Finder;
  readonly #escapes: Finder | undefined;
  readonly #quoteCode: number;
  readonly #spacesPadQuotes: boolean;

  /** `isLast` says that no more text will follow. */
  constructor(text: string, dialect: CsvDialect, isLast: boolean) {
    const { delimiter, recordDelimiter, quote, escape } = dialect;
    this.#text = text;
    this.#dialect = dialect;
    this.#isLast = isLast;
    this.#delimiters = new Finder(text, delimiter);
    this.#rowEnds = new Finder(text, recordDelimiter ?? "\n");
    this.#otherRowEnds = recordDelimiter === undefined ? new Finder(text, "\r") : this.#rowEnds;
    this.#escapes = escape === undefined || escape === quote ? undefined : new Finder(text, escape);
    this.#quoteCode = quote === false ? -1 : quote.charCodeAt(0);
    this.#spacesPadQuotes = !delimiter.startsWith(" ") && !recordDelimiter?.startsWith(" ");
  }

  /** Whether the last row holds nothing, like the `,,,` that a spreadsheet writes. */
  get isBlank(): boolean {
    return !this.#hasQuotes && this.fields.every((field) => field.trim() === "");
  }

  /** Where the row would end if quotes did not count. */
  plainEnd(from: number): number {
    return Math.min(this.#rowEnds.next(from), this.#otherRowEnds.next(from));
  }

  /** Where the row after the one that ends at `end` begins. */
  startAfter(end: number): number {
    const length = this.#dialect.recordDelimiter?.length ?? (this.#text.startsWith("\r\n", end) ? 2 : 1);
    return Math.min(this.#text.length, end + length);
  }

  skipLineEnds(from: number): number {
    const text = this.#text;
    while (from < text.length && (text.charCodeAt(from) === LF || text.charCodeAt(from) === CR)) from++;
    return from;
  }

  scan(start: number): RowScanStatus {
    const text = this.#text;
    const { delimiter, trim, comment } = this.#dialect;
    const fields: string[] = (this.fields = []);
    this.#hasQuotes = false;
    let end = this.plainEnd(start);
    const lineEnd = end;
    if (comment !== undefined && text.startsWith(comment, start)) {
      this.end = end;
      return end === text.length && !this.#isLast ? "incomplete" : "row";
    }
    for (let at = start; ; at += delimiter.length) {
      if (end === text.length && !this.#isLast) return "incomplete";
      const first = this.#skipSpaces(at);
      if (first < end && text.charCodeAt(first) === this.#quoteCode) {
        const after = this.#scanQuoted(first + 1);
        if (after < 0) return this.#isLast ? "malformed" : "incomplete";
        at = this.#skipSpaces(after);
        end = this.plainEnd(at);
        if (end === text.length && !this.#isLast) return "incomplete";
        if (at < end && !text.startsWith(delimiter, at)) return "malformed";
      } else {
        const next = this.#delimiters.next(at);
        const fieldEnd = next + delimiter.length <= end ? next : end;
        fields.push(trim ? text.slice(at, fieldEnd).trim() : text.slice(at, fieldEnd));
        at = fieldEnd;
      }
      if (at >= end) break;
    }
    this.end = end;
    this.spansLines = end > lineEnd;
    return "row";
  }

  /** Adds the field whose content begins at `start`. Returns where its closing quote ends, or -1 if it has none. */
  #scanQuoted(start: number): number {
    const text = this.#text;
    const quote = this.#dialect.quote as string;
    let field = "";
    for (let at = start, close = -1; ;) {
      if (close < at) close = text.indexOf(quote, at);
      if (close < 0) return -1;
      const escape = this.#escapes?.next(at) ?? close;
      if (escape < close) {
        const isEscaping = escape + 1 === close || text[escape + 1] === text[escape];
        field += text.slice(at, escape) + text[isEscaping ? escape + 1 : escape];
        at = escape + (isEscaping ? 2 : 1);
        continue;
      }
      if (close + 1 === text.length || text.charCodeAt(close + 1) !== this.#quoteCode) {
        this.fields.push(field + text.slice(at, close));
        this.#hasQuotes = true;
        return close + 1;
      }
      field += text.slice(at, close + 1);
      at = close + 2;
    }
  }

  #skipSpaces(from: number): number {
    if (this.#spacesPadQuotes) while (from < this.#text.length && this.#text.charCodeAt(from) === SPACE) from++;
    return from;
  }
}
