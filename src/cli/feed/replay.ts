import { createReadStream } from "node:fs";
import { setTimeout } from "node:timers/promises";

export const LINE_FEED = 0x0a;
const CHUNK_BYTES = 1 << 20;

export interface Pace {
  /** Lines in each chunk. By default a chunk is the whole file. */
  readonly lines?: number;
  /** Milliseconds between chunks. */
  readonly every: number;
  /** How many times to replay the file, or 0 for ever. */
  readonly times: number;
}

/** The bytes that are sent at one tick. */
export type Piece = AsyncIterable<Buffer> | Iterable<Buffer>;

async function* chunksOf(file: string): AsyncGenerator<Buffer> {
  yield* createReadStream(file, { highWaterMark: CHUNK_BYTES });
}

async function* piecesOf(file: string, linesInPiece: number): AsyncGenerator<Piece> {
  let piece: Buffer[] = [];
  let lineCount = 0;
  for await (const chunk of chunksOf(file)) {
    let start = 0;
    for (let at = chunk.indexOf(LINE_FEED); at >= 0; at = chunk.indexOf(LINE_FEED, at + 1)) {
      if (++lineCount % linesInPiece !== 0) continue;
      yield [...piece, chunk.subarray(start, at + 1)];
      piece = [];
      start = at + 1;
    }
    if (start < chunk.length) piece.push(chunk.subarray(start));
  }
  if (piece.length > 0 || lineCount === 0) yield piece;
}

/** Yields the chunks of a file at the given pace, starting at once. */
export async function* replay(file: string, { lines, every, times }: Pace, signal: AbortSignal): AsyncGenerator<Piece> {
  let pauseMs = 0;
  for (let pass = 0; times === 0 || pass < times; pass++) {
    for await (const piece of lines === undefined ? [chunksOf(file)] : piecesOf(file, lines)) {
      await setTimeout(pauseMs, undefined, { signal });
      pauseMs = every;
      yield piece;
    }
  }
}
