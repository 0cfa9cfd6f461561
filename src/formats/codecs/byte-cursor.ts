import type { RandomAccessFile } from "../../storage/index.js";
import { CHUNK_BYTES } from "../chunks.js";

/** Reads through a range of a file. Reading past its end throws, so no codec can take a cut file for a whole one. */
export class ByteCursor {
  readonly #file: RandomAccessFile;
  readonly #end: number;
  #chunk: Buffer = Buffer.alloc(0);
  #chunkStart: number;
  #offset = 0;

  constructor(file: RandomAccessFile, start: number, end: number) {
    this.#file = file;
    this.#chunkStart = start;
    this.#end = end;
  }

  get bytesLeft(): number {
    return this.#end - this.#chunkStart - this.#offset;
  }

  /** The next bytes, without moving past them. */
  peek(count: number): Buffer {
    this.#require(count);
    return this.#chunk.subarray(this.#offset, this.#offset + count);
  }

  take(count: number): Buffer {
    const bytes = this.peek(count);
    this.#offset += count;
    return bytes;
  }

  takeByte(): number {
    this.#require(1);
    return this.#chunk[this.#offset++];
  }

  skip(count: number): void {
    if (count > this.bytesLeft) throw new Error("unexpected end of file");
    this.#offset += count;
  }

  /** Skips the zeros that may pad a stream. Returns whether anything follows them. */
  skipPadding(): boolean {
    while (this.bytesLeft > 0 && this.peek(1)[0] === 0) this.#offset++;
    return this.bytesLeft > 0;
  }

  #require(count: number): void {
    if (this.#offset + count <= this.#chunk.length) return;
    if (count > this.bytesLeft) throw new Error("unexpected end of file");
    this.#chunkStart += this.#offset;
    this.#offset = 0;
    const end = Math.min(this.#end, this.#chunkStart + Math.max(count, CHUNK_BYTES));
    this.#chunk = this.#file.read(this.#chunkStart, end);
  }
}
