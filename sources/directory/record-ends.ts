import { charsetOf, codeUnitOf } from "../../src/formats/encoding.js";
import { type CodeUnit, sniff } from "../../src/formats/sniff.js";
import { KIB } from "../../src/support/units.js";
import type { OpenFile } from "./open-file.js";

/**
 * Where a format's records end. `lines`: at every line end. `csv`: at a line end outside double quotes. `json`: at
 * every line end if the first line is a whole value. `whole`: only at the end of a finished file.
 */
export type Cut = "lines" | "csv" | "json" | "whole";

const CHUNK_BYTES = 64 * KIB;
const FIRST_PEEK_BYTES = 512;
const LINE_END = /\r\n?|\n/g;
/** A quote that follows one of these is inside a field, as in `5" disk`, and opens nothing. */
const FIELD_TEXT = /[a-z0-9]/i;

/** Text in which each character stands for one code unit of the file. */
interface Stretch {
  readonly text: string;
  readonly start: number;
}

/** Finds the ends of records in a file. Every `start` given to it must be the start of a record. */
export class RecordEnds {
  readonly kind: "lines" | "csv" | "whole";
  private readonly unit: CodeUnit;
  private readonly unitBytes: number;

  constructor(
    private readonly file: OpenFile,
    cut: Cut,
    encoding: string | undefined,
  ) {
    const head = file.bytes(0, FIRST_PEEK_BYTES);
    const unit = sniff(head).compression ? undefined : codeUnitOf(charsetOf(head, encoding));
    this.unit = unit ?? "byte";
    this.unitBytes = this.unit === "byte" ? 1 : 2;
    if (!unit) this.kind = "whole";
    else if (cut === "json") this.kind = this.isJsonLines() ? "lines" : "whole";
    else this.kind = cut;
  }

  /** The last end that is no later than `limit`, or `start`. There is known to be none before `searchedEnd`. */
  last(start: number, limit: number, searchedEnd = start): number {
    if (this.kind === "whole" || searchedEnd >= limit) return start;
    if (this.kind === "csv") {
      let end = start;
      for (const stretch of this.unquoted(start, limit)) end = this.lastIn(stretch) ?? end;
      return end;
    }
    const floor = this.aligned(Math.max(start, searchedEnd));
    for (let to = this.aligned(limit), stepBytes = FIRST_PEEK_BYTES; to > floor; stepBytes = CHUNK_BYTES) {
      const from = Math.max(floor, to - stepBytes);
      const end = this.lastIn({ text: this.text(from, to), start: from });
      if (end !== undefined) return end;
      to = from;
    }
    return start;
  }

  /** Each end up to `limit`, in order. */
  *each(start: number, limit: number): Generator<number, void> {
    if (this.kind === "whole") return;
    for (const stretch of this.kind === "csv" ? this.unquoted(start, limit) : this.chunks(start, limit)) {
      for (const { index, 0: end } of stretch.text.matchAll(LINE_END)) {
        yield stretch.start + (index + end.length) * this.unitBytes;
      }
    }
  }

  /**
   * Where the next record starts, given that reading stopped at `offset`: past the LF of a CRLF, or past the end of a
   * line that was read without one. `isMidLine` says that such a line has gone on instead.
   */
  resume(offset: number): { start: number; isMidLine: boolean } {
    if (offset < this.unitBytes || this.kind === "whole") return { start: offset, isMidLine: false };
    const text = this.text(offset - this.unitBytes, offset + 2 * this.unitBytes);
    const rest = /^(?:\r\n|[^\r\n](?:\r\n?|\n))/.exec(text)?.[0].slice(1) ?? "";
    return { start: offset + rest.length * this.unitBytes, isMidLine: /^[^\r\n]{2}/.test(text) };
  }

  private isJsonLines(): boolean {
    const head = this.text(0, Math.min(CHUNK_BYTES, this.file.stamp.size)).replace(/^(?:\xef\xbb\xbf)?\s*/, "");
    const [firstLine, ...others] = head.split(/[\r\n]/, 2);
    if (others.length === 0) return firstLine.startsWith("{");
    try {
      JSON.parse(firstLine);
      return true;
    } catch {
      return false;
    }
  }

  private lastIn({ text, start }: Stretch): number | undefined {
    const index = Math.max(text.lastIndexOf("\n"), text.lastIndexOf("\r"));
    return index < 0 ? undefined : start + (index + 1) * this.unitBytes;
  }

  private *unquoted(start: number, limit: number): Generator<Stretch, void> {
    let isQuoted = false;
    let before = "";
    for (const { text, start: chunkStart } of this.chunks(start, limit)) {
      let from = 0;
      for (let quote = text.indexOf('"'); quote >= 0; quote = text.indexOf('"', quote + 1)) {
        if (!isQuoted && FIELD_TEXT.test(text[quote - 1] ?? before)) continue;
        if (!isQuoted) yield { text: text.slice(from, quote), start: chunkStart + from * this.unitBytes };
        isQuoted = !isQuoted;
        from = quote + 1;
      }
      if (!isQuoted) yield { text: text.slice(from), start: chunkStart + from * this.unitBytes };
      before = text.slice(-1);
    }
  }

  private *chunks(start: number, limit: number): Generator<Stretch, void> {
    for (let from = start; from < limit; from += CHUNK_BYTES) {
      yield { text: this.text(from, Math.min(limit, from + CHUNK_BYTES)), start: from };
    }
  }

  private text(start: number, end: number): string {
    const bytes = this.file.bytes(start, end);
    if (this.unit === "byte") return bytes.toString("latin1");
    const units = bytes.subarray(0, this.aligned(bytes.length));
    return (this.unit === "utf-16be" ? Buffer.from(units).swap16() : units).toString("utf16le");
  }

  private aligned(offset: number): number {
    return offset - (offset % this.unitBytes);
  }
}
