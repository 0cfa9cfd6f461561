// The message boundaries at which a stream may end a batch's range, in an mbox that is still being written.
import { KIB } from "../../support/units.js";
import { leadingBytes } from "../file-type.js";
import { MboxScanner, type ReadBytes } from "./scanner.js";
import { endsWithBlankLine, headOf } from "./separator.js";

const FIRST_STEP_BYTES = 256 * KIB;
const HEADER_SEARCH_BYTES = 64 * KIB;

/** Every `start` argument must be the offset of a message. */
export class MboxBoundaries {
  readonly kind = "messages";

  constructor(private readonly read: ReadBytes) {}

  /**
   * The offset of the last message that starts at or before `limit`, or else `start`. The caller already knows that
   * none starts between `start` and `searchedEnd`.
   */
  last(start: number, limit: number, searchedEnd = start): number {
    if (searchedEnd >= limit) return start;
    for (let stepBytes = FIRST_STEP_BYTES; ; stepBytes *= 8) {
      const from = Math.max(start, limit - stepBytes);
      // Some writers put the blank line before a message, not after it.
      const found = [...this.startsBetween(start, from, this.firstStart(limit))].at(-1);
      if (found !== undefined || from === start) return Math.min(found ?? start, limit);
    }
  }

  each(start: number, limit: number): Generator<number, void> {
    return this.startsBetween(start, start, limit);
  }

  resume(offset: number): { start: number } {
    return { start: offset };
  }

  /**
   * Whether the last message is complete. Most writers end a message with a blank line, but some with only a line end,
   * which gives "unsure". The blank line after the headers does not count.
   */
  classifyTail(start: number, size: number): "whole" | "unsure" | "cut" {
    const from = this.firstStart(this.last(start, size));
    const scanner = new MboxScanner(this.read, { start: from, from, isGrowing: true });
    Array.from(scanner.startsBefore(from + 1));
    const tail = this.text(Math.max(from, size - 3), size);
    if (scanner.declaredEnd > size || !tail.endsWith("\n")) return "cut";
    const hasBody = from + headOf(this.text(from, Math.min(size, from + HEADER_SEARCH_BYTES))).length < size;
    if (!hasBody) return "cut";
    return endsWithBlankLine(tail) || scanner.declaredEnd > 0 ? "whole" : "unsure";
  }

  private startsBetween(start: number, from: number, limit: number): Generator<number, void> {
    const first = this.firstStart(start);
    const settings = { start: first, from: Math.max(first + 1, from), isGrowing: true };
    return new MboxScanner(this.read, settings).startsBefore(limit + 1);
  }

  private firstStart(start: number): number {
    return start + leadingBytes(this.read(start, start + KIB));
  }

  private text(start: number, end: number): string {
    return this.read(start, end).toString("latin1");
  }
}
