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
export type FeedChunk = AsyncIterable<Buffer> | Iterable<Buffer>;

async function* chunksOf(file: string): AsyncGenerator<Buffer> {
  yield* createReadStream(file, { highWaterMark: CHUNK_BYTES });
}

async function* lineChunksOf(file: string, linesPerChunk: number): AsyncGenerator<FeedChunk> {
  let feedChunk: Buffer[] = [];
  let lineCount = 0;
  for await (const chunk of chunksOf(file)) {
    let start = 0;
    for (let at = chunk.indexOf(LINE_FEED); at >= 0; at = chunk.indexOf(LINE_FEED, at + 1)) {
      if (++lineCount % linesPerChunk !== 0) continue;
      yield [...feedChunk, chunk.subarray(start, at + 1)];
      feedChunk = [];
      start = at + 1;
    }
    if (start < chunk.length) feedChunk.push(chunk.subarray(start));
  }
  if (feedChunk.length > 0 || lineCount === 0) yield feedChunk;
}

/** Yields the chunks of a file at the given pace, starting at once. */
export async function* replay(
  file: string,
  { lines, every, times }: Pace,
  signal: AbortSignal,
): AsyncGenerator<FeedChunk> {
  let pauseMs = 0;
  for (let pass = 0; times === 0 || pass < times; pass++) {
    for await (const feedChunk of lines === undefined ? [chunksOf(file)] : lineChunksOf(file, lines)) {
      await setTimeout(pauseMs, undefined, { signal });
      pauseMs = every;
      yield feedChunk;
    }
  }
}
