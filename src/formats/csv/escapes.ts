// Detects the \" that Spark, MySQL and PHP write for a quote inside a quoted field.
import { CsvScanner, type CsvDialect } from "./scanner.js";

export const BACKSLASH = "\\";

/** The sample's rows that are malformed, or are not as wide as the first row that has several fields. */
function countBadRows(text: string, dialect: CsvDialect, isWhole: boolean): number {
  const scanner = new CsvScanner(text, dialect, true);
  let [width, count] = [1, 0];
  for (let at = scanner.skipLineEnds(0); at < text.length;) {
    const isRow = scanner.scan(at) === "row";
    const end = isRow ? scanner.end : scanner.plainEnd(at);
    if (end === text.length && !isWhole) break;
    if (isRow && width === 1) width = scanner.fields.length;
    if (!isRow || (!scanner.isBlank && scanner.fields.length !== width)) count++;
    at = scanner.skipLineEnds(scanner.startAfter(end));
  }
  return count;
}

/** A field such as "C:\temp\" is valid as it is, so a backslash is an escape only if that mends some rows. */
export function hasBackslashEscapes(text: string, dialect: CsvDialect, isWhole: boolean): boolean {
  if (dialect.quote === false || !text.includes(BACKSLASH + dialect.quote)) return false;
  return countBadRows(text, { ...dialect, escape: BACKSLASH }, isWhole) < countBadRows(text, dialect, isWhole);
}

/** Spark doubles a backslash in a quoted field. Without an escaped quote, nothing tells that from two backslashes. */
export function mayHaveDoubledBackslashes(text: string, { quote, escape }: CsvDialect): boolean {
  if (quote === false || escape !== undefined || !text.includes(BACKSLASH + BACKSLASH)) return false;
  const parts = text.split(quote);
  const hasDoubledQuote = parts.some((part, at) => part === "" && at % 2 === 0 && at > 0 && at < parts.length - 1);
  const runs = parts.flatMap((part, at) => (at % 2 === 1 && at < parts.length - 1 && part.match(/\\+/g)) || []);
  return !hasDoubledQuote && runs.length > 0 && runs.every((run) => run.length % 2 === 0);
}

/** The text with a letter in place of each escaped quote, for counting delimiters before the escape is known. */
export function withoutEscapes(text: string, quote: string | false, escape: string | undefined): string {
  if (quote === false || escape === quote) return text;
  const mark = escape ?? BACKSLASH;
  const isUsed =
    escape !== undefined || text.split(mark + quote).some((rest, at) => at > 0 && /^[^,;\t|\r\n]/.test(rest));
  return isUsed ? text.replaceAll(mark + mark, "x").replaceAll(mark + quote, "x") : text;
}
