import { formatSize } from "../../support/units.js";
import {
  isOversize,
  LineCounter,
  oversizeReject,
  type ParserOutput,
  type Parser,
  type RecordPlace,
} from "../parser.js";
import type { BannerLine } from "./banner.js";
import type { RowDoubts } from "./doubts.js";
import type { RowBuilder } from "./rows.js";
import { CsvScanner, type CsvDialect } from "./scanner.js";

export interface CsvParserSettings {
  readonly dialect: CsvDialect;
  readonly buildRow: RowBuilder;
  /** Whether the fields match the columns in number and in type. */
  readonly fits: (fields: string[]) => boolean;
  readonly doubts: RowDoubts;
  /** The header's fields, if there is one. */
  readonly header: readonly string[];
  /** Whether the text runs to the end of its file. */
  readonly endsFile: boolean;
  readonly maxRecordBytes: number;
  /** How much of the text is title and header. */
  readonly skipChars: number;
  /** The lines within `skipChars` that are reported as bad records. */
  readonly banner: readonly BannerLine[];
  readonly letterFields: NonNullable<Parser["letterFields"]>;
}

const HASH = 0x23;
const QUOTE_CURE = "(if quotes are plain text here, pass { quote: false })";
const ESCAPE_CURE = String.raw`(if a backslash escapes a quote here, pass { escape: "\\" })`;
const ABOVE_HEADER = "it lies above the header (if it is the header, pass { skipLines })";
const SWALLOWS_ROWS = `a quoted field does not end before the rows below it ${QUOTE_CURE}`;

/** Counts lines only for a row that fails validation. Rows that share `lines` must be asked in order. */
class RowPlace implements RecordPlace {
  constructor(
    readonly text: string,
    private readonly segment: string,
    private readonly start: number,
    private readonly lines: LineCounter,
  ) {}

  get lineIndex(): number {
    return this.lines.indexAt(this.segment, this.start);
  }
}

/** If a row has an unclosed quote, only its first line is rejected. The lines below it are parsed as rows. */
export class CsvParser implements Parser {
  readonly #settings: CsvParserSettings;
  readonly #lines = new LineCounter();
  #pending = "";
  /** The position of the pending text, as `RecordStarts` counts. */
  #position = 0;
  #skipChars: number;
  /** An incomplete row is scanned again only when the pending text has doubled, which keeps the work linear. */
  #retryAtChars = 0;
  #isDroppingRow = false;
  #lastFields: readonly string[] = [];

  constructor(settings: CsvParserSettings) {
    this.#settings = settings;
    this.#skipChars = settings.skipChars;
  }

  letterFields(): ReturnType<CsvParserSettings["letterFields"]> {
    return this.#settings.letterFields();
  }

  push(text: string, into: ParserOutput): void {
    this.#pending += text;
    if (this.#pending.length >= this.#retryAtChars) this.#parse(false, into);
  }

  end(into: ParserOutput): void {
    const hasOwnRowEnd = this.#settings.dialect.recordDelimiter !== undefined;
    if (hasOwnRowEnd) this.#pending = this.#pending.replace(/\r?\n$/, "");
    this.#parse(true, into);
    if (this.#settings.endsFile) this.#settings.doubts.checkLastRow(this.#lastFields);
  }

  #parse(isLast: boolean, into: ParserOutput): void {
    const text = this.#pending;
    const { dialect, buildRow, doubts, header, maxRecordBytes } = this.#settings;
    const firstName = header.at(0);
    let lastFields = this.#lastFields;
    const rowEndChars = dialect.recordDelimiter?.length ?? 1;
    const scanner = new CsvScanner(text, dialect, isLast);
    const placeLines = new LineCounter(this.#lines.indexAt(text, 0));
    let start = Math.min(this.#skipChars, text.length);
    if (start > 0) this.#rejectBanner(text, into);
    this.#skipChars -= start;

    while (start < text.length) {
      if (this.#isDroppingRow) {
        const end = scanner.plainEnd(start);
        this.#isDroppingRow = end === text.length;
        // Keep the last characters, which may be the start of a multi-character record delimiter.
        start = this.#isDroppingRow ? Math.max(start, end - rowEndChars + 1) : scanner.startAfter(end);
        if (this.#isDroppingRow) break;
      }
      start = scanner.skipLineEnds(start);
      if (start === text.length) break;
      const result = scanner.scan(start);
      if (result === "incomplete" && text.length - start <= maxRecordBytes + rowEndChars) break;
      const rowText = result === "row" ? text.slice(start, scanner.end) : undefined;
      if (rowText === undefined || isOversize(rowText, maxRecordBytes)) {
        this.#rejectFirstLine(text.slice(start, scanner.plainEnd(start)), this.#lines.indexAt(text, start), into);
        this.#isDroppingRow = true;
        continue;
      }
      if (!scanner.isBlank) {
        const row = buildRow(scanner.fields);
        if (typeof row !== "string") {
          into.records.push(row);
          into.starts?.positions.push(this.#position + start);
          into.places?.push(new RowPlace(rowText, text, start, placeLines));
          lastFields = scanner.fields;
          if (scanner.spansLines) doubts.checkMultiLine(rowText);
          if (text.charCodeAt(start) === HASH) doubts.checkComment(lastFields[0]);
          if (lastFields[0] === firstName) doubts.checkRepeatedHeader(lastFields, header);
        } else if (this.#swallowsRow(rowText, scanner.fields)) {
          const line = text.slice(start, scanner.plainEnd(start));
          into.rejects.push({ lineIndex: this.#lines.indexAt(text, start), reason: SWALLOWS_ROWS, text: line });
          this.#isDroppingRow = true;
          continue;
        } else into.rejects.push({ lineIndex: this.#lines.indexAt(text, start), reason: row, text: rowText });
      }
      start = scanner.startAfter(scanner.end);
    }

    this.#lastFields = lastFields;
    this.#lines.leave(text, start);
    this.#pending = text.slice(start);
    this.#position += start;
    this.#retryAtChars = this.#pending.length * 2;
  }

  #rejectBanner(text: string, into: ParserOutput): void {
    const passedChars = this.#settings.skipChars - this.#skipChars;
    for (const line of this.#settings.banner) {
      const at = line.start - passedChars;
      if (at < 0 || at >= text.length) continue;
      into.rejects.push({ lineIndex: this.#lines.indexAt(text, at), reason: ABOVE_HEADER, text: line.text });
    }
  }

  /** Whether a bad row really is a stray quote that a later quote happened to close, with good rows in between. */
  #swallowsRow(rowText: string, fields: string[]): boolean {
    const { dialect, fits } = this.#settings;
    const [, ...lines] = rowText.split(dialect.recordDelimiter ?? /[\r\n]+/);
    if (lines.length === 0 || fits(fields)) return false;
    return lines.some((line) => {
      const scanner = new CsvScanner(line, dialect, true);
      return scanner.scan(0) === "row" && fits(scanner.fields);
    });
  }

  #rejectFirstLine(line: string, lineIndex: number, into: ParserOutput): void {
    const { dialect, maxRecordBytes } = this.#settings;
    if (isOversize(line, maxRecordBytes))
      return void into.rejects.push(oversizeReject(lineIndex, line, maxRecordBytes));
    // Which of the two causes is detected first depends on the chunk boundaries, so the reason names both.
    const orLong = `or its row is longer than maxRecordSize, which is ${formatSize(maxRecordBytes)}`;
    const cure = !dialect.escape && line.includes(`\\${dialect.quote}`) ? ESCAPE_CURE : QUOTE_CURE;
    const reason = `a quoted field lacks a closing quote at its end ${cure}, ${orLong}`;
    into.rejects.push({ lineIndex, reason, text: line });
  }
}
