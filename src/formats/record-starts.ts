// Turns the places at which a parser finds records, in decoded text, into offsets in the file's bytes.
import { MIB } from "../support/units.js";
import { CR, LF } from "./chunks.js";
import { type Charset, encoderOf, isUtf8Charset } from "./encoding.js";

/** The position of a record that is the whole file, with its byte-order mark. */
export const START_OF_FILE = -1;

const LINES = /[^\r\n]*[\r\n]|[^\r\n]+/g;

/** A run of positions whose first byte is known. */
interface Piece {
  start: number;
  end: number;
  offset: number;
  /** Absent if each position is one byte. */
  text: string | undefined;
}

/**
 * A **position** counts what a parser has been given: a character of text, or a byte that it took undecoded. The decoder
 * says how many bytes each segment had, so only a record that begins inside a line that is not ASCII needs measuring.
 */
export class RecordStarts {
  /** One for each record of the parser's output, in order. */
  positions: number[] = [];
  readonly #pieces: Piece[] = [];
  readonly #keptPositions: number;
  readonly #measure: (text: string) => number;
  /** For text that is transcoded: the offset after each CR and LF byte that no segment has reached yet. */
  readonly #lineEnds: number[] | undefined;
  readonly #isUtf8: boolean;
  #rawOffset: number;
  #offset: number;
  #position = 0;

  /** The text begins at `offset`, after any byte-order mark. */
  constructor(charset: Charset, offset: number, maxRecordBytes: number) {
    this.#rawOffset = this.#offset = offset;
    // No parser holds a record back for longer.
    this.#keptPositions = 4 * maxRecordBytes + MIB;
    this.#isUtf8 = isUtf8Charset(charset);
    const encode = this.#isUtf8 ? undefined : encoderOf(charset.name!);
    this.#measure = encode ? (text) => encode(text).length : (text) => Buffer.byteLength(text);
    this.#lineEnds = encode?.("\n").equals(Buffer.of(LF)) ? [] : undefined;
  }

  /** Damaged text does not encode to the bytes that it came from, so each line's start is taken from the file. */
  noteChunk(chunk: Buffer): void {
    if (!this.#lineEnds) return;
    for (let at = 0; at < chunk.length; at++) {
      if (chunk[at] === LF || chunk[at] === CR) this.#lineEnds.push(this.#rawOffset + at + 1);
    }
    this.#rawOffset += chunk.length;
  }

  /** The next text that the parser gets, and the size that it had as UTF-8 or as its fallback. */
  noteText(text: string, size: number): void {
    if (this.#isUtf8) return this.#add(text.length, size, text);
    if (!this.#lineEnds) return this.#add(text.length, this.#measure(text), text);
    let ended = 0;
    for (const line of text.match(LINES) ?? []) {
      const end = line.endsWith("\n") || line.endsWith("\r") ? this.#lineEnds.at(ended++) : undefined;
      this.#add(line.length, end === undefined ? this.#measure(line) : end - this.#offset, line);
    }
    this.#lineEnds.splice(0, ended);
  }

  /** The next bytes, which the parser takes undecoded. The file must be UTF-8. */
  noteBytes(size: number): void {
    this.#add(size, size, undefined);
  }

  /** For the positions from the index `from` on, which count from the start of some text that begins at `start`. */
  shift(from: number, start: number): void {
    const { positions } = this;
    for (let index = from; index < positions.length; index++) positions[index] += start;
  }

  /** Returns the offset of each position, and forgets them. */
  takeOffsets(): number[] {
    const offsets = this.positions;
    this.positions = [];
    const pieces = this.#pieces;
    let at = 0;
    for (let index = 0; index < offsets.length;) {
      const position = offsets[index];
      while (at < pieces.length - 1 && position >= pieces[at].end) at++;
      offsets[index++] = position === START_OF_FILE ? 0 : this.#offsetIn(pieces[at], position);
      if (index === offsets.length || pieces[at].text !== undefined) continue;
      // The other records of a piece that has one byte for each position all move by the same amount.
      const { start, end, offset } = pieces[at];
      while (index < offsets.length && offsets[index] < end) offsets[index++] += offset - start;
    }
    while (at < pieces.length - 1 && pieces[at].end < this.#position - this.#keptPositions) at++;
    pieces.splice(0, at);
    return offsets;
  }

  #offsetIn(piece: Piece, position: number): number {
    const count = position - piece.start;
    if (piece.text === undefined || count <= 0) return piece.offset + count;
    // The piece shrinks, so that a line with many records is measured once.
    piece.offset += this.#measure(piece.text.slice(0, count));
    piece.text = piece.text.slice(count);
    piece.start = position;
    return piece.offset;
  }

  #add(length: number, size: number, given: string | undefined): void {
    const text = length === size ? undefined : given;
    const last = this.#pieces.at(-1);
    const end = this.#position + length;
    if (last && last.text === undefined && text === undefined) last.end = end;
    else this.#pieces.push({ start: this.#position, end, offset: this.#offset, text });
    this.#position = end;
    this.#offset += size;
  }
}
