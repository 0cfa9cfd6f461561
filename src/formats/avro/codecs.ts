import { createRequire } from "node:module";
import { crc32, deflateRawSync, inflateRawSync } from "node:zlib";
import type * as Snappy from "snappy";
import { errorCode } from "../../support/errors.js";
import { show } from "../../support/show.js";
import { formatSize, KIB } from "../../support/units.js";
import type { Chunks } from "../chunks.js";
import { ByteCursor } from "../codecs/byte-cursor.js";
import { UnsupportedFeature } from "../codecs/unsupported.js";
import { CorruptError, RejectedError } from "./errors.js";
import type { AvroCodec } from "./options.js";

export type Pack = (block: Buffer) => Uint8Array;
/** Throws rather than return, or allocate, more than `maxBytes`. */
export type Unpack = (packed: Buffer, maxBytes: number) => Buffer | Promise<Buffer>;

interface Zstd {
  readonly isLoaded: Promise<void>;
  compress(bytes: Uint8Array): Buffer;
  decompress(bytes: Uint8Array, capacity: number): Buffer;
}

const require = createRequire(import.meta.url);
const CRC_BYTES = 4;
const REWRITE = "Write it again with deflate, snappy or zstandard";

export function tooLarge(maxBytes: number): RejectedError {
  return new RejectedError(`is larger than ${formatSize(maxBytes)}. If the file is sound, raise maxBlockSize`);
}

export async function packerFor(codec: AvroCodec): Promise<Pack> {
  switch (codec) {
    case "null":
      return (block) => block;
    case "deflate":
      return (block) => deflateRawSync(block);
    case "snappy":
      return packSnappy;
    case "zstandard":
      return (await loadZstd()).compress;
  }
}

export function unpackerFor(codec: string): Unpack {
  switch (codec) {
    case "null":
      return (packed) => packed;
    case "deflate":
      return inflate;
    case "snappy":
      return unpackSnappy;
    case "zstandard":
      return unpackZstd;
    case "bzip2":
      return async (packed, maxBytes) => collectChunks((await import("../codecs/bzip2.js")).bunzip2, packed, maxBytes);
    case "xz":
      return async (packed, maxBytes) => collectChunks((await import("../codecs/xz.js")).unxz, packed, maxBytes);
    default:
      throw new RejectedError(`names the codec ${show(codec)}, which this reader lacks. ${REWRITE}`);
  }
}

function inflate(packed: Buffer, maxBytes: number): Buffer {
  try {
    return inflateRawSync(packed, { maxOutputLength: maxBytes, chunkSize: 128 * KIB });
  } catch (error) {
    throw errorCode(error) === "ERR_BUFFER_TOO_LARGE" ? tooLarge(maxBytes) : error;
  }
}

let snappy: typeof Snappy | undefined;
const loadSnappy = (): typeof Snappy => (snappy ??= require("snappy") as typeof Snappy);

function packSnappy(block: Buffer): Buffer {
  const checksum = Buffer.alloc(CRC_BYTES);
  checksum.writeUInt32BE(crc32(block));
  return Buffer.concat([loadSnappy().compressSync(block), checksum]);
}

function unpackSnappy(packed: Buffer, maxBytes: number): Buffer {
  const body = packed.subarray(0, -CRC_BYTES);
  // The library allocates whatever length the data's leading varint claims.
  let claimedBytes = 0;
  for (let at = 0; at < 5 && (at === 0 || body[at - 1] >= 0x80); at++) claimedBytes += (body[at] & 0x7f) * 0x80 ** at;
  if (claimedBytes > maxBytes) throw tooLarge(maxBytes);
  // A buffer that the library owns is freed only when the event loop turns, which a busy task may delay for long.
  const block = loadSnappy().uncompressSync(body, { asBuffer: true, copyOutputData: true }) as Buffer;
  if (crc32(block) !== packed.readUInt32BE(body.length)) throw new CorruptError("its checksum is wrong");
  return block;
}

async function loadZstd(): Promise<Zstd> {
  const zstd = require("@foxglove/wasm-zstd") as Zstd;
  await zstd.isLoaded;
  return zstd;
}

/** A frame need not state its size, and the library fails alike on a small buffer and on bad data, so we retry larger. */
async function unpackZstd(packed: Buffer, maxBytes: number): Promise<Buffer> {
  const zstd = await loadZstd();
  // zstd's best ratio: a block of 4 bytes unpacks to 128 KiB.
  const maxUnpackedBytes = 32 * KIB * packed.length;
  for (let capacity = Math.max(256 * KIB, 4 * packed.length); ; capacity *= 4) {
    try {
      return zstd.decompress(packed, Math.min(capacity, maxBytes));
    } catch {
      if (capacity < Math.min(maxBytes, maxUnpackedBytes)) continue;
      if (maxUnpackedBytes <= maxBytes) throw new CorruptError("its zstandard data is not valid");
      throw new RejectedError(`is corrupt, or ${tooLarge(maxBytes).message}`);
    }
  }
}

async function collectChunks(codec: (input: ByteCursor) => Chunks, packed: Buffer, maxBytes: number): Promise<Buffer> {
  const input = new ByteCursor({ read: (from, to) => packed.subarray(from, to), close() {} }, 0, packed.length);
  const chunks: Buffer[] = [];
  let byteCount = 0;
  try {
    for await (const chunk of codec(input)) {
      if ((byteCount += chunk.length) > maxBytes) throw tooLarge(maxBytes);
      chunks.push(chunk);
    }
  } catch (error) {
    if (!(error instanceof UnsupportedFeature)) throw error;
    throw new RejectedError(`uses ${error.message}, which this reader lacks. ${REWRITE}`);
  }
  return Buffer.concat(chunks);
}
