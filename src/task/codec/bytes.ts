import { KIB, MIB } from "../../support/units.js";

/** Frames and their columns start on this boundary, so that typed arrays can view them in place. */
export const ALIGNMENT = 8;

const aligned = (offset: number): number => Math.ceil(offset / ALIGNMENT) * ALIGNMENT;
const INITIAL_CAPACITY = 64 * KIB;
const MAX_RETAINED_BYTES = 4 * MIB;

type NumberView = Uint8Array | Int32Array | Float64Array;
interface ViewType<View> {
  readonly BYTES_PER_ELEMENT: number;
  new (buffer: ArrayBuffer, byteOffset: number, length: number): View;
}

export class ByteWriter {
  private buffer = Buffer.allocUnsafeSlow(INITIAL_CAPACITY);
  length = 0;

  word(value: number): void {
    const start = this.claim(4);
    this.buffer.writeUInt32LE(value, start);
  }

  patchWord(offset: number, value: number): void {
    this.buffer.writeUInt32LE(value, offset);
  }

  /** Room for `count` numbers. Fill it before writing anything else, which may move the buffer. */
  view<View extends NumberView>(type: ViewType<View>, count: number): View {
    this.align();
    const start = this.claim(count * type.BYTES_PER_ELEMENT);
    return new type(this.buffer.buffer, start, count);
  }

  bytes(bytes: Uint8Array): void {
    const start = this.claim(bytes.length);
    this.buffer.set(bytes, start);
  }

  /** Text in the width that V8 holds it in: no transcoding, and lone surrogates survive. */
  text(text: string): void {
    const isWide = /[^\0-\xff]/.test(text);
    const byteLength = isWide ? text.length * 2 : text.length;
    this.word(Number(isWide));
    this.word(byteLength);
    const start = this.claim(byteLength);
    this.buffer.write(text, start, isWide ? "utf16le" : "latin1");
  }

  align(): void {
    const start = this.claim(aligned(this.length) - this.length);
    for (let offset = start; offset < this.length; offset++) this.buffer[offset] = 0;
  }

  /** Returns a copy of what was written, and resets the writer. */
  take(): Uint8Array {
    const copy = new Uint8Array(this.buffer.subarray(0, this.length));
    if (this.buffer.length > MAX_RETAINED_BYTES) this.buffer = Buffer.allocUnsafeSlow(INITIAL_CAPACITY);
    this.length = 0;
    return copy;
  }

  private claim(byteLength: number): number {
    const start = this.length;
    this.length += byteLength;
    if (this.length > this.buffer.length) {
      const larger = Buffer.allocUnsafeSlow(Math.max(this.length, this.buffer.length * 2));
      this.buffer.copy(larger, 0, 0, start);
      this.buffer = larger;
    }
    return start;
  }
}

export class ByteReader {
  private readonly buffer: Buffer<ArrayBuffer>;
  private offset = 0;

  constructor(bytes: Uint8Array) {
    const source = bytes.byteOffset % ALIGNMENT === 0 ? bytes : new Uint8Array(bytes);
    this.buffer = Buffer.from(source.buffer as ArrayBuffer, source.byteOffset, source.length);
  }

  word(): number {
    return this.buffer.readUInt32LE(this.skip(4));
  }

  view<View extends NumberView>(type: ViewType<View>, count: number): View {
    this.offset = aligned(this.offset);
    return new type(this.buffer.buffer, this.buffer.byteOffset + this.skip(count * type.BYTES_PER_ELEMENT), count);
  }

  /** A view, not a copy. */
  bytes(byteLength: number): Uint8Array {
    return this.buffer.subarray(this.skip(byteLength), this.offset);
  }

  text(): string {
    const isWide = this.word() === 1;
    const start = this.skip(this.word());
    return this.buffer.toString(isWide ? "utf16le" : "latin1", start, this.offset);
  }

  skipText(): void {
    this.word();
    this.skip(this.word());
  }

  private skip(byteLength: number): number {
    this.offset += byteLength;
    return this.offset - byteLength;
  }
}
