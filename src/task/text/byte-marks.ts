import { lazy } from "../../support/lazy.js";
import { LINE_ENDS, MATCHES, MAX_TEXT_BYTES, MEMORY_BYTES, PADDING_BYTES } from "./memory-layout.js";
import { instantiate, type Memory, memoryFor } from "./wasm.js";

/** `MATCHES` or `LINE_ENDS`. */
type Bitmap = number;

/** A set of ASCII bytes, in the form that `markSet` takes. */
export type ByteSet = Int32Array;

/** The exports of byte-marks.wat. */
interface Kernels {
  markLineEnds(length: number, out: Bitmap): number;
  markSet(length: number, out: Bitmap, ...set: [number, number, number, number]): void;
  markProbes(length: number, out: Bitmap, mask: number, ...probes: [number, number, number, number, number]): void;
  flipCase(length: number, a: number): void;
}

export function byteSetOf(characters: string): ByteSet {
  const set = new Uint8Array(16);
  for (const byte of Buffer.from(characters)) set[byte & 15] |= 1 << (byte >> 4);
  return new Int32Array(set.buffer);
}

const lowestBit = (word: number): number => 31 - Math.clz32(word & -word);

function countBits(word: number): number {
  let count = 0;
  for (let rest = word; rest !== 0; rest &= rest - 1) count++;
  return count;
}

/** A piece of text as bytes, and bitmaps of the bytes that pass a test. Each `load` replaces the text. */
export class ByteMarks {
  readonly bytes: Buffer;
  private readonly view: DataView;
  private readonly kernels: Kernels;
  private length = 0;

  constructor(readonly memory: Memory) {
    this.bytes = Buffer.from(memory.buffer);
    this.view = new DataView(memory.buffer);
    this.kernels = instantiate("byte-marks", { memory }) as Kernels;
  }

  /** Returns false if the text is too long. */
  load(text: Buffer): boolean {
    if (text.length > MAX_TEXT_BYTES) return false;
    this.bytes.set(text);
    this.length = text.length;
    this.bytes.fill(0, text.length, text.length + PADDING_BYTES);
    return true;
  }

  /** Returns false if the line is too long, or is not ASCII. */
  loadLine(line: string): boolean {
    this.length = line.length;
    return 3 * line.length <= MAX_TEXT_BYTES && this.bytes.write(line) === line.length;
  }

  /** The loaded text, which must be ASCII. */
  text(): string {
    return this.bytes.toString("latin1", 0, this.length);
  }

  changeCase(to: "lower" | "upper"): void {
    this.kernels.flipCase(this.length, to === "lower" ? 0x41 : 0x61);
  }

  /** Fills `LINE_ENDS`, and returns the number of lines. */
  markLineEnds(): number {
    return this.kernels.markLineEnds(this.length, LINE_ENDS);
  }

  /** Fills `MATCHES`. */
  markSet(set: ByteSet): void {
    this.kernels.markSet(this.length, MATCHES, set[0], set[1], set[2], set[3]);
  }

  unmark(position: number): void {
    this.bytes[MATCHES + (position >> 3)] &= ~(1 << (position & 7));
  }

  clearMatches(): void {
    this.bytes.fill(0, MATCHES, MATCHES + (this.length >> 3) + 4);
  }

  /** Adds to `MATCHES` each place where the literal may begin. It compares three bytes, in `mask`'s bits. */
  markCandidates(literal: Uint8Array, mask: number): void {
    const [middle, last] = [literal.length >> 1, literal.length - 1];
    this.kernels.markProbes(this.length, MATCHES, mask, literal[0], literal[middle], middle, literal[last], last);
  }

  /** Whether the text has the literal at a position, in `mask`'s bits. */
  has(literal: Uint8Array, position: number, mask = 0xff): boolean {
    const { bytes } = this;
    for (let at = 0; at < literal.length; at++) if (((bytes[position + at] ^ literal[at]) & mask) !== 0) return false;
    return true;
  }

  /** The first marked position from `from` on, or `end`. */
  next(bitmap: Bitmap, from: number, end: number): number {
    for (let at = from; at < end; at = (at & ~7) + 32) {
      const word = this.view.getInt32(bitmap + (at >> 3), true) >> (at & 7);
      if (word !== 0) return Math.min(at + lowestBit(word), end);
    }
    return end;
  }

  /** How many bits of `LINE_ENDS` precede each of the ascending positions. */
  countLineEndsBefore(positions: readonly number[]): number[] {
    const wordAt = (index: number): number => this.view.getInt32(LINE_ENDS + 4 * index, true);
    let [count, index] = [0, 0];
    return positions.map((position) => {
      for (; index < position >> 5; index++) count += countBits(wordAt(index));
      return count + countBits(wordAt(index) & ~(-1 << (position & 31)));
    });
  }

  /** Where the line that includes a position begins. */
  lineStart(position: number): number {
    let at = position >> 3;
    let bits = this.bytes[LINE_ENDS + at] & ((1 << (position & 7)) - 1);
    while (bits === 0 && at > 0) bits = this.bytes[LINE_ENDS + --at];
    return at * 8 + 32 - Math.clz32(bits);
  }
}

/** The thread's one instance, or `undefined` where WebAssembly cannot run. */
export const byteMarks = lazy((): ByteMarks | undefined => {
  const memory = memoryFor("byte-marks", MEMORY_BYTES);
  return memory && new ByteMarks(memory);
});
