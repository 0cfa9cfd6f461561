import { type Charset, charsetOf, codeUnitOf } from "./encoding.js";
import { LineBounds } from "./line-bounds.js";
import type { Parser } from "./parser.js";
import { HEAD_BYTES, sniff } from "./sniff.js";
import type { Split } from "./splits.js";
import type { TextFile } from "./text-file.js";

/** The bytes of the records that belong to a split. */
export interface Span {
  readonly start: number;
  readonly end: number;
}

export interface SpanParser extends Span {
  readonly parser: Parser;
}

/** The character set of a text file that can be split at line ends, or `undefined` if one task must read all of it. */
export function splittableCharset(head: Buffer, encoding: string | undefined): Charset | undefined {
  if (sniff(head).compression) return undefined;
  const charset = charsetOf(head.subarray(0, HEAD_BYTES), encoding);
  return codeUnitOf(charset) ? charset : undefined;
}

/** Aligns a split to record boundaries. Adjacent splits align their shared edge alike, so each record is read once. */
export function spanOf(
  file: TextFile,
  split: Split,
  recordStartFrom?: (lineStart: number, lines: LineBounds) => number,
): Span {
  const { range, from, to } = split;
  const unit = file.compression ? undefined : codeUnitOf(file.charset);
  if (!unit) return { start: from === range.start ? from : range.end, end: range.end };
  const lines = new LineBounds(file.raw, range.end, unit);
  const settle = (lineStart: number): number => recordStartFrom?.(lineStart, lines) ?? lineStart;
  const firstLine = from === range.start ? from : lines.lineStartFrom(from, to);
  if (firstLine >= to) return { start: to, end: to };
  return {
    start: from === range.start ? lines.pastCrLf(from) : settle(firstLine),
    end: to === range.end ? to : settle(lines.lineStartFrom(to, range.end)),
  };
}
