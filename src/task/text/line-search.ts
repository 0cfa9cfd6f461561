import { isAscii } from "node:buffer";
import type { SearchHint } from "../../plan/text-hints.js";
import { Backoff } from "./backoff.js";
import type { ByteMarks } from "./byte-marks.js";
import { LINE_ENDS, MATCHES, MAX_LITERAL_BYTES } from "./memory-layout.js";

const CASE_BIT = 0x20;
const HIGH_BIT = 0x80;
const NOT_ASCII = Uint8Array.of(HIGH_BIT);
/** Cutting a line from the bytes costs about as much as cutting this many from decoded text. */
const COST_IN_LINES = 4;

/** Finds the lines that may pass a filter, and decodes only those. The filter itself still decides on each of them. */
export class LineSearch {
  private readonly backoff = new Backoff();
  private readonly literals: readonly Uint8Array[];
  private readonly mask: number;

  constructor(
    private readonly hint: SearchHint,
    private readonly marks: ByteMarks,
  ) {
    this.literals = hint.literals.map((literal) => Buffer.from(literal).subarray(0, MAX_LITERAL_BYTES));
    this.mask = hint.ignoresCase ? 0xff ^ CASE_BIT : 0xff;
  }

  /** Takes whole lines of valid UTF-8. Returns `undefined` if it is better to decode all of the lines. */
  search(
    bytes: Buffer,
    needsLines = false,
  ): { records: string[]; starts: number[]; lineCount: number; lineIndexes?: number[] } | undefined {
    const { marks, literals, mask } = this;
    if (this.backoff.isPaused() || !marks.load(bytes)) return undefined;
    const lineCount = marks.markLineEnds();
    marks.clearMatches();
    for (const literal of literals) marks.markCandidates(literal, mask);
    // A change of case can make ASCII of other letters, such as the Kelvin sign.
    const takesNonAscii = this.hint.ignoresCase && !isAscii(bytes);
    if (takesNonAscii) marks.markCandidates(NOT_ASCII, HIGH_BIT);

    const candidates: string[] = [];
    const starts: number[] = [];
    let probes = 0;
    for (let at = marks.next(MATCHES, 0, bytes.length); at < bytes.length; probes++) {
      if ((takesNonAscii && bytes[at] >= HIGH_BIT) || this.hasLiteralAt(at)) {
        const start = marks.lineStart(at);
        at = marks.next(LINE_ENDS, at, bytes.length);
        candidates.push(bytes.toString("utf8", start, at));
        starts.push(start);
      }
      at = marks.next(MATCHES, at + 1, bytes.length);
    }
    this.backoff.report(candidates.length * COST_IN_LINES + probes <= lineCount + COST_IN_LINES);
    if (!needsLines || starts.length === 0) return { records: candidates, starts, lineCount };
    const lineIndexes = this.lineIndexesOf(starts, bytes.length, lineCount);
    return lineIndexes && { records: candidates, starts, lineCount, lineIndexes };
  }

  /** CR and LF are both marked, so this gives `undefined` if only some of the lines end in both. */
  private lineIndexesOf(starts: readonly number[], length: number, lineCount: number): number[] | undefined {
    const before = this.marks.countLineEndsBefore([...starts, length]);
    const marksPerLine = before.pop()! / lineCount;
    return marksPerLine === 1 || marksPerLine === 2 ? before.map((count) => count / marksPerLine) : undefined;
  }

  /** A match that begins at a line end is none, since a line holds no CR or LF. */
  private hasLiteralAt(position: number): boolean {
    const { marks } = this;
    if (marks.next(LINE_ENDS, position, position + 1) === position) return false;
    return this.literals.some((literal) => marks.has(literal, position, this.mask));
  }
}
