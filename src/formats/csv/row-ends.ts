// Finds where rows end in CSV that is still being written, as the parser will find them.
import { KIB } from "../../support/units.js";
import type { CodeUnitText } from "../framing/code-unit-text.js";
import type { Stretch } from "../framing/scanner.js";
import { CsvScanner, type CsvDialect } from "./scanner.js";

const FIRST_WINDOW_CHARS = 64 * KIB;
/** This share of the lines below an open quote must look like rows for it to count as stray. */
const MIN_ROW_SHARE = 3 / 4;

/** How many lines that look like rows must follow an open quote for it to count as stray, by the writer's state. */
export const STRAY_QUOTE_ROWS = { copying: 1000, appending: 8, quiet: 1 } as const;

export interface RowRules {
  readonly dialect: CsvDialect;
  /** The number of fields in a row. */
  readonly width: number;
  readonly maxRowChars: number;
  /** The entry of `STRAY_QUOTE_ROWS` that applies to a quote that is still open at the end of the text. */
  readonly strayQuoteRows: number;
}

/**
 * The stretches outside quotes, from the row that begins at `start` to at least `limit`. As in the parser, a stray
 * quote spoils only its own line, and the search continues on the next line.
 */
export function* unquotedStretches(
  raw: CodeUnitText,
  start: number,
  limit: number,
  quote: string | false,
  rulesOf: () => RowRules,
): Generator<Stretch, void> {
  for (let size = FIRST_WINDOW_CHARS; start < limit;) {
    const text = raw.slice(start, start + size);
    const isLast = text.length < size || start + size >= raw.length;
    let at = 0;
    let scanner: CsvScanner | undefined;
    while (start + at < limit) {
      const quoteAt = quote === false ? -1 : text.indexOf(quote, at);
      const rowStart = lineStartBefore(text, quoteAt < 0 ? text.length : quoteAt, at);
      if (rowStart > at) yield { text: text.slice(at, rowStart), start: start + at };
      at = rowStart;
      if (quoteAt < 0) break;
      scanner ??= new CsvScanner(text, rulesOf().dialect, false);
      const end = rowEnd(text, at, scanner, isLast, rulesOf());
      if (end === undefined) break;
      yield { text: text.slice(end, (at = scanner.startAfter(end))), start: start + end };
    }
    if (isLast) return;
    size = at === 0 ? size * 4 : FIRST_WINDOW_CHARS;
    start += at;
  }
}

function lineStartBefore(text: string, position: number, floor: number): number {
  while (position > floor && text[position - 1] !== "\n" && text[position - 1] !== "\r") position--;
  return position;
}

/**
 * Where the row at `start` ends, or its first line if the row is malformed. Returns `undefined` if more text is needed.
 */
function rowEnd(
  text: string,
  start: number,
  scanner: CsvScanner,
  isLast: boolean,
  rules: RowRules,
): number | undefined {
  const result = scanner.scan(start);
  if (result === "row" && scanner.end - start <= rules.maxRowChars) return scanner.end;
  const lineEnd = scanner.plainEnd(start);
  if (lineEnd === text.length) return undefined;
  const isBroken =
    result !== "incomplete" ||
    text.length - start > rules.maxRowChars + 1 ||
    (isLast && isFollowedByRows(text.slice(lineEnd), rules));
  return isBroken ? lineEnd : undefined;
}

function isFollowedByRows(text: string, { dialect, width, strayQuoteRows }: RowRules): boolean {
  // A quote in the last, unterminated line may be about to close the field.
  const lines = text.split(/[\r\n]+/).slice(1);
  if (lines.pop()?.includes(dialect.quote as string)) return false;
  const rowCount = lines.filter((line) => line.split(dialect.delimiter).length === width).length;
  return (
    rowCount >= strayQuoteRows &&
    (strayQuoteRows === STRAY_QUOTE_ROWS.quiet || rowCount >= MIN_ROW_SHARE * lines.length)
  );
}
