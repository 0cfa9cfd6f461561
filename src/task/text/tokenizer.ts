import { isAscii } from "node:buffer";
import { CR, LF } from "../../formats/chunks.js";
import type { SplitHint } from "../../plan/text-hints.js";
import { Backoff } from "./backoff.js";
import { type ByteMarks, type ByteSet, byteSetOf } from "./byte-marks.js";
import { LINE_ENDS, MATCHES } from "./memory-layout.js";
import { type TokenTable, tokenTableOf } from "./token-table.js";

/** Costs, in units of what one token that is found in the table saves. Measured against V8's split on a literal. */
const [MISS_COST, LINE_COST, BYTES_PER_COST] = [1, 2, 64];

const isSpace = (byte: number): boolean => byte === 0x20 || (byte >= 0x09 && byte <= 0x0d);

/** Splits ASCII text as a hint says, over its bytes. Each method returns `undefined` for text that it does not take. */
export class Tokenizer {
  readonly table: TokenTable;
  private readonly backoff = new Backoff();
  private readonly separators: ByteSet;
  private readonly suffix: Uint8Array;

  constructor(
    private readonly hint: SplitHint,
    private readonly marks: ByteMarks,
  ) {
    this.table = tokenTableOf(marks);
    this.separators = byteSetOf(hint.separators);
    this.suffix = Buffer.from(hint.suffix);
  }

  /** Ask before each split. V8's own is faster for text whose tokens are long, or do not repeat. */
  isPaused(): boolean {
    return this.backoff.isPaused();
  }

  splitLine(line: string): string[] | undefined {
    if (!this.marks.loadLine(line)) return void this.backoff.report(false);
    this.markSeparators();
    const tokens = this.table.take(this.cut(0, line.length, 0), this.hint.toCase ? undefined : line);
    this.judge(tokens.length, LINE_COST + line.length / BYTES_PER_COST);
    return tokens;
  }

  /** The tokens of all of some whole lines, one line after another. */
  splitLines(lines: Buffer): { tokens: string[]; lineCount: number } | undefined {
    const { marks } = this;
    if (!isAscii(lines) || !marks.load(lines)) return undefined;
    this.markSeparators();
    const lineCount = marks.markLineEnds();
    let count = 0;
    for (let start = 0; start < lines.length;) {
      const end = marks.next(LINE_ENDS, start, lines.length);
      count = this.cut(start, end, count);
      start = end + (marks.bytes[end] === CR && marks.bytes[end + 1] === LF ? 2 : 1);
    }
    const tokens = this.table.take(count, undefined);
    this.judge(count, lines.length / BYTES_PER_COST);
    return { tokens, lineCount };
  }

  private judge(tokenCount: number, cost: number): void {
    const { misses } = this.table;
    this.backoff.report(tokenCount - misses >= MISS_COST * misses + cost);
  }

  private markSeparators(): void {
    if (this.hint.toCase) this.marks.changeCase(this.hint.toCase);
    this.marks.markSet(this.separators);
  }

  private cut(start: number, end: number, count: number): number {
    const { marks, suffix, hint } = this;
    if (hint.trimsStart) while (start < end && isSpace(marks.bytes[start])) start++;
    if (hint.trimsEnd) while (start < end && isSpace(marks.bytes[end - 1])) end--;
    if (suffix.length > 0) this.unmarkPartialSeparators(start, end);
    return this.table.cut(start, end, hint.joinsSeparators ? 0 : 1 + suffix.length, hint.dropsEmpty ? 1 : 0, count);
  }

  private unmarkPartialSeparators(start: number, end: number): void {
    const { marks, suffix } = this;
    for (let at = marks.next(MATCHES, start, end); at < end; at = marks.next(MATCHES, at + 1, end)) {
      if (at + suffix.length >= end || !marks.has(suffix, at + 1)) marks.unmark(at);
    }
  }
}
