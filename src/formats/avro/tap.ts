import { avsc } from "./avsc.js";
import { CorruptError, tooDeep, TruncatedError } from "./errors.js";

/** A long is a number wherever that is exact. */
export type Long = number | bigint;

/** avsc does its zigzag arithmetic in doubles, which is exact only for longs of a smaller magnitude than this. */
export const EXACT_LONG_LIMIT = 2 ** 52;
/** A count of values that take no bytes is not bounded by the data, so a block may have only this many more. */
const EXTRA_EMPTY_VALUES = 2 ** 20;
const MAX_VARINT_BYTES = 10;

export function toLong(value: bigint): Long {
  return Number.isSafeInteger(Number(value)) ? Number(value) : value;
}

/**
 * avsc's cursor, with the checks that untrusted data needs: avsc accepts any byte as a boolean and any varint as an
 * int, and limits neither counts nor nesting.
 */
export class CheckedTap extends avsc.Tap {
  private depth = 0;
  private emptyValuesLeft: number;
  /** Where the last varint began. */
  private varintStart = 0;

  constructor(
    buffer: Buffer,
    private readonly maxDepth = 1,
  ) {
    super(buffer);
    this.emptyValuesLeft = EXTRA_EMPTY_VALUES + buffer.length;
  }

  get bytesLeft(): number {
    return this.buf.length - this.pos;
  }

  /** Runs `read`. avsc reads on past the end of the data, so after that neither a result nor an error means anything. */
  checked<Result>(read: () => Result): Result {
    try {
      const result = read();
      if (this.isValid()) return result;
    } catch (error) {
      if (this.isValid()) throw error;
    }
    throw new TruncatedError();
  }

  override _invalidate(): void {
    this.pos = this.varintStart;
    throw new CorruptError(`a length is ${this.readExactLong()}`);
  }

  override readBoolean(): boolean {
    if (this.buf[this.pos] > 1) throw new CorruptError(`a boolean is ${this.buf[this.pos]}`);
    return super.readBoolean();
  }

  override readInt(): number {
    const value = this.readExactLong();
    if (typeof value !== "number" || (value | 0) !== value) throw new CorruptError(`an int is ${value}`);
    return value;
  }

  override readLong(): number {
    const value = this.readExactLong();
    return typeof value === "number" ? value : Number(value);
  }

  override skipInt(): void {
    this.readExactLong();
  }

  override skipLong(): void {
    this.readExactLong();
  }

  readExactLong(): Long {
    const start = (this.varintStart = this.pos);
    const value = super.readLong();
    const size = this.pos - start;
    if (size < 8 || (size < MAX_VARINT_BYTES && Math.abs(value) < EXACT_LONG_LIMIT)) return value;
    this.pos = start;
    if (size >= MAX_VARINT_BYTES && this.buf[start + MAX_VARINT_BYTES - 1] > 1) {
      throw new CorruptError("a number has more than 64 bits");
    }
    return toLong(this.unpackLongBytes().readBigInt64LE());
  }

  /** A length or a count, which cannot be negative. */
  readSize(): number {
    // Most are below 64, which is one even byte.
    const byte = this.pos < this.buf.length ? this.buf[this.pos] : 0xff;
    if ((byte & 0x81) === 0) {
      this.pos++;
      return byte >> 1;
    }
    const size = this.readExactLong();
    if (typeof size !== "number" || size < 0) throw new CorruptError(`a length is ${size}`);
    return size;
  }

  /** Which of `count` symbols or branches follows. */
  readIndex(count: number): number {
    const index = this.readExactLong();
    if (typeof index !== "number" || index < 0 || index >= count) {
      throw new CorruptError(`an enum or a union of ${count} has the index ${index}`);
    }
    return index;
  }

  override skipString(): void {
    const size = this.readSize();
    this.pos += size;
  }

  /** Like `readString`, but gives `guess` if that is the text, which is several times faster than making a string. */
  readStringLike(guess: string | undefined): string {
    const { buf, pos } = this;
    const size = this.readSize();
    const start = this.pos;
    if (size === guess?.length) {
      let left = size;
      // From the end, where similar texts tend to differ. Only in ASCII is a byte a character.
      while (left > 0 && buf[start + left - 1] < 0x80 && buf[start + left - 1] === guess.charCodeAt(left - 1)) left--;
      if (left === 0) {
        this.pos += size;
        return guess;
      }
    }
    this.pos = pos;
    return this.readString();
  }

  /** Skips a string, and gives its index among the candidates, or -1. */
  matchStringAmong(candidates: readonly Uint8Array[]): number {
    const { buf } = this;
    const size = this.readSize();
    const start = this.pos;
    this.pos += size;
    for (let index = 0; index < candidates.length; index++) {
      const candidate = candidates[index];
      if (candidate.length !== size) continue;
      let at = 0;
      while (at < size && buf[start + at] === candidate[at]) at++;
      if (at === size) return index;
    }
    return -1;
  }

  /** The number of items in the next block of an array or a map. 0 ends it. */
  readItemCount(areItemsEmpty: boolean): number {
    const signed = this.readLong();
    // A negative count is followed by the block's size in bytes.
    if (signed < 0) this.readSize();
    return this.checkCount(Math.abs(signed), areItemsEmpty);
  }

  checkCount(count: number, areValuesEmpty: boolean): number {
    if (!areValuesEmpty && count > this.bytesLeft) throw new TruncatedError();
    if (areValuesEmpty && (this.emptyValuesLeft -= count) < 0) {
      throw new CorruptError("it claims over a million values that take no bytes");
    }
    return count;
  }

  /** Called at the start of each record, array and map, so it also ends a read that has run past the data. */
  enter(): void {
    if (!this.isValid()) throw new TruncatedError();
    if (++this.depth > this.maxDepth) throw tooDeep(this.maxDepth);
  }

  leave(): void {
    this.depth--;
  }
}
