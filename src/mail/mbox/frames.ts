// Splits an mbox into its messages, in bounded memory.
import type { Chunks } from "../../formats/chunks.js";
import { firstIndexWhere } from "../../support/arrays.js";
import { KIB, MIB } from "../../support/units.js";
import { MARGIN_BYTES, MboxScanner, MAX_CONTENT_LENGTH_BYTES, type ReadBytes } from "./scanner.js";

/** One message, from its `From ` line to the next. */
export interface Frame {
  readonly offset: number;
  /** Only the first bytes, if the message is too large. */
  readonly bytes: Buffer;
  readonly isTooLarge: boolean;
}

export interface FrameLimits {
  readonly maxMessageBytes: number;
  readonly maxContentLengthBytes?: number;
}

/** The bytes from `start` to `end` are whole messages. The split owns those that begin from `from` up to `to`. */
export interface SplitRange {
  readonly start: number;
  readonly end: number;
  readonly from: number;
  readonly to: number;
}

const EXCERPT_BYTES = KIB;
const STEP_BYTES = MIB;

function frameOf(read: ReadBytes, offset: number, end: number, { maxMessageBytes }: FrameLimits): Frame {
  const isTooLarge = end - offset > maxMessageBytes;
  return { offset, isTooLarge, bytes: read(offset, isTooLarge ? Math.min(end, offset + EXCERPT_BYTES) : end) };
}

export function* framesOfSplit(
  read: ReadBytes,
  { start, end, from, to }: SplitRange,
  limits: FrameLimits,
): Generator<Frame> {
  const scanner = new MboxScanner(read, { start, from, maxContentLengthBytes: limits.maxContentLengthBytes });
  let messageStart: number | undefined;
  for (const offset of scanner.startsBefore(to)) {
    if (messageStart !== undefined) yield frameOf(read, messageStart, offset, limits);
    messageStart = offset;
  }
  if (messageStart === undefined) return;
  const [next = end] = scanner.startsBefore(end);
  yield frameOf(read, messageStart, next, limits);
}

/** For input without random access, such as a compressed file. The first message begins at `start`. */
export async function* framesOfChunks(chunks: Chunks, start: number, limits: FrameLimits): AsyncGenerator<Frame> {
  const { maxMessageBytes, maxContentLengthBytes = MAX_CONTENT_LENGTH_BYTES } = limits;
  const buffer = new ChunkBuffer();
  const scanner = new MboxScanner(buffer.read, { start, from: start + 1, maxContentLengthBytes });
  let messageStart = start;
  /** The excerpt of a message that is too large. It is taken early, so that the rest need not be buffered. */
  let oversized: Frame | undefined;
  let scanned = start;

  function* scanTo(limit: number): Generator<Frame> {
    for (const offset of scanner.startsBefore(limit)) {
      yield oversized ?? frameOf(buffer.read, messageStart, offset, limits);
      [messageStart, oversized] = [offset, undefined];
    }
    scanned = limit;
    if (limit - messageStart > maxMessageBytes) oversized ??= frameOf(buffer.read, messageStart, limit, limits);
    buffer.dropBefore((oversized ? limit : messageStart) - MARGIN_BYTES);
  }

  for await (const chunk of chunks) {
    buffer.add(chunk);
    const limit = buffer.end - maxContentLengthBytes - MARGIN_BYTES;
    if (limit - scanned >= Math.min(STEP_BYTES, maxContentLengthBytes)) yield* scanTo(limit);
  }
  if (buffer.end <= start) return;
  yield* scanTo(buffer.end);
  yield oversized ?? frameOf(buffer.read, messageStart, buffer.end, limits);
}

/** The latest chunks of a stream of bytes. */
class ChunkBuffer {
  end = 0;
  private readonly chunks: { readonly start: number; readonly bytes: Buffer }[] = [];

  add(bytes: Buffer): void {
    this.chunks.push({ start: this.end, bytes });
    this.end += bytes.length;
  }

  dropBefore(offset: number): void {
    this.chunks.splice(0, this.indexOf(offset));
  }

  readonly read: ReadBytes = (from, to) => {
    const parts = this.chunks
      .slice(this.indexOf(from), this.indexOf(to - 1) + 1)
      .map(({ start, bytes }) => bytes.subarray(Math.max(0, from - start), to - start));
    return Buffer.concat(parts);
  };

  /** The index of the first chunk that ends after `offset`. */
  private indexOf(offset: number): number {
    const { chunks } = this;
    return firstIndexWhere(chunks.length, (index) => chunks[index].start + chunks[index].bytes.length > offset);
  }
}
