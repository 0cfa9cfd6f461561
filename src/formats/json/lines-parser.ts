import { LineParser } from "../line-parser.js";
import { oversizeReject, type ParserOutput } from "../parser.js";
import { isInsideValue } from "./line-breaks.js";
import { addIfValues } from "./line-records.js";
import { isSpace } from "./nesting.js";
import type { JsonFormat } from "./options.js";
import { rejectAsInvalid } from "./value.js";

interface Line {
  readonly text: string;
  readonly index: number;
  readonly start: number;
}

const textOf = (lines: readonly Line[]): string => lines.map(({ text }) => text).join("\n");
const indentOf = ({ text }: Line): number => text.length - text.trimStart().length;

/**
 * Each line that is not blank is a record. A line that is no record by itself is held, with the lines that continue it,
 * since together they may be one.
 */
export class JsonLinesParser extends LineParser {
  readonly #format: JsonFormat;
  #held: Line[] = [];
  #heldBytes = 0;
  /** The last character of the held lines that is not a space. It is undefined between records. */
  #last: number | undefined;
  #isOversize = false;
  #nextIndex = 0;

  constructor(format: JsonFormat) {
    super(format.maxRecordBytes);
    this.#format = format;
  }

  override end(into: ParserOutput): void {
    super.end(into);
    this.#release(into);
  }

  /** Whether the next line would be read on its own. */
  protected get isBetweenRecords(): boolean {
    return this.#last === undefined && !this.isInLine;
  }

  protected override accept(line: string, into: ParserOutput): void {
    const index = this.lineIndex;
    // A line that was too long has been left out, and its neighbours must not be joined.
    if (index !== this.#nextIndex) this.#release(into);
    this.#nextIndex = index + 1;
    const trimmed = line.trim();
    if (trimmed === "") return;
    if (this.#last !== undefined && !isInsideValue(this.#last, trimmed.charCodeAt(0))) this.#release(into);
    const mayStandAlone = this.#last === undefined && !isSpace(line.charCodeAt(0));
    const count = into.records.length;
    if (mayStandAlone && addIfValues(line, index, this.#format, into)) return into.starts?.shift(count, this.lineStart);
    this.#last = trimmed.charCodeAt(trimmed.length - 1);
    if (!this.#isOversize) this.#hold({ text: line, index, start: this.lineStart }, into);
  }

  #hold(line: Line, into: ParserOutput): void {
    const { maxRecordBytes } = this.#format;
    this.#held.push(line);
    this.#heldBytes += Buffer.byteLength(line.text) + 1;
    // Two lines may be a damaged record and a sound one, each within the limit.
    if (this.#heldBytes <= maxRecordBytes + 1 || this.#held.length <= 2) return;
    into.rejects.push(oversizeReject(this.#held[0].index, textOf(this.#held), maxRecordBytes));
    this.#isOversize = true;
    this.#held = [];
  }

  #release(into: ParserOutput): void {
    const lines = this.#held;
    this.#held = [];
    this.#heldBytes = 0;
    this.#last = undefined;
    this.#isOversize = false;
    if (lines.length === 0 || this.#addIfValues(lines, into)) return;
    const at = recordAfterDamage(lines);
    const hasRecord = at > 0 && this.#addIfValues(lines.slice(at), into);
    rejectLines(hasRecord ? lines.slice(0, at) : lines, into);
  }

  #addIfValues(lines: readonly Line[], into: ParserOutput): boolean {
    const count = into.records.length;
    if (!addIfValues(textOf(lines), lines[0].index, this.#format, into)) return false;
    // The joined text lacks blank lines and CRs, so each position is moved by its own line's start.
    const positions = into.starts?.positions ?? [];
    for (let index = count, at = 0, passed = 0; index < positions.length; index++) {
      while (positions[index] > passed + lines[at].text.length) passed += lines[at++].text.length + 1;
      positions[index] += lines[at].start - passed;
    }
    return true;
  }
}

/**
 * A line that was cut after a comma, a colon or a bracket seems to go on in the next record. Returns the line at which
 * that record would begin, or 0 if that line looks like a part of the damaged record.
 */
function recordAfterDamage(lines: readonly Line[]): number {
  const indent = indentOf(lines[0]);
  const mayBegin = (line: Line): boolean =>
    indentOf(line) <= indent && (lines.length === 2 || /^\s*[[{]/.test(line.text));
  const at = lines.findLastIndex(mayBegin);
  const isElement = at > 0 && (at > 1 || indent > 0) && /[}\]],$/.test(lines[at - 1].text.trimEnd());
  return isElement ? 0 : Math.max(at, 0);
}

/** The inner lines of a pretty-printed value belong to the bad record that begins above them. */
function rejectLines(lines: readonly Line[], into: ParserOutput): void {
  for (let from = 0, to = 1; from < lines.length; from = to++) {
    while (to < lines.length && /^[\s"}\],:]/.test(lines[to].text)) to++;
    const [text, lineIndex] = [textOf(lines.slice(from, to)), lines[from].index];
    rejectAsInvalid(text, lineIndex, into);
  }
}
