import { charsetOf, codeUnitOf } from "../encoding.js";
import { sniff } from "../sniff.js";
import { CodeUnitText, type FileBytes } from "./code-unit-text.js";
import {
  type BoundaryKind,
  type BoundaryScanner,
  FIRST_PEEK_CHARS,
  type HeaderReader,
  SCAN_CHARS,
  type ScannerFactory,
  type Stretch,
  textChunks,
} from "./scanner.js";

/** The record boundaries of a file that may still be growing, as byte offsets. Every `start` must be a boundary. */
export interface RecordBoundaries {
  readonly kind: BoundaryKind;
  /** Set if the format has rows, the first of which may be a header. */
  readonly header?: HeaderReader | undefined;
  /** The last boundary at or before `limit`, or else `start`. The caller knows of none before `searchedEnd`. */
  last(start: number, limit: number, searchedEnd?: number): number;
  /** Like `last`, for a file that has not changed for a while, so that its writer is not in the middle of a row. */
  lastWhenQuiet(start: number, limit: number): number;
  /** Every boundary after `start` and up to `limit`, in order. */
  each(start: number, limit: number): Iterable<number>;
  /**
   * Where the next record starts, given that reading stopped at `offset`: past the LF of a CRLF, or past the line end of
   * a last line that was read before it had one. `isMidLine` says that more text was appended to that line instead.
   */
  resume(offset: number): { start: number; isMidLine: boolean };
}

const LINE_END = /\r\n?|\n/g;

/** Whether this is the last character of a line end. */
const isLineEndAt = (text: string, at: number): boolean =>
  text[at] === "\n" || (text[at] === "\r" && text[at + 1] !== "\n");

/** Record boundaries at those line ends that the format's scanner allows. */
export class LineEndBoundaries implements RecordBoundaries {
  readonly kind: BoundaryKind;
  readonly header: HeaderReader | undefined;
  private readonly raw: CodeUnitText;
  private readonly scanner: BoundaryScanner;

  constructor(file: FileBytes, scan: ScannerFactory | undefined, encoding: string | undefined) {
    const head = file.bytes(0, FIRST_PEEK_CHARS);
    const charset = charsetOf(head, encoding);
    const unit = sniff(head).compression ? undefined : codeUnitOf(charset);
    this.raw = new CodeUnitText(file, charset, unit ?? "byte");
    this.scanner = unit && scan ? scan(this.raw) : { kind: "whole" };
    this.kind = this.scanner.kind;
    this.header = this.scanner.header;
  }

  last(start: number, limit: number, searchedEnd = start): number {
    if (this.kind === "whole" || searchedEnd >= limit) return start;
    if (this.kind !== "lines") return this.lastAmong(this.stretches(start, limit), start);
    const floor = this.raw.positionOf(Math.max(start, searchedEnd));
    for (let to = this.raw.positionOf(limit), step = FIRST_PEEK_CHARS; to > floor; step = SCAN_CHARS) {
      const from = Math.max(floor, to - step);
      const end = this.lastAmong([{ text: this.raw.slice(from, to), start: from }], start);
      if (end > start) return end;
      to = from;
    }
    return start;
  }

  lastWhenQuiet(start: number, limit: number): number {
    return this.kind === "rows" ? this.lastAmong(this.stretches(start, limit, true), start) : this.last(start, limit);
  }

  *each(start: number, limit: number): Generator<number, void> {
    if (this.kind === "whole") return;
    const isAllowed = this.allowedEnds();
    for (const stretch of this.stretches(start, limit)) {
      for (const { index, 0: lineEnd } of stretch.text.matchAll(LINE_END)) {
        const end = stretch.start + index + lineEnd.length;
        if (isAllowed(end, stretch)) yield end * this.raw.unitBytes;
      }
    }
  }

  resume(offset: number): { start: number; isMidLine: boolean } {
    const position = this.raw.positionOf(offset);
    if (position === 0 || this.kind === "whole") return { start: offset, isMidLine: false };
    const text = this.raw.slice(position - 1, position + 2);
    const rest = /^(?:\r\n|[^\r\n](?:\r\n?|\n))/.exec(text)?.[0].slice(1) ?? "";
    return { start: offset + rest.length * this.raw.unitBytes, isMidLine: /^[^\r\n]{2}/.test(text) };
  }

  private allowedEnds(): (end: number, stretch: Stretch) => boolean {
    const [from, to] = this.scanner.undecided ?? [0, 0];
    return (end, stretch) => (end <= from || end >= to) && (this.scanner.isBoundary?.(end, stretch) ?? true);
  }

  private lastAmong(stretches: Iterable<Stretch>, otherwise: number): number {
    const isAllowed = this.allowedEnds();
    let last = otherwise;
    for (const stretch of stretches) {
      const { text, start } = stretch;
      let length = text.length;
      while (length > 0 && !(isLineEndAt(text, length - 1) && isAllowed(start + length, stretch))) length--;
      if (length > 0) last = (start + length) * this.raw.unitBytes;
    }
    return last;
  }

  /** The stretches between two byte offsets. */
  private *stretches(start: number, limit: number, isQuiet = false): Generator<Stretch, void> {
    const [from, to] = [this.raw.positionOf(start), this.raw.positionOf(limit)];
    if (!this.scanner.stretches) return yield* textChunks(this.raw, from, to);
    for (const stretch of this.scanner.stretches(from, to, isQuiet)) {
      if (stretch.start >= to) return;
      yield stretch.start + stretch.text.length <= to
        ? stretch
        : { ...stretch, text: stretch.text.slice(0, to - stretch.start) };
    }
  }
}
