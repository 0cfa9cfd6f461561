import type { CodeUnitText } from "../framing/code-unit-text.js";
import { type BoundaryScanner, FIRST_PEEK_CHARS, type Stretch, textChunks } from "../framing/scanner.js";
import { detectLayout, type JsonHead, MAX_HEAD_CHARS } from "./layout.js";
import { isBetweenRecords, ObjectScanner } from "./object-scanner.js";

/** Finds record boundaries in a growing JSON file, whose layout is detected from its head. */
export function scanJson(raw: CodeUnitText): BoundaryScanner {
  const { layout, decidingChars } = headOf(raw);
  if (layout === "array") return { kind: "whole" };
  // The reader detects the layout from the bytes up to the end of its range, so no range may end before the evidence.
  const undecided = [0, raw.start + decidingChars] as const;
  if (layout === "lines") return { kind: "lines", undecided };
  return { kind: "objects", undecided, stretches: (start, limit) => betweenObjects(raw, start, limit) };
}

function headOf(raw: CodeUnitText): JsonHead {
  for (let size = FIRST_PEEK_CHARS; ; size *= 8) {
    const head = detectLayout(raw.slice(raw.start, raw.start + size));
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
