// Warnings about rows that are valid CSV, and are read as such, but that probably mean something else.
import type { Warn } from "../../support/errors.js";
import { show } from "../../support/show.js";
import { isPlaceholder } from "../notation/placeholders.js";
import { most } from "./delimiter.js";
import { CsvScanner, type CsvDialect } from "./scanner.js";

type Fields = readonly string[];

const VALUE = /^\s*[+-]?\.?\d[\d.,:/ +TZeE-]*$/;
/** Pivot tables name their columns by years or dates, and pandas numbers them from 0. */
const PERIOD = /^(?:1[89]|2[01])\d\d(?:$|[-/.]\d)|[-/.]\d+[-/.]/;
/** As spreadsheets, pivot tables and pandas label them, in their common languages. */
const TOTAL_LABELS = [
  "(?:grand |sub[- ]?|sous-|overall )?(?:total(?:s|e|es|t|en)?|totaux|totais)(?: (?:g[ée]n[ée]rale?|geral|complessivo|result|amount|sum))?",
  "all|overall|sum(?: total)?|summ[ae]|somm[ae]|s[ou]ma(?: total| końcowa)?|totalsumma|(?:eind|sub)?totaal|i alt",
  "(?:gesamt|end|zwischen)(?:summe|ergebnis|betrag)|(?:ins)?gesamt|ergebnis",
  "razem|ogółem|celkem|celkový součet|(?:kaikki )?yhteensä|összesen|végösszeg|(?:genel )?toplam",
  "итого?|общий итог|всего|разом|[合総小]計|[合总小]计|總計|합계|총합계",
];
const TOTAL = new RegExp(String.raw`^(?:${TOTAL_LABELS.join("|")})(?: \(.*\)| for .*)?\s*:?$`, "iu");
const MIN_ROWS_OF_VALUES = 2;

/** Whether a field looks like a number or a date, in any notation. */
export const looksLikeValue = (field: string): boolean => VALUE.test(field);

export const isMissing = (field: string): boolean => field.trim() === "" || isPlaceholder(field.trim());

/** The positions at which all the rows have a number, a date or nothing. */
export function valueColumnsOf(rows: readonly Fields[]): number[] {
  return [...(rows[0] ?? []).keys()].filter((at) => {
    const fields = rows.map((row) => row[at] ?? "").filter((field) => !isMissing(field));
    return fields.length > 0 && fields.every(looksLikeValue);
  });
}

/** Whether a header has a value wherever these rows do, as one more of them would. */
export function isLikeRows(header: Fields, rows: readonly Fields[]): boolean {
  return valueColumnsOf(rows).every((at) => looksLikeValue(header[at] ?? "") || isMissing(header[at] ?? ""));
}

/** Whether the row that was taken for the header is probably the first row of data. */
export function looksHeaderless(header: Fields, rows: readonly Fields[]): boolean {
  const values = header.filter(looksLikeValue).map((field) => field.trim());
  const areOrdinals = values.length > 1 && +values[0] <= 1 && values.every((value, at) => +value === +values[0] + at);
  return !areOrdinals && values.some((value) => !PERIOD.test(value)) && isLikeRows(header, rows);
}

export function warnOfHead(path: string, header: Fields, rows: readonly Fields[], warn: Warn): void {
  const [first, ...rest] = rows;
  const labelled = valueColumnsOf(rest).filter((at) => !isMissing(first[at] ?? ""));
  const isLabels =
    labelled.length > 0 && !first.some(looksLikeValue) && labelled.every((at) => !/\d\d/.test(first[at]));
  if (looksHeaderless(header, rows)) {
    warn(
      `${path} seems to have no header, but ${show(header)} was taken for one. If it is data, pass { header: false }.`,
    );
  } else if (isLabels && rest.length >= MIN_ROWS_OF_VALUES && (labelled.length > 1 || first.some(isMissing))) {
    warn(
      `${path} has ${show(first)} below its header, which looks like units or a second header, but was read as a row. ` +
        `Filter it out, or set skipLines to pass over the lines above the real header.`,
    );
  } else if (header[0].startsWith("# ") && valueColumnsOf(rows).length === 0) {
    warn(`${path} has the header ${show(header)}. If that line is a comment, pass { comment: "#" }.`);
  }
}

/** Checks the rows of one split as they are parsed, and warns once of each kind. */
export class RowDoubts {
  #hasWarnedOfQuote: boolean;

  /** `width` is the number of fields that the file's rows have. A job that states its quote character trusts it. */
  constructor(
    private readonly path: string,
    private readonly dialect: CsvDialect,
    private readonly width: number,
    isQuoteStated: boolean,
    private readonly warn: Warn,
  ) {
    this.#hasWarnedOfQuote = isQuoteStated;
  }

  /** Two stray quotes in one column make a valid row of all the lines between them, each of which is a row by itself. */
  checkMultiLine(rowText: string): void {
    if (this.#hasWarnedOfQuote) return;
    const lines = rowText.split(this.dialect.recordDelimiter ?? /[\r\n]+/);
    const isRow = (line: string): boolean => {
      const scanner = new CsvScanner(line, this.dialect, true);
      if (scanner.scan(0) === "row") return scanner.fields.length === this.width;
      // The stray quote is the last to open, so close it where its field would end.
      const open = scanner.fields.length;
      const rest = line.slice(line.lastIndexOf(this.dialect.quote as string)).split(this.dialect.delimiter);
      return open + rest.length === this.width || line.split(this.dialect.delimiter).length === this.width;
    };
    if (!isRow(lines[0]) || !most(lines.slice(1), isRow)) return;
    this.#hasWarnedOfQuote = true;
    this.warn(
      `${this.path} has a quoted field that joins ${lines.length} lines into one row, from ${show(lines[0])} on, ` +
        `though each looks like a row. If quotes are plain text here, pass { quote: false }. ` +
        `If the field does span lines, set quote to silence this.`,
    );
  }

  checkRepeatedHeader(fields: Fields, header: Fields): void {
    if (header.length < 2 || header.some((name, at) => fields[at] !== name)) return;
    this.warn(`${this.path} repeats its header, as joined files do, and the repeat was read as a row. Filter it out.`);
  }

  checkComment(firstField: string): void {
    if (!firstField.startsWith("# ")) return;
    this.warn(`${this.path} has rows that begin with "# ". If they are comments, pass { comment: "#" }.`);
  }

  checkLastRow(fields: Fields): void {
    const label = fields.find((field) => !isMissing(field) && !looksLikeValue(field))?.trim() ?? "";
    if (!TOTAL.test(label.normalize().replace(/\s+/g, " ")) || !fields.some(looksLikeValue)) return;
    this.warn(`${this.path} ends with the row ${show(label)}, which was read like any other. Filter it out of sums.`);
  }
}
