import { isUtf8 } from "node:buffer";
import { type Charset, isUtf8Charset, streamDecoder } from "../encoding.js";
import type { CodeUnit } from "../sniff.js";

/** Random access to a file that may still be growing. */
export interface FileBytes {
  readonly size: number;
  /** Whether the size suggests a copy that is still under way, which can stop anywhere in a record. */
  readonly mayBeMidCopy?: boolean;
  bytes(start: number, end: number): Buffer;
}

/** A file viewed as text without decoding it: each character is one code unit, and positions count code units. */
export class CodeUnitText {
  readonly unitBytes: number;
  readonly length: number;
  /** The position after the byte-order mark. */
  readonly start: number;

  constructor(
    readonly file: FileBytes,
    private readonly charset: Charset,
    private readonly unit: CodeUnit,
  ) {
    this.unitBytes = unit === "byte" ? 1 : 2;
    this.length = this.positionOf(file.size);
    this.start = this.positionOf(charset.markBytes);
  }

  positionOf(offset: number): number {
    return Math.floor(offset / this.unitBytes);
  }

  slice(start: number, end: number): string {
    const bytes = this.bytes(start, end);
    if (this.unit === "byte") return bytes.toString("latin1");
    const units = bytes.subarray(0, bytes.length - (bytes.length % 2));
    return (this.unit === "utf-16be" ? Buffer.from(units).swap16() : units).toString("utf16le");
  }

  /** Like `slice`, but decoded in the file's character set. */
  decode(start: number, end: number): string {
    if (this.unit !== "byte") return this.slice(start, end);
    const bytes = this.bytes(start, end);
    if (!isUtf8Charset(this.charset)) return streamDecoder(this.charset.name!).write(bytes);
    return bytes.toString(this.charset.name === undefined && !isUtf8(bytes) ? "latin1" : "utf8");
  }

  bytes(start: number, end: number): Buffer {
    const [from, to] = [start, end].map((position) => Math.min(position, this.length) * this.unitBytes);
    return this.file.bytes(from, to);
  }
}
