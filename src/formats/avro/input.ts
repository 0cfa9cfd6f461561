import { Corrupt, CutShort, Refused } from "./errors.js";

/** A long is a number wherever that is exact. */
export type Long = number | bigint;

/** Values that take no bytes are free to claim, so a block may hold only this many more of them than it has bytes. */
const SPARE_EMPTY_VALUES = 2 ** 20;
/** Seven groups of seven bits are exact in a number. */
const EXACT_VARINT_BYTES = 7;
const LONGEST_VARINT_BYTES = 10;

export function narrowed(value: bigint): Long {
  return Number.isSafeInteger(Number(value)) ? Number(value) : value;
}

export function tooDeep(maxDepth: number): Refused {
  return new Refused(`nests more than ${maxDepth} deep. Raise maxDepth to read it`);
}

/** Reads Avro's binary encoding. Every length and count is checked against the bytes that are there. */
export class Input {
  offset = 0;
  private depth = 0;
  private emptyValuesLeft: number;

  constructor(
    readonly buffer: Buffer,
    private readonly maxDepth = 1,
  ) {
    this.emptyValuesLeft = SPARE_EMPTY_VALUES + buffer.length;
  }

  get bytesLeft(): number {
    return this.buffer.length - this.offset;
  }

  /** Moves past `count` bytes, and gives the offset of the first. */
  skip(count: number): number {
    const start = this.offset;
    if (count > this.buffer.length - start) throw new CutShort();
    this.offset = start + count;
    return start;
  }

  boolean(): boolean {
    const byte = this.buffer[this.skip(1)];
    if (byte > 1) throw new Corrupt(`a boolean is ${byte}`);
    return byte === 1;
  }

  int(): number {
    const value = this.long();
    if (typeof value !== "number" || (value | 0) !== value) throw new Corrupt(`an int is ${value}`);
    return value;
  }

  long(): Long {
    const { buffer } = this;
    let at = this.offset;
    let zigzag = 0;
    // Four bytes stay within 32-bit arithmetic, and hold nearly every length and count.
    for (let shift = 0; shift < 28; shift += 7) {
      if (at >= buffer.length) throw new CutShort();
      const byte = buffer[at++];
      zigzag |= (byte & 0x7f) << shift;
      if (byte < 0x80) {
        this.offset = at;
        return (zigzag >> 1) ^ -(zigzag & 1);
      }
    }
    return this.largeLong();
  }

  /** The size of a string or of bytes. */
  size(): number {
    // Most are below 64, which is one even byte.
    const byte = this.offset < this.buffer.length ? this.buffer[this.offset] : 0xff;
    if ((byte & 0x81) === 0) {
      this.offset++;
      return byte >> 1;
    }
    const size = this.long();
    if (typeof size !== "number" || size < 0) throw new Corrupt(`a length is ${size}`);
    return size;
  }

  /** Which of `count` symbols or branches follows. */
  choice(count: number): number {
    const index = this.long();
    if (typeof index !== "number" || index < 0 || index >= count) {
      throw new Corrupt(`an enum or a union of ${count} has the index ${index}`);
    }
    return index;
  }

  float(): number {
    return this.buffer.readFloatLE(this.skip(4));
  }

  double(): number {
    return this.buffer.readDoubleLE(this.skip(8));
  }

  /** A copy, so that a value does not keep its whole block alive. */
  bytes(count: number): Buffer {
    return Buffer.from(this.buffer.subarray(this.skip(count), this.offset));
  }

  string(): string {
    return this.buffer.toString(undefined, this.skip(this.size()), this.offset);
  }

  /** Like `string`, but gives `guess` if that is the text, which is several times quicker than making a string. */
  stringLike(guess: string | undefined): string {
    const { buffer } = this;
    const size = this.size();
    const start = this.skip(size);
    if (size === guess?.length) {
      let left = size;
      // From the end, where similar texts tend to differ. Only in ASCII is a byte a character.
      while (left > 0 && buffer[start + left - 1] < 0x80 && buffer[start + left - 1] === guess.charCodeAt(left - 1))
        left--;
      if (left === 0) return guess;
    }
    return buffer.toString(undefined, start, this.offset);
  }

  /** Moves past a string, and says which of these it is, or -1. */
  stringAmong(candidates: readonly Uint8Array[]): number {
    const { buffer } = this;
    const size = this.size();
    const start = this.skip(size);
    for (let index = 0; index < candidates.length; index++) {
      const candidate = candidates[index];
      if (candidate.length !== size) continue;
      let at = 0;
      while (at < size && buffer[start + at] === candidate[at]) at++;
      if (at === size) return index;
    }
    return -1;
  }

  /** How many items are in the next run of an array or a map. 0 ends it. */
  runLength(areItemsEmpty: boolean): number {
    const signed = this.long();
    // A negative count is followed by the run's size in bytes.
    if (signed < 0) this.size();
    return this.checkCount(Math.abs(Number(signed)), areItemsEmpty);
  }

  checkCount(count: number, areValuesEmpty: boolean): number {
    if (!areValuesEmpty && count > this.bytesLeft) throw new CutShort();
    if (areValuesEmpty && (this.emptyValuesLeft -= count) < 0) {
      throw new Corrupt("it claims over a million values that take no bytes");
    }
    return count;
  }

  enter(): void {
    if (++this.depth > this.maxDepth) throw tooDeep(this.maxDepth);
  }

  leave(): void {
    this.depth--;
  }

  private largeLong(): Long {
    const { buffer, offset: start } = this;
    while (buffer[this.skip(1)] >= 0x80) {
      if (this.offset - start === LONGEST_VARINT_BYTES) throw new Corrupt("a number has more than 64 bits");
    }
    if (this.offset - start <= EXACT_VARINT_BYTES) {
      let zigzag = 0;
      for (let at = this.offset - 1; at >= start; at--) zigzag = zigzag * 0x80 + (buffer[at] & 0x7f);
      return buffer[start] & 1 ? -(zigzag + 1) / 2 : zigzag / 2;
    }
    let zigzag = 0n;
    for (let at = this.offset - 1; at >= start; at--) zigzag = (zigzag << 7n) | BigInt(buffer[at] & 0x7f);
    if (zigzag >> 64n) throw new Corrupt("a number has more than 64 bits");
    return narrowed((zigzag >> 1n) ^ -(zigzag & 1n));
  }
}
