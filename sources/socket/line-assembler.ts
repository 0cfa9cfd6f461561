import { TextDecoder } from "node:util";
import { CR, LF, pastLastLineEnd } from "./line-ends.js";

const EMPTY = Buffer.alloc(0);
const UTF8_BOM = Buffer.of(0xef, 0xbb, 0xbf);
const UTF16_BOMS = { "utf-16le": Buffer.of(0xff, 0xfe), "utf-16be": Buffer.of(0xfe, 0xff) };
const BOMS = [UTF8_BOM, ...Object.values(UTF16_BOMS)];

/**
 * Turns the packets of one connection into chunks of whole lines. Every chunk ends in LF, so that chunks from different
 * connections can be concatenated.
 */
export class LineAssembler {
  /** The bytes received so far of the current, unterminated line. */
  partialLineBytes = 0;
  /** Whether a line exceeded `maxLineBytes`. The lines before it were delivered, and all later data is discarded. */
  overflowed = false;

  private partialLine = EMPTY;
  private atStart = true;
  private afterCarriageReturn = false;
  private utf16: TextDecoder | undefined;

  constructor(
    private readonly maxLineBytes: number,
    private readonly deliver: (lines: Buffer) => void,
  ) {}

  push(packet: Buffer): void {
    if (this.overflowed) return;
    let bytes = this.atStart ? this.stripBom(packet) : packet;
    if (this.utf16) bytes = Buffer.from(this.utf16.decode(bytes, { stream: true }));
    if (bytes.length === 0) return;
    if (this.afterCarriageReturn && bytes[0] === LF) bytes = bytes.subarray(1);
    this.afterCarriageReturn = bytes.at(-1) === CR;

    const longLineStart = this.findLongLine(bytes);
    this.overflowed = longLineStart !== undefined;
    const end = longLineStart ?? pastLastLineEnd(bytes);
    if (end > 0) {
      const lines = this.prependPartialLine(bytes.subarray(0, end));
      // Complete a final CR to CRLF, or it would pair with an LF that starts another connection's chunk.
      this.deliver(lines.at(-1) === CR ? Buffer.concat([lines, Buffer.of(LF)]) : lines);
    }
    if (!this.overflowed) this.appendToPartialLine(bytes.subarray(end));
  }

  /** Delivers the last line, which needs no terminator once the sender has closed cleanly. */
  finish(): void {
    if (this.partialLineBytes > 0 && !this.overflowed) this.deliver(this.prependPartialLine(Buffer.of(LF)));
  }

  private stripBom(packet: Buffer): Buffer {
    const head = this.prependPartialLine(packet);
    if (BOMS.some((bom) => head.length < bom.length && head.equals(bom.subarray(0, head.length)))) {
      this.appendToPartialLine(head);
      return EMPTY;
    }
    this.atStart = false;
    const opensWith = (bom: Buffer): boolean => bom.equals(head.subarray(0, bom.length));
    // TextDecoder strips a UTF-16 BOM itself.
    for (const [encoding, bom] of Object.entries(UTF16_BOMS)) {
      if (opensWith(bom)) this.utf16 = new TextDecoder(encoding);
    }
    return opensWith(UTF8_BOM) ? head.subarray(UTF8_BOM.length) : head;
  }

  /** Returns where in `bytes` the first oversized line starts. For speed it advances by the limit, not line by line. */
  private findLongLine(bytes: Buffer): number | undefined {
    let start = 0;
    let room = this.maxLineBytes - this.partialLineBytes;
    while (bytes.length - start > room) {
      const step = pastLastLineEnd(bytes.subarray(start, start + room + 1));
      if (step === 0) return start;
      start += step;
      room = this.maxLineBytes;
    }
    return undefined;
  }

  private prependPartialLine(bytes: Buffer): Buffer {
    if (this.partialLineBytes === 0) return bytes;
    const joined = Buffer.concat([this.partialLine.subarray(0, this.partialLineBytes), bytes]);
    this.partialLine = EMPTY;
    this.partialLineBytes = 0;
    return joined;
  }

  /** Appends to the partial line by copying. A list of packets could cost an object per byte for a slow sender. */
  private appendToPartialLine(bytes: Buffer): void {
    const neededBytes = this.partialLineBytes + bytes.length;
    if (neededBytes > this.partialLine.length) {
      const grown = Buffer.allocUnsafeSlow(Math.ceil(neededBytes * 1.5));
      this.partialLine.copy(grown, 0, 0, this.partialLineBytes);
      this.partialLine = grown;
    }
    bytes.copy(this.partialLine, this.partialLineBytes);
    this.partialLineBytes = neededBytes;
  }
}
