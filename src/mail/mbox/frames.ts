// Cuts an mbox into its messages, in bounded memory.
import type { Chunks } from "../../formats/chunks.js";
import { firstIndexWhere } from "../../support/arrays.js";
import { KIB, MIB } from "../../support/units.js";
import { MARGIN_BYTES, MboxScanner, REACH_BYTES, type ReadBytes } from "./scanner.js";

/** One message, from its `From ` line to the next. */
export interface Frame {
  readonly offset: number;
  /** Only its beginning, if it is too large. */
  readonly bytes: Buffer;
  readonly isTooLarge: boolean;
}

export interface FrameLimits {
  readonly maxMessageBytes: number;
  readonly reachBytes?: number;
}

/** The bytes from `start` to `end` are whole messages, of which those that begin from `from` up to `to` are wanted. */
export interface Share {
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

export function* framesOfShare(
  read: ReadBytes,
  { start, end, from, to }: Share,
  limits: FrameLimits,
): Generator<Frame> {
  const scanner = new MboxScanner(read, { start, from, reachBytes: limits.reachBytes });
  let open: number | undefined;
  for (const offset of scanner.startsBefore(to)) {
    if (open !== undefined) yield frameOf(read, open, offset, limits);
    open = offset;
  }
  if (open === undefined) return;
  const [next = end] = scanner.startsBefore(end);
  yield frameOf(read, open, next, limits);
}

/** For bytes that can only be read in order. The first message begins at `start`. */
export async function* framesOfChunks(chunks: Chunks, start: number, limits: FrameLimits): AsyncGenerator<Frame> {
  const { maxMessageBytes, reachBytes = REACH_BYTES } = limits;
  const window = new Window();
  const scanner = new MboxScanner(window.read, { start, from: start + 1, reachBytes });
  let open = start;
  /** Taken early, so that the rest of a message that is too large need not be held. */
  let oversized: Frame | undefined;
  let scanned = start;

  function* scanTo(limit: number): Generator<Frame> {
    for (const offset of scanner.startsBefore(limit)) {
      yield oversized ?? frameOf(window.read, open, offset, limits);
      [open, oversized] = [offset, undefined];
    }
    scanned = limit;
    if (limit - open > maxMessageBytes) oversized ??= frameOf(window.read, open, limit, limits);
    window.dropBefore((oversized ? limit : open) - MARGIN_BYTES);
  }

  for await (const chunk of chunks) {
    window.add(chunk);
    const limit = window.end - reachBytes - MARGIN_BYTES;
    if (limit - scanned >= Math.min(STEP_BYTES, reachBytes)) yield* scanTo(limit);
  }
  if (window.end <= start) return;
  yield* scanTo(window.end);
  yield oversized ?? frameOf(window.read, open, window.end, limits);
}

/** The latest chunks of a stream of bytes. */
class Window {
  end = 0;
  private readonly pieces: { readonly start: number; readonly bytes: Buffer }[] = [];

  add(bytes: Buffer): void {
    this.pieces.push({ start: this.end, bytes });
    this.end += bytes.length;
  }

  dropBefore(offset: number): void {
    this.pieces.splice(0, this.indexOf(offset));
  }

  readonly read: ReadBytes = (from, to) => {
    const parts = this.pieces
      .slice(this.indexOf(from), this.indexOf(to - 1) + 1)
      .map(({ start, bytes }) => bytes.subarray(Math.max(0, from - start), to - start));
    return Buffer.concat(parts);
  };

  /** Of the first piece that ends after `offset`. */
  private indexOf(offset: number): number {
    const { pieces } = this;
    return firstIndexWhere(pieces.length, (index) => pieces[index].start + pieces[index].bytes.length > offset);
  }
}
