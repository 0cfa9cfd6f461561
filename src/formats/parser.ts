import { formatSize } from "../support/units.js";
import type { BadRecord } from "./read.js";
import type { RecordStarts } from "./record-starts.js";

/** Turns consecutive segments of text into records. No segment ends between CR and LF. */
export interface Parser {
  push(text: string, into: ParserOutput): void;
  end(into: ParserOutput): void;
  /** While this is true, text that is valid UTF-8 and ends at a line end may come undecoded, to `pushBytes`. */
  readonly prefersBytes?: boolean;
  /** The bytes last only for the call. */
  pushBytes?(utf8: Buffer, into: ParserOutput): void;
  /** @internal What a dead letter needs of the file's head, for its text to be parsed again. */
  letterFields?(): Pick<BadRecord, "header" | "redrive">;
}

export interface ParserOutput {
  readonly records: unknown[];
  readonly rejects: RejectedRecord[];
  /** @internal Present if the records will be validated, or kept with their lines. The parser then adds the place of each. */
  readonly places?: RecordPlace[] | undefined;
  /** @internal Present if the records get origins. The parser then adds the position of each. */
  readonly starts?: RecordStarts | undefined;
}

/** @internal */
export type RecordPlace = Omit<RejectedRecord, "reason" | "endsFile">;

export interface RejectedRecord {
  /** How many lines the parser had seen before this record. */
  readonly lineIndex: number;
  readonly reason: string;
  readonly text: string;
  /** @internal With `withOrigin`: its offset in a file, if that is known already, or else its whole origin. */
  readonly offset?: number | undefined;
  /** @internal */
  readonly origin?: object | undefined;
  /** The parser cannot find the next record, so the whole file is unreadable. */
  readonly endsFile?: boolean;
}

const OVERSIZE_SAMPLE_CHARS = 1024;

export function isOversize(text: string, maxBytes: number): boolean {
  return text.length * 3 > maxBytes && (text.length > maxBytes || Buffer.byteLength(text) > maxBytes);
}

export function oversizeReject(lineIndex: number, text: string, maxBytes: number): RejectedRecord {
  const reason = `it is longer than maxRecordSize, which is ${formatSize(maxBytes)}`;
  return { lineIndex, reason, text: text.slice(0, OVERSIZE_SAMPLE_CHARS) };
}

export function countLineEnds(text: string): number {
  let count = 0;
  for (let at = text.indexOf("\n"); at >= 0; at = text.indexOf("\n", at + 1)) count++;
  for (let at = text.indexOf("\r"); at >= 0; at = text.indexOf("\r", at + 1)) if (text[at + 1] !== "\n") count++;
  return count;
}

/** Numbers the lines of text that arrives in segments. Positions within a segment must be asked for in order. */
export class LineCounter {
  #lineIndex: number;
  #countedChars = 0;

  constructor(firstIndex = 0) {
    this.#lineIndex = firstIndex;
  }

  indexAt(text: string, position: number): number {
    this.#lineIndex += countLineEnds(text.slice(this.#countedChars, position));
    this.#countedChars = position;
    return this.#lineIndex;
  }

  /** Call this at the end of a segment. The next segment will begin with the text at `position` in this one. */
  leave(text: string, position: number): void {
    this.indexAt(text, position);
    this.#countedChars = 0;
  }
}

/** A record that spans segments. Once it exceeds the size limit, it is rejected and its remaining text is dropped. */
export class PartialRecord {
  readonly #maxBytes: number;
  #text = "";
  #bytes = 0;

  constructor(maxBytes: number) {
    this.#maxBytes = maxBytes;
  }

  get isEmpty(): boolean {
    return this.#bytes === 0;
  }

  add(text: string, lineIndex: number, into: ParserOutput): void {
    if (this.#bytes > this.#maxBytes) return;
    this.#text += text;
    this.#bytes += Buffer.byteLength(text);
    if (this.#bytes > this.#maxBytes) into.rejects.push(oversizeReject(lineIndex, this.#text, this.#maxBytes));
  }

  /** Adds the last segment. Returns the whole record, or `undefined` if it was rejected. */
  finish(text: string, lineIndex: number, into: ParserOutput): string | undefined {
    if (this.#bytes === 0 && !isOversize(text, this.#maxBytes)) return text;
    this.add(text, lineIndex, into);
    const whole = this.#bytes > this.#maxBytes ? undefined : this.#text;
    this.#text = "";
    this.#bytes = 0;
    return whole;
  }
}
