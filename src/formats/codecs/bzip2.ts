import { createRequire } from "node:module";
import { CHUNK_BYTES } from "../chunks.js";
import type { ByteCursor } from "./byte-cursor.js";

/** seek-bzip's decoder. Its public functions cannot pause, and take a file that is cut after a block for a whole one. */
interface Bunzip {
  readonly reader: { read(bits: number): number };
  readonly streamCRC: number;
  /** Gives `false` at the end of the stream. */
  _init_block(): boolean;
  _read_bunzip(): void;
}

interface BunzipInput {
  readByte(): number;
  read(into: Buffer, offset: number, count: number): number;
}

const Bunzip: new (input: BunzipInput, output: { writeByte(byte: number): void }) => Bunzip = createRequire(
  import.meta.url,
)("seek-bzip");

export function* bunzip2(input: ByteCursor): Generator<Buffer> {
  const source: BunzipInput = {
    readByte: () => input.takeByte(),
    read: (into, offset, count) => input.take(count).copy(into, offset),
  };
  const ready: Buffer[] = [];
  let chunk = Buffer.allocUnsafe(CHUNK_BYTES);
  let filled = 0;

  function writeByte(byte: number): void {
    chunk[filled++] = byte;
    if (filled < CHUNK_BYTES) return;
    ready.push(chunk);
    chunk = Buffer.allocUnsafe(CHUNK_BYTES);
    filled = 0;
  }

  while (input.skipPadding()) {
    const decoder = new Bunzip(source, { writeByte });
    while (decoder._init_block()) {
      decoder._read_bunzip();
      yield* ready.splice(0);
    }
    if (decoder.reader.read(32) >>> 0 !== decoder.streamCRC) throw new Error("wrong checksum");
  }
  yield chunk.subarray(0, filled);
}
