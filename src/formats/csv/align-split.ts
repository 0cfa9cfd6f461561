import { KIB } from "../../support/units.js";
import { type Charset, isUtf8Charset } from "../encoding.js";
import type { LineBounds } from "../line-bounds.js";
import type { TextFile } from "../text-file.js";
import type { CsvFormat } from "./options.js";
import { CsvScanner, type CsvDialect } from "./scanner.js";

const FIRST_SCAN_BYTES = 4 * KIB;

const isAscii = (text: string): boolean => Buffer.byteLength(text) === text.length;

/** Whether `rowStartFrom` can be used. It matches quotes and delimiters in the raw bytes, so they must be ASCII. */
export function canFindRows(
  { recordDelimiter, quote, delimiter = "", escape = "" }: CsvFormat,
  charset: Charset,
): boolean {
  return (
    recordDelimiter === undefined &&
    (quote === false || (isUtf8Charset(charset) && isAscii(quote + delimiter + escape)))
  );
}

/**
 * The first line start, from `lineStart` on, at which a row is certain to begin.
 *
 * A line can be the middle of a row only if it begins inside a quoted field. So assume that it does, and scan on. If
 * the assumed row is malformed or oversize, no good row spans this point, and the parser abandons a bad row at its
 * first line end. Either way a row begins here. If the assumed row is well formed, the line is ambiguous, and the
 * search continues after that row.
 */
export function rowStartFrom(
  lineStart: number,
  file: TextFile,
  lines: LineBounds,
  dialect: CsvDialect,
  maxRecordBytes: number,
): number {
  const { end } = file.range;
  if (dialect.quote === false) return lineStart;
  // A `sep=` line can bring a delimiter that is not ASCII. The first split then reads everything.
  if (!isAscii(dialect.delimiter)) return end;

  function assumedRowEnd(from: number): number | undefined {
    const limit = Math.min(end, from + maxRecordBytes + 1);
    for (let size = FIRST_SCAN_BYTES; ; size *= 8) {
      const to = Math.min(limit, from + size);
      const scanner = new CsvScanner(dialect.quote + file.raw.read(from, to).toString("latin1"), dialect, to === end);
      const result = scanner.scan(0);
      if (result === "row") return lines.pastCrLf(from + scanner.startAfter(scanner.end) - 1);
      if (result === "malformed" || to === limit) return undefined;
    }
  }

  let start = lineStart;
  for (let next: number | undefined = start; next !== undefined; next = assumedRowEnd(start)) start = next;
  return start;
}
