import { KIB, MIB } from "../../support/units.js";
import { declaredLength, endsWithBlankLine, headOf, isSeparator } from "./separator.js";

/** Gives the bytes from `start` up to `end`, or fewer if the file ends first. */
export type ReadBytes = (start: number, end: number) => Buffer;

/** A larger Content-Length is ignored. This bounds how far a scan must look back and ahead. */
export const MAX_CONTENT_LENGTH_BYTES = 32 * MIB;

const SEARCH_BYTES = 256 * KIB;
const TYPICAL_HEAD_BYTES = 4 * KIB;
const MAX_HEAD_BYTES = 64 * KIB;
const FROM_LINE_START = Buffer.from("\nFrom ");

/** A scan reads at most this far before its position, and this plus the maximum Content-Length past its limit. */
export const MARGIN_BYTES = 2 * MAX_HEAD_BYTES;

export interface ScanSettings {
  /** Where the first message begins. */
  readonly start: number;
  /** Messages that begin before this offset are not reported. */
  readonly from: number;
  /** The file is still being written, so a Content-Length that points past its end is trusted. */
  readonly isGrowing?: boolean;
  readonly maxContentLengthBytes?: number | undefined;
}

/**
 * Finds where the messages of an mbox begin. Each separator begins one, unless it lies inside a body with a valid
 * Content-Length: one that leads to another separator or to the end of the file. Only the bytes within the maximum
 * Content-Length affect a decision, so scans that start at different offsets agree.
 */
export class MboxScanner {
  /** The furthest end of a body with a valid Content-Length so far. No message begins before it. */
  declaredEnd = 0;
  private position: number;
  private readonly maxContentLengthBytes: number;

  constructor(
    private readonly read: ReadBytes,
    private readonly settings: ScanSettings,
  ) {
    this.maxContentLengthBytes = settings.maxContentLengthBytes ?? MAX_CONTENT_LENGTH_BYTES;
    this.position = Math.max(settings.start, settings.from - this.maxContentLengthBytes);
  }

  /** The offsets of the messages that begin before `limit`. Each call continues where the last one stopped. */
  *startsBefore(limit: number): Generator<number, void> {
    const { start, from } = this.settings;
    for (const offset of this.fromLinesBefore(limit)) {
      const head = this.separatorAt(offset);
      const isStart = offset === start || (head !== undefined && offset >= this.declaredEnd);
      if (head !== undefined) this.applyContentLength(offset, head);
      if (isStart && offset >= from) yield offset;
    }
  }

  private *fromLinesBefore(limit: number): Generator<number, void> {
    if (this.position === this.settings.start && this.position < limit) yield this.position++;
    while (this.position < limit) {
      const [from, to] = [this.position, Math.min(limit, this.position + SEARCH_BYTES)];
      const bytes = this.read(from - 1, to + FROM_LINE_START.length - 2);
      for (let index = bytes.indexOf(FROM_LINE_START); index >= 0; index = bytes.indexOf(FROM_LINE_START, index + 1)) {
        this.position = from + index + 1;
        yield from + index;
      }
      this.position = to;
    }
  }

  /** The separator with its headers, if there is one at `offset`. */
  private separatorAt(offset: number): string | undefined {
    const before = Math.min(offset - this.settings.start, "\n\r\n".length);
    let text = this.text(offset - before, offset + TYPICAL_HEAD_BYTES);
    if (!endsWithBlankLine(headOf(text.slice(before)))) text = this.text(offset - before, offset + MAX_HEAD_BYTES);
    const head = headOf(text.slice(before));
    return isSeparator(head, before === 0 || endsWithBlankLine(text.slice(0, before))) ? head : undefined;
  }

  private applyContentLength(offset: number, head: string): void {
    const length = declaredLength(head);
    if (length === undefined || length > this.maxContentLengthBytes) return;
    const end = offset + length;
    if (end > this.declaredEnd && this.endsMessage(end)) this.declaredEnd = end;
  }

  private endsMessage(end: number): boolean {
    // The text starts at the body's last byte, so it is empty if the file ends before the body does.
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
