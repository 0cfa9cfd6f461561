// Tells whether a line break lies inside a JSON value, from the characters on either side of it. Inside an array or an
// object, two values always have a comma or a colon between them, and a string cannot span lines. So a reader can find
// a record from the middle of a file, even if some of its records span lines.
import type { CodeUnitText } from "../framing/code-unit-text.js";
import { FIRST_PEEK_CHARS, SCAN_CHARS, textChunks } from "../framing/scanner.js";
import { isLineEnd, isSpace, Nesting } from "./nesting.js";
import { isJson } from "./value.js";

const NEEDS_MORE = new Set(Buffer.from("{[,:"));
const NEEDS_EARLIER = new Set(Buffer.from("}],:"));

/** `before` and `after` are the nearest characters that are not spaces. */
export const isInsideValue = (before: number, after: number): boolean =>
  NEEDS_MORE.has(before) || NEEDS_EARLIER.has(after);

/** The position of the last character before `end` that is not a space, or -1. */
function lastBefore(raw: CodeUnitText, end: number): number {
  for (let to = end; to > raw.start; to -= FIRST_PEEK_CHARS) {
    const from = Math.max(raw.start, to - FIRST_PEEK_CHARS);
    const text = raw.slice(from, to);
    for (let at = text.length - 1; at >= 0; at--) if (!isSpace(text.charCodeAt(at))) return from + at;
  }
  return -1;
}

const codeAt = (raw: CodeUnitText, at: number): number => (at < 0 ? NaN : raw.slice(at, at + 1).charCodeAt(0));

/** The start of the first line, from the one at `lineStart` on, that does not continue a value. */
export function recordStartFrom(raw: CodeUnitText, lineStart: number): number {
  let before = codeAt(raw, lastBefore(raw, lineStart));
  let candidate: number | undefined = lineStart;
  for (const { text, start } of textChunks(raw, lineStart, raw.length)) {
    for (let at = 0; at < text.length; at++) {
      const code = text.charCodeAt(at);
      if (isLineEnd(code)) candidate = start + at + 1;
      if (isSpace(code)) continue;
      if (candidate !== undefined && !isInsideValue(before, code)) return candidate;
      [before, candidate] = [code, undefined];
    }
  }
  return raw.length;
}

/** Whether the line end before `position`, in a file that may be growing, is known to lie between records. */
export function isBetweenLineRecords(raw: CodeUnitText, position: number): boolean {
  const last = lastBefore(raw, position);
  if (last < 0) return true;
  const next = /[^ \t\r\n]/.exec(raw.slice(position, position + FIRST_PEEK_CHARS))?.[0];
  if (next !== undefined) return !isInsideValue(codeAt(raw, last), next.charCodeAt(0));
  // Nothing follows yet, so the last lines must show that they end a record.
  if (NEEDS_MORE.has(codeAt(raw, last))) return false;
  for (let size = FIRST_PEEK_CHARS; size <= SCAN_CHARS; size *= 8) {
    const from = Math.max(raw.start, last + 1 - size);
    const lines = lastLinesOfRecord(raw.slice(from, last + 1), from === raw.start);
    if (lines) return !isLeftOpen(lines.join(" ")) || isRecordAfterDamage(lines);
  }
  return true;
}

/** The last line, and the lines above that it continues. Returns `undefined` if they may begin before the text. */
function lastLinesOfRecord(text: string, startsFile: boolean): string[] | undefined {
  const lines = text.split(/[\r\n]/).filter((line) => line.trim() !== "");
  const continues = (at: number): boolean =>
    isInsideValue(lines[at - 1].trimEnd().at(-1)!.charCodeAt(0), lines[at].trimStart().charCodeAt(0));
  let first = lines.length - 1;
  while (first > 0 && continues(first)) first--;
  return first > 0 || startsFile ? lines.slice(Math.max(first, 0)) : undefined;
}

/** A log's newest record must not wait because the line above it was cut short. */
function isRecordAfterDamage(lines: readonly string[]): boolean {
  const last = lines.at(-1)!;
  return (
    lines.length > 1 &&
    last.startsWith("{") &&
    !/[}\]],\s*$/.test(lines.length > 2 ? lines.at(-2)! : "") &&
    isJson(last)
  );
}

/** Whether a line begins an array or an object that a later line could complete. */
export function isLeftOpen(line: string): boolean {
  if (!/^\s*[[{]/.test(line)) return false;
  const nesting = new Nesting();
  for (let at = 0; (at = nesting.skipPlain(line, at)) < line.length; at++) nesting.step(line.charCodeAt(at));
  return nesting.depth > 0 && !nesting.isInString;
}
