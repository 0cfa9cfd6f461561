import type { RandomAccessFile } from "../storage/index.js";
import { KIB } from "../support/units.js";

export const CHUNK_BYTES = 64 * KIB;
/** Lines that take more than this are always decoded, and never passed on as bytes. */
export const MAX_UTF8_LINES_BYTES = 4 * CHUNK_BYTES;
export const CR = 0x0d;
export const LF = 0x0a;

export type Chunks = Iterable<Buffer> | AsyncIterable<Buffer>;

export function* readChunks(file: RandomAccessFile, start: number, end: number): Generator<Buffer> {
  for (let at = start; at < end; at += CHUNK_BYTES) yield file.read(at, Math.min(end, at + CHUNK_BYTES));
}

/** Each chunk is valid only until the next is requested, which saves allocating it. */
export function* readTransientChunks(file: RandomAccessFile, start: number, end: number): Generator<Buffer> {
  const read = file.readTransient?.bind(file) ?? file.read.bind(file);
  for (let at = start; at < end; at += CHUNK_BYTES) yield read(at, Math.min(end, at + CHUNK_BYTES));
}

export function* inChunks(bytes: Uint8Array): Generator<Buffer> {
  for (let at = 0; at < bytes.length; at += CHUNK_BYTES) {
    yield Buffer.from(bytes.buffer, bytes.byteOffset + at, Math.min(CHUNK_BYTES, bytes.length - at));
  }
}

/** Reads the first `size` bytes ahead. `chunks` still yields every byte, including those. */
export async function peek(source: AsyncGenerator<Buffer>, size: number): Promise<{ head: Buffer; chunks: Chunks }> {
  let first: Buffer = Buffer.alloc(0);
  while (first.length < size) {
    const next = await source.next();
    if (next.done) break;
    first = Buffer.concat([first, next.value]);
  }
  async function* chunks(): AsyncGenerator<Buffer> {
    yield first;
    yield* source;
  }
  return { head: first.subarray(0, size), chunks: chunks() };
}
