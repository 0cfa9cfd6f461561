import { FileError } from "../../storage/index.js";
import { lazy } from "../../support/lazy.js";
import type { CodeUnitText } from "../framing/code-unit-text.js";
import type { BoundaryScanner, HeaderReader, Stretch } from "../framing/scanner.js";
import { countLineEnds } from "../parser.js";
import { MAX_TITLE_ROWS, SAMPLE_ROWS } from "./delimiter.js";
import type { CsvFormat } from "./options.js";
import { type RowRules, STRAY_QUOTE_ROWS, unquotedStretches } from "./row-ends.js";
import { dialectOf, mayHaveBanner, type CsvSample, SAMPLE_CHARS, sampleOf, startOfLine } from "./sample.js";
import { CsvScanner, type CsvDialect } from "./scanner.js";

/** Finds row boundaries in a growing file, in the dialect that the reader will detect. The head is read on demand. */
export class CsvBoundaryScanner implements BoundaryScanner, HeaderReader {
  readonly kind = "rows";
  readonly header: HeaderReader = this;
  /** The complete lines at the top of the file, not decoded. */
  private readonly head = lazy((): string => {
    const text = this.raw.slice(this.raw.start, this.raw.start + 2 * SAMPLE_CHARS);
    return text.slice(0, Math.max(text.lastIndexOf("\n"), text.lastIndexOf("\r")) + 1);
  });
  private readonly sample = lazy((): CsvSample => {
    const { raw } = this;
    const text = raw.decode(raw.start, raw.start + this.head().length);
    return sampleOf(text, raw.length <= raw.start + 2 * SAMPLE_CHARS, this.format);
  });

  constructor(
    private readonly raw: CodeUnitText,
    private readonly format: CsvFormat,
  ) {}

  *stretches(start: number, limit: number, isQuiet: boolean): Generator<Stretch, void> {
    const { raw, format } = this;
    start = Math.max(start, raw.start);
    if (format.skipLines || mayHaveBanner(format) || raw.slice(raw.start, raw.start + 1) === "#") {
      const { banner, start: tableStart } = this.sample();
      // Lines that may still be banner are not treated as a header and rows until the writer has had time to write
      // more.
      const mustWait =
        banner !== undefined &&
        banner.decidingChars === undefined &&
        start <= this.positionOf(tableStart) &&
        !(isQuiet && banner.tableLines > 1);
      const preambleEnd = this.positionOf(mustWait ? banner.ambiguousStart : tableStart);
      if (start < preambleEnd) yield { text: raw.slice(start, preambleEnd), start };
      if (mustWait) return;
      start = Math.max(start, preambleEnd);
    }
    const rules = lazy(() => this.rules(isQuiet));
    yield* unquotedStretches(raw, start, limit, format.quote, rules);
  }

  /** A range that ended here would make the reader choose a different line as the header. */
  get undecided(): readonly [start: number, end: number] {
    const banner = mayHaveBanner(this.format) ? this.sample().banner : undefined;
    return banner?.decidingChars
      ? [this.positionOf(banner.ambiguousStart), this.positionOf(banner.decidingChars)]
      : [0, 0];
  }

  headerBefore(offset: number): string | undefined {
    const { raw } = this;
    const { text, start } = this.sample();
    const scanner = new CsvScanner(text, this.dialect(), true);
    const at = scanner.skipLineEnds(start);
    if (at >= text.length || scanner.scan(at) !== "row") return undefined;
    const end = this.positionOf(scanner.startAfter(scanner.end));
    if (end > raw.positionOf(offset)) return undefined;
    return Buffer.concat([raw.bytes(0, raw.start), raw.bytes(this.positionOf(at), end)]).toString("latin1");
  }

  firstRows(): string[][] {
    const { text } = this.sample();
    const scanner = new CsvScanner(text, this.dialect(), true);
    const rows: string[][] = [];
    for (let at = scanner.skipLineEnds(0); at < text.length && rows.length < SAMPLE_ROWS;) {
      const isRow = scanner.scan(at) === "row";
      rows.push(isRow ? scanner.fields.map((field) => field.trim()) : []);
      at = scanner.skipLineEnds(isRow ? scanner.end : scanner.plainEnd(at));
    }
    return rows;
  }

  /** Converts the start of a line in the decoded sample to its position in the file. */
  private positionOf(lineStart: number): number {
    return this.raw.start + startOfLine(this.head(), countLineEnds(this.sample().text.slice(0, lineStart)));
  }

  private rules(isQuiet: boolean): RowRules {
    const dialect = this.dialect();
    const width = widthOf(this.sample(), dialect);
    const asUtf8 = Buffer.from(dialect.delimiter).toString("latin1");
    const delimiter = this.head().includes(asUtf8) ? asUtf8 : dialect.delimiter;
    const strayQuoteRows = STRAY_QUOTE_ROWS[this.writerState(isQuiet, width)];
    return { dialect: { ...dialect, delimiter }, width, maxRowChars: this.format.maxRecordBytes, strayQuoteRows };
  }

  /**
   * A logger writes whole rows, so a quote that it leaves open is probably stray. A copy can pause anywhere in a row.
   */
  private writerState(isQuiet: boolean, width: number): keyof typeof STRAY_QUOTE_ROWS {
    const { raw } = this;
    const isAtRowEnd = /[\r\n]/.test(raw.slice(raw.length - 1, raw.length)) && !raw.file.mayBeMidCopy;
    if (isQuiet && isAtRowEnd) return "quiet";
    // With one column every line looks like a row, so the lines below an open quote prove little.
    return (isQuiet || isAtRowEnd) && width > 1 ? "appending" : "copying";
  }

  private dialect(): CsvDialect {
    try {
      return dialectOf("", this.sample(), this.format);
    } catch (error) {
      // The delimiter is ambiguous. The reader will reject the file and say why, so any delimiter will do here.
      if (error instanceof FileError) return dialectOf("", this.sample(), { ...this.format, delimiter: "," });
      throw error;
    }
  }
}

/** The number of fields in the first row that is not a title. */
function widthOf({ text, start }: CsvSample, dialect: CsvDialect): number {
  const scanner = new CsvScanner(text, dialect, true);
  let at = scanner.skipLineEnds(start);
  for (let row = 0; row <= MAX_TITLE_ROWS && at < text.length; row++) {
    const isRow = scanner.scan(at) === "row";
    if (isRow && scanner.fields.length > 1) return scanner.fields.length;
    at = scanner.skipLineEnds(isRow ? scanner.end : scanner.plainEnd(at));
  }
  return 1;
}
