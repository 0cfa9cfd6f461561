import { KIB } from "../../support/units.js";
import type { Long } from "./input.js";

const LONGEST_VARINT_BYTES = 10;
/** Beyond this, the zigzag form of a number is not exact. */
const LARGEST_PLAIN_LONG = 2 ** 52 - 1;

/** Writes Avro's binary encoding to a buffer that grows. */
export class Output {
  /** Set it back to take back what was written. */
  length = 0;
  private buffer = Buffer.allocUnsafe(KIB);

  /** A view, which holds until the next write. */
  get written(): Buffer {
    return this.buffer.subarray(0, this.length);
  }

  boolean(value: boolean): void {
    this.reserve(1);
    this.buffer[this.length++] = Number(value);
  }

  long(value: Long): void {
    this.reserve(LONGEST_VARINT_BYTES);
    const { buffer } = this;
    if (typeof value === "number" && Math.abs(value) <= LARGEST_PLAIN_LONG) {
      let zigzag = value < 0 ? -2 * value - 1 : 2 * value;
      for (; zigzag >= 0x80; zigzag = Math.floor(zigzag / 0x80)) buffer[this.length++] = (zigzag & 0x7f) | 0x80;
      buffer[this.length++] = zigzag;
    } else {
      let zigzag = (BigInt(value) << 1n) ^ (BigInt(value) >> 63n);
      for (; zigzag >= 0x80n; zigzag >>= 7n) buffer[this.length++] = Number(zigzag & 0x7fn) | 0x80;
      buffer[this.length++] = Number(zigzag);
    }
  }

  float(value: number): void {
    this.reserve(4);
    this.length = this.buffer.writeFloatLE(value, this.length);
  }

  double(value: number): void {
    this.reserve(8);
    this.length = this.buffer.writeDoubleLE(value, this.length);
  }

  fixed(bytes: Uint8Array): void {
    this.reserve(bytes.length);
    this.buffer.set(bytes, this.length);
    this.length += bytes.length;
  }

  bytes(bytes: Uint8Array): void {
    this.long(bytes.length);
    this.fixed(bytes);
  }

  string(text: string): void {
    const byteCount = Buffer.byteLength(text);
    this.long(byteCount);
    this.reserve(byteCount);
    this.length += this.buffer.write(text, this.length, byteCount);
  }

  private reserve(byteCount: number): void {
    if (this.length + byteCount <= this.buffer.length) return;
    const larger = Buffer.allocUnsafe(Math.max(this.length + byteCount, 2 * this.buffer.length));
    this.buffer.copy(larger, 0, 0, this.length);
    this.buffer = larger;
  }
}
