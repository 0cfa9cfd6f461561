import { KIB, MIB } from "../../support/units.js";
import { declaredLength, endsWithBlankLine, headOf, isSeparator } from "./separator.js";

/** Gives the bytes from `start` up to `end`, or fewer if the file ends first. */
export type ReadBytes = (start: number, end: number) => Buffer;

/** The Content-Length of a longer message is not heeded. */
export const REACH_BYTES = 32 * MIB;

const SEARCH_BYTES = 256 * KIB;
const USUAL_HEAD_BYTES = 4 * KIB;
const LONGEST_HEAD_BYTES = 64 * KIB;
const NEEDLE = Buffer.from("\nFrom ");

/** A scan reads no further than its reach and this past its limit, and no further than this before its position. */
export const MARGIN_BYTES = 2 * LONGEST_HEAD_BYTES;

export interface ScanSettings {
  /** Where the first message begins. */
  readonly start: number;
  /** Messages that begin before this are of no interest. */
  readonly from: number;
  /** A Content-Length that points past the end is believed, since the rest may be on its way. */
  readonly isGrowing?: boolean;
  readonly reachBytes?: number | undefined;
}

/**
 * Finds where the messages of an mbox begin. A separator begins one unless it lies in a body that is measured by a
 * Content-Length, which counts only if it leads to another separator or to the end. Nothing further away than the reach
 * has a say, so scans that start at different places agree.
 */
export class MboxScanner {
  /** No message begins before this, as far as the scan has come. */
  measuredEnd = 0;
  private position: number;
  private readonly reachBytes: number;

  constructor(
    private readonly read: ReadBytes,
    private readonly settings: ScanSettings,
  ) {
    this.reachBytes = settings.reachBytes ?? REACH_BYTES;
    this.position = Math.max(settings.start, settings.from - this.reachBytes);
  }

  /** The starts before `limit` that earlier calls have not given. */
  *startsBefore(limit: number): Generator<number, void> {
    const { start, from } = this.settings;
    for (const offset of this.fromLinesBefore(limit)) {
      const head = this.separatorAt(offset);
      const isStart = offset === start || (head !== undefined && offset >= this.measuredEnd);
      if (head !== undefined) this.measure(offset, head);
      if (isStart && offset >= from) yield offset;
    }
  }

  private *fromLinesBefore(limit: number): Generator<number, void> {
    if (this.position === this.settings.start && this.position < limit) yield this.position++;
    while (this.position < limit) {
      const [from, to] = [this.position, Math.min(limit, this.position + SEARCH_BYTES)];
      const bytes = this.read(from - 1, to + NEEDLE.length - 2);
      for (let index = bytes.indexOf(NEEDLE); index >= 0; index = bytes.indexOf(NEEDLE, index + 1)) {
        this.position = from + index + 1;
        yield from + index;
      }
      this.position = to;
    }
  }

  /** The separator with its headers, if there is one at `offset`. */
  private separatorAt(offset: number): string | undefined {
    const before = Math.min(offset - this.settings.start, "\n\r\n".length);
    let text = this.text(offset - before, offset + USUAL_HEAD_BYTES);
    if (!endsWithBlankLine(headOf(text.slice(before)))) text = this.text(offset - before, offset + LONGEST_HEAD_BYTES);
    const head = headOf(text.slice(before));
    return isSeparator(head, before === 0 || endsWithBlankLine(text.slice(0, before))) ? head : undefined;
  }

  private measure(offset: number, head: string): void {
    const length = declaredLength(head);
    if (length === undefined || length > this.reachBytes) return;
    const end = offset + length;
    if (end > this.measuredEnd && this.endsMessage(end)) this.measuredEnd = end;
  }

  private endsMessage(end: number): boolean {
    // From the body's last byte, to see that there is one.
    const text = this.text(end - 1, end + "\r\n\r\nFrom ".length);
    if (text === "") return this.settings.isGrowing === true;
    if (/^[^](?:\r?\n){0,2}$/.test(text)) return true;
    const gap = /^(?:[^](?:\r?\n){1,2}|\n)(?=From )/.exec(text);
    return gap !== null && this.separatorAt(end - 1 + gap[0].length) !== undefined;
  }

  private text(start: number, end: number): string {
    return this.read(start, end).toString("latin1");
  }
}
