import { formatSize } from "../../support/units.js";
import { isOversize, LineCounter, oversizeReject, type Parsed, type Parser } from "../parser.js";
import type { RowBuilder } from "./rows.js";
import { CsvScanner, type Dialect } from "./scanner.js";

export interface CsvParserSettings {
  readonly dialect: Dialect;
  readonly buildRow: RowBuilder;
  readonly maxRecordBytes: number;
  /** How much of the text is title and header. */
  readonly skipChars: number;
}

/** A row with a broken quote costs only its first line: the lines that it would swallow are read as rows. */
export class CsvParser implements Parser {
  readonly #settings: CsvParserSettings;
  readonly #lines = new LineCounter();
  #pending = "";
  #skipChars: number;
  /** Waiting for twice the text before another try keeps the work on a long row linear. */
  #retryAtChars = 0;
  #isDroppingRow = false;

  constructor(settings: CsvParserSettings) {
    this.#settings = settings;
    this.#skipChars = settings.skipChars;
  }

  push(text: string, into: Parsed): void {
    this.#pending += text;
    if (this.#pending.length >= this.#retryAtChars) this.#parse(false, into);
  }

  end(into: Parsed): void {
    const hasOwnRowEnd = this.#settings.dialect.recordDelimiter !== undefined;
    if (hasOwnRowEnd) this.#pending = this.#pending.replace(/\r?\n$/, "");
    this.#parse(true, into);
  }

  #parse(isLast: boolean, into: Parsed): void {
    const text = this.#pending;
    const { dialect, buildRow, maxRecordBytes } = this.#settings;
    const rowEndChars = dialect.recordDelimiter?.length ?? 1;
    const scanner = new CsvScanner(text, dialect, isLast);
    let start = Math.min(this.#skipChars, text.length);
    this.#skipChars -= start;

    while (start < text.length) {
      if (this.#isDroppingRow) {
        const end = scanner.plainEnd(start);
        this.#isDroppingRow = end === text.length;
        // Keep what may be the first part of the row's end.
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
        if (typeof row !== "string") into.records.push(row);
        else into.rejects.push({ lineIndex: this.#lines.indexAt(text, start), reason: row, text: rowText });
      }
      start = scanner.startAfter(scanner.end);
    }

    this.#lines.leave(text, start);
    this.#pending = text.slice(start);
    this.#retryAtChars = this.#pending.length * 2;
  }

  #rejectFirstLine(line: string, lineIndex: number, into: Parsed): void {
    const { maxRecordBytes } = this.#settings;
    if (isOversize(line, maxRecordBytes))
      return void into.rejects.push(oversizeReject(lineIndex, line, maxRecordBytes));
    const reason =
      `a quoted field does not end at a delimiter within maxRecordSize, which is ${formatSize(maxRecordBytes)} ` +
      `(if quotes are plain text here, pass { quote: false })`;
    into.rejects.push({ lineIndex, reason, text: line });
  }
}
