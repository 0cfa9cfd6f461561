import type { RandomAccessFile } from "../storage/index.js";
import { KIB } from "../support/units.js";
import { CHUNK_BYTES, CR, LF } from "./chunks.js";
import type { CodeUnit } from "./sniff.js";

const FIRST_SCAN_BYTES = 4 * KIB;

/** Finds where lines begin in the first `end` bytes of a file, without decoding them. */
export class LineBounds {
  readonly #file: RandomAccessFile;
  readonly #end: number;
  readonly #unit: CodeUnit;
  readonly #unitBytes: number;

  constructor(file: RandomAccessFile, end: number, unit: CodeUnit) {
    this.#file = file;
    this.#end = end;
    this.#unit = unit;
    this.#unitBytes = unit === "byte" ? 1 : 2;
  }

  /** The first line start at or after `position`, which must be above 0. Returns `limit` if there is none before it. */
  lineStartFrom(position: number, limit: number): number {
    const step = this.#unitBytes;
    let scanBytes = FIRST_SCAN_BYTES;
    for (let at = Math.ceil(position / step) * step - step; at < limit; at += scanBytes, scanBytes = CHUNK_BYTES) {
      const bytes = this.#file.read(at, Math.min(this.#end, at + scanBytes));
      if (!bytes.includes(LF) && !bytes.includes(CR)) continue;
      for (let offset = 0; offset + step <= bytes.length; offset += step) {
        const code = this.#codeAt(bytes, offset);
        if (code === LF || code === CR) return Math.min(limit, this.pastCrLf(at + offset + step));
      }
    }
    return limit;
  }

  /** Moves a position that lies between CR and LF to after the LF. */
  pastCrLf(position: number): number {
    const step = this.#unitBytes;
    if (position < step || position + step > this.#end) return position;
    const pair = this.#file.read(position - step, position + step);
    return this.#codeAt(pair, 0) === CR && this.#codeAt(pair, step) === LF ? position + step : position;
  }

  #codeAt(bytes: Buffer, offset: number): number {
    if (this.#unit === "byte") return bytes[offset];
    return this.#unit === "utf-16le" ? bytes.readUInt16LE(offset) : bytes.readUInt16BE(offset);
  }
}
