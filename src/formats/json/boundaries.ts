import type { CodeUnitText } from "../framing/code-unit-text.js";
import { type BoundaryScanner, FIRST_PEEK_CHARS, type Stretch, textChunks } from "../framing/scanner.js";
import { detectLayout, type JsonHead, MAX_HEAD_CHARS } from "./layout.js";
import { isBetweenLineRecords, isInsideValue } from "./line-breaks.js";
import { isSpace } from "./nesting.js";
import { isBetweenRecords, ObjectScanner } from "./object-scanner.js";
import type { JsonFormat } from "./options.js";

/** Finds record boundaries in a growing JSON file, whose layout is detected from its head. */
export function scanJson(raw: CodeUnitText, format: JsonFormat): BoundaryScanner {
  const { layout, decidingChars } = format.layout ? { layout: format.layout, decidingChars: 0 } : headOf(raw, format);
  if (layout === "array" || layout === "wrapped") return { kind: "whole" };
  // The reader detects the layout from the bytes up to the end of its range, so no range may end before the evidence.
  const undecided = [0, raw.start + decidingChars] as const;
  if (layout === "lines")
    return { kind: "lines", undecided, isBoundary: (end, stretch) => isBoundary(raw, end, stretch) };
  return { kind: "objects", undecided, stretches: (start, limit) => betweenObjects(raw, start, limit) };
}

function isBoundary(raw: CodeUnitText, end: number, { text, start }: Stretch): boolean {
  // Most line ends are settled by the text at hand, with no further read.
  let [before, after] = [end - start - 1, end - start];
  while (isSpace(text.charCodeAt(before))) before--;
  while (isSpace(text.charCodeAt(after))) after++;
  if (before < 0 || after >= text.length) return isBetweenLineRecords(raw, end);
  return !isInsideValue(text.charCodeAt(before), text.charCodeAt(after));
}

function headOf(raw: CodeUnitText, format: JsonFormat): JsonHead {
  for (let size = FIRST_PEEK_CHARS; ; size *= 8) {
    const head = detectLayout(raw.slice(raw.start, raw.start + size), format);
    if (head.isCertain || size >= Math.min(raw.length, MAX_HEAD_CHARS)) return head;
  }
}

function* betweenObjects(raw: CodeUnitText, from: number, to: number): Generator<Stretch, void> {
  const scanner = new ObjectScanner();
  for (const { text, start } of textChunks(raw, Math.max(from, raw.start), to)) {
    for (let at = 0; at >= 0 && at < text.length;) {
      if (scanner.isInRecord || !isBetweenRecords(text.charCodeAt(at))) at = scanner.findEnd(text, at);
      else {
        const gapStart = at;
        while (at < text.length && isBetweenRecords(text.charCodeAt(at))) at++;
        yield { text: text.slice(gapStart, at), start: start + gapStart };
      }
    }
  }
}
