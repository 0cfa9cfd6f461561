import { Decompress } from "fzstd";
import xxhash, { type XXHashAPI } from "xxhash-wasm";
import { lazy } from "../../support/lazy.js";
import { inChunks } from "../chunks.js";
import type { ByteCursor } from "./byte-cursor.js";
import { UnsupportedFeature } from "./unsupported.js";

const FRAME_MAGIC = 0xfd2fb528;
const SKIPPABLE_MAGIC = 0x184d2a5;
const RLE_BLOCK = 1;

const loadHashes = lazy(xxhash);

/** Walks the frames of RFC 8878 here, since fzstd ignores checksums and decodes all that it is given at once. */
export async function* unzstd(input: ByteCursor): AsyncGenerator<Buffer> {
  const hashes = await loadHashes();
  while (input.skipPadding()) {
    const magic = input.peek(4).readUInt32LE();
    if (magic === FRAME_MAGIC) yield* decodeFrame(input, hashes);
    else if (magic >>> 4 === SKIPPABLE_MAGIC) input.skip(input.take(8).readUInt32LE(4));
    else throw new Error("not a frame");
  }
}

function* decodeFrame(input: ByteCursor, hashes: XXHashAPI): Generator<Buffer> {
  const descriptor = input.peek(5)[4];
  const isSingleSegment = (descriptor & 0x20) !== 0;
  const hash = descriptor & 0x04 ? hashes.create64() : undefined;
  if (descriptor & 0x03) throw new UnsupportedFeature("a separate dictionary");
  const sizeFieldBytes = [isSingleSegment ? 1 : 0, 2, 4, 8][descriptor >> 6];

  const blocks: Uint8Array[] = [];
  const decoder = new Decompress((block) => blocks.push(block));
  decoder.push(input.take(5 + (isSingleSegment ? 0 : 1) + sizeFieldBytes));
  for (let isLast = false; !isLast;) {
    const header = input.peek(3).readUIntLE(0, 3);
    isLast = (header & 1) === 1;
    const bodyBytes = ((header >> 1) & 3) === RLE_BLOCK ? 1 : header >>> 3;
    const checksumBytes = isLast && hash ? 4 : 0;
    const bytes = input.take(3 + bodyBytes + checksumBytes);
    decoder.push(bytes, isLast);
    for (const block of blocks) hash?.update(block);
    // The checksum is the low 32 bits of the content's XXH64.
    if (isLast && hash && Number(BigInt.asUintN(32, hash.digest())) !== bytes.readUInt32LE(3 + bodyBytes)) {
      throw new Error("wrong checksum");
    }
    for (const block of blocks.splice(0)) yield* inChunks(block);
  }
}
