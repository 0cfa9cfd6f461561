import { KIB, MIB } from "../../../support/units.js";
import { HALF_OF_INT64, type Storage } from "./format.js";

const INITIAL_BYTES = 64;
const MAX_RETAINED_BYTES = 4 * MIB;
/** Up to this length, a loop copies a string faster than a call into Node does. */
const MAX_LOOPED_LENGTH = 48;
/** Above this length, a string is measured, so that three bytes are not set aside for each character. */
const MAX_UNMEASURED_LENGTH = 64 * KIB;
const MAX_BYTES_PER_CHARACTER = 3;

/** What the columns of one row group share. */
export interface Fill {
  /** The row that values are added to. */
  row: number;
  byteLength: number;
}

/** One column of the row group being filled, in Parquet's plain encoding. A row that gets no value is null. */
export class ColumnBuffer {
  /** A bit for each row that has a value. */
  private defined = new Uint8Array(INITIAL_BYTES);
  private buffer = Buffer.allocUnsafeSlow(INITIAL_BYTES);
  private view = new DataView(this.buffer.buffer);
  private length = 0;

  constructor(
    readonly name: string,
    readonly storage: Storage,
    private readonly fill: Fill,
  ) {}

  /** A byte for each, until `take` packs them. */
  addBoolean(value: boolean): void {
    const at = this.claim(1);
    this.buffer[at] = value ? 1 : 0;
  }

  /** The number is a safe integer. */
  addInteger(value: number): void {
    const at = this.claim(8);
    this.view.setInt32(at, value | 0, true);
    this.view.setInt32(at + 4, Math.floor(value / HALF_OF_INT64), true);
  }

  addBigInt(value: bigint): void {
    const at = this.claim(8);
    this.view.setBigInt64(at, value, true);
  }

  addDouble(value: number): void {
    const at = this.claim(8);
    this.view.setFloat64(at, value, true);
  }

  addBytes(value: Uint8Array): void {
    const at = this.claim(4 + value.length);
    this.view.setUint32(at, value.length, true);
    this.buffer.set(value, at + 4);
  }

  /** Returns false, and adds nothing, if the text has half of a surrogate pair. */
  addText(value: string): boolean {
    const { length } = value;
    this.reserve(4 + (length > MAX_UNMEASURED_LENGTH ? Buffer.byteLength(value) : length * MAX_BYTES_PER_CHARACTER));
    const { buffer } = this;
    const start = this.length + 4;
    let end = start;
    let index = 0;
    for (const looped = length <= MAX_LOOPED_LENGTH ? length : 0; index < looped; index++) {
      const code = value.charCodeAt(index);
      if (code < 0x80) buffer[end++] = code;
      else if (code >= 0x800) break;
      else {
        buffer[end++] = 0xc0 | (code >> 6);
        buffer[end++] = 0x80 | (code & 0x3f);
      }
    }
    if (index < length) {
      if (!value.isWellFormed()) return false;
      end = start + buffer.write(value, start);
    }
    this.view.setUint32(this.claim(4 + end - start), end - start, true);
    return true;
  }

  /** Empties the column. What it returns is valid until the next value is added. */
  take(rowCount: number): { defined: Uint8Array; values: Uint8Array } {
    const defined = new Uint8Array(Math.ceil(rowCount / 8));
    defined.set(this.defined.subarray(0, defined.length));
    const values = this.buffer.subarray(0, this.length);
    this.defined.fill(0);
    this.length = 0;
    if (this.buffer.length > MAX_RETAINED_BYTES) this.moveTo(INITIAL_BYTES);
    return { defined, values: this.storage === "boolean" ? packBits(values) : values };
  }

  /** Gives the current row a value of this size, and returns its offset. */
  private claim(byteLength: number): number {
    const { row } = this.fill;
    if (row >> 3 >= this.defined.length) {
      const larger = new Uint8Array(2 * (row >> 3));
      larger.set(this.defined);
      this.defined = larger;
    }
    this.defined[row >> 3] |= 1 << (row & 7);
    this.fill.byteLength += byteLength;
    this.reserve(byteLength);
    this.length += byteLength;
    return this.length - byteLength;
  }

  private reserve(byteLength: number): void {
    if (this.length + byteLength > this.buffer.length) this.moveTo(2 * this.length + byteLength);
  }

  private moveTo(capacity: number): void {
    const buffer = Buffer.allocUnsafeSlow(capacity);
    this.buffer.copy(buffer, 0, 0, this.length);
    this.buffer = buffer;
    this.view = new DataView(buffer.buffer);
  }
}

function packBits(flags: Uint8Array): Uint8Array {
  const bits = new Uint8Array(Math.ceil(flags.length / 8));
  for (let index = 0; index < flags.length; index++) bits[index >> 3] |= flags[index] << (index & 7);
  return bits;
}
