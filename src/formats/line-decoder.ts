import { isAscii, isUtf8 } from "node:buffer";
import { CHUNK_BYTES, CR, LF, MAX_UTF8_LINES_BYTES } from "./chunks.js";
import { type Charset, decodeWindows1252, isUtf8Charset, type StreamDecoder, streamDecoder } from "./encoding.js";
import type { RecordStarts } from "./record-starts.js";

const NOT_ASCII = /[\x80-\xff]/g;
const LINE_END = /[\r\n]/g;

/**
 * Decodes chunks of bytes into segments of text. A segment ends at a line end, and never between CR and LF. The
 * exceptions are the last segment, and the segments of a line longer than `maxLineBytes`.
 */
export class LineDecoder {
  readonly #transcoder: StreamDecoder | undefined;
  readonly #onFallback: (() => void) | undefined;
  readonly #maxLineBytes: number;
  readonly #starts: RecordStarts | undefined;
  /** Its first `#heldBytes` bytes are UTF-8 that has not been returned yet. */
  #buffer: Buffer = Buffer.alloc(0);
  /** Takes turns with `#buffer`, so that bytes which were returned are not overwritten before the next write. */
  #spare: Buffer = this.#buffer;
  #heldBytes = 0;
  #isInLongLine = false;
  #halfPair = "";

  /** `starts` is told of each segment. Bytes that are not decoded are left for the parser to tell it of. */
  constructor(charset: Charset, maxLineBytes: number, onFallback: () => void, starts?: RecordStarts) {
    this.#starts = starts;
    this.#transcoder = isUtf8Charset(charset) ? undefined : streamDecoder(charset.name!);
    this.#onFallback = charset.name === undefined ? onFallback : undefined;
    this.#maxLineBytes = Math.max(maxLineBytes, CHUNK_BYTES);
  }

  write(chunk: Buffer): string[];
  /** With `prefersBytes`, valid UTF-8 that ends at a line end is not decoded. It lasts until the next write. */
  write(chunk: Buffer, prefersBytes: boolean): string[] | Buffer;
  write(chunk: Buffer, prefersBytes = false): string[] | Buffer {
    this.#starts?.noteChunk(chunk);
    const searchFrom = Math.max(0, this.#heldBytes - 1);
    const bytes = this.#append(this.#transcoder ? this.#toUtf8(this.#transcoder.write(chunk)) : chunk);
    let cut = endOfLastLine(bytes, searchFrom);
    // The margin allows for a CR and an incomplete character, which are held back but are not part of the line's
    // length.
    this.#isInLongLine = cut === 0 && (this.#isInLongLine || bytes.length > this.#maxLineBytes + 4);
    if (this.#isInLongLine) cut = startOfLastCharacter(bytes);
    const done = bytes.subarray(0, cut);
    const keepsBytes = prefersBytes && !this.#isInLongLine && cut > 0 && cut <= MAX_UTF8_LINES_BYTES && isUtf8(done);
    if (keepsBytes) [this.#buffer, this.#spare] = [this.#spare, this.#buffer];
    const result = keepsBytes ? done : this.#decode(done);
    this.#hold(bytes, cut);
    return result;
  }

  end(): string[] {
    return this.#decode(this.#append(Buffer.from(this.#halfPair + (this.#transcoder?.end() ?? ""))));
  }

  /**
   * A decoder's output may end between the halves of a surrogate pair. UTF-8 cannot encode a half, so it is held back.
   */
  #toUtf8(decoded: string): Buffer {
    const text = this.#halfPair + decoded;
    this.#halfPair = /[\ud800-\udbff]/.test(text.slice(-1)) ? text.slice(-1) : "";
    return Buffer.from(this.#halfPair ? text.slice(0, -1) : text);
  }

  #append(chunk: Buffer): Buffer {
    if (this.#heldBytes === 0) return chunk;
    const size = this.#heldBytes + chunk.length;
    this.#reserve(size);
    this.#buffer.set(chunk, this.#heldBytes);
    return this.#buffer.subarray(0, size);
  }

  #hold(bytes: Buffer, from: number): void {
    if (from > 0 || this.#heldBytes === 0) {
      this.#reserve(bytes.length - from);
      bytes.copy(this.#buffer, 0, from);
    }
    this.#heldBytes = bytes.length - from;
  }

  #reserve(size: number): void {
    if (size <= this.#buffer.length) return;
    const grown = Buffer.allocUnsafe(size * 2);
    this.#buffer.copy(grown, 0, 0, this.#heldBytes);
    this.#buffer = grown;
  }

  #decode(bytes: Buffer): string[] {
    return segmentsOf(bytes, this.#starts, (start, end) => this.#decodeLine(bytes, start, end));
  }

  #decodeLine(bytes: Buffer, start: number, end: number): string {
    const text = bytes.toString("utf8", start, end);
    if (!this.#onFallback || !text.includes("\ufffd") || isUtf8(bytes.subarray(start, end))) return text;
    this.#onFallback();
    return decodeWindows1252(bytes.subarray(start, end));
  }
}

/** Only lines that need it are decoded as UTF-8, so the others stay one-byte strings, which V8 handles faster. */
export function segmentsOf(
  bytes: Buffer,
  starts?: RecordStarts,
  decodeLine = (start: number, end: number) => bytes.toString("utf8", start, end),
): string[] {
  if (bytes.length === 0) return [];
  const raw = bytes.toString("latin1");
  const segments: string[] = [];
  const add = (text: string, size = text.length): void => {
    segments.push(text);
    starts?.noteText(text, size);
  };
  let done = 0;
  const first = isAscii(bytes) ? raw.length : search(NOT_ASCII, raw, 0);
  for (let at = first; at < raw.length; at = search(NOT_ASCII, raw, done)) {
    let start = at;
    while (start > done && bytes[start - 1] !== LF && bytes[start - 1] !== CR) start--;
    if (start > done) add(raw.slice(done, start));
    const lineEnd = search(LINE_END, raw, at);
    done = Math.min(raw.length, lineEnd + (bytes[lineEnd] === CR && bytes[lineEnd + 1] === LF ? 2 : 1));
    add(decodeLine(start, done), done - start);
  }
  if (done < raw.length) add(raw.slice(done));
  return segments;
}

/** Where a one-character pattern next matches, or the length of the text. */
function search(pattern: RegExp, text: string, from: number): number {
  pattern.lastIndex = from;
  return pattern.test(text) ? pattern.lastIndex - 1 : text.length;
}

/** Returns 0 if no line ends from `from` on. A CR in the last byte does not count yet, since an LF may follow. */
function endOfLastLine(bytes: Buffer, from: number): number {
  const afterLf = from + bytes.subarray(from).lastIndexOf(LF) + 1;
  const end = afterLf + bytes.subarray(afterLf, -1).lastIndexOf(CR) + 1;
  return end > from ? end : 0;
}

function startOfLastCharacter(bytes: Buffer): number {
  let at = Math.max(0, bytes.length - 1);
  while (at > 0 && at > bytes.length - 4 && (bytes[at] & 0xc0) === 0x80) at--;
  return at;
}
