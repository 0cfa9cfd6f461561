import { createRequire } from "node:module";
import type * as fzstd from "fzstd";
import type * as snappy from "snappy";
import { library } from "./library.js";

const require = createRequire(import.meta.url);
/** Indexed by the codec number in a record batch's attributes. */
const CODECS = ["none", "gzip", "snappy", "lz4", "zstd"] as const;
const JAVA_SNAPPY_MAGIC = Buffer.from("\x82SNAPPY\0", "latin1");
const JAVA_SNAPPY_HEADER_BYTES = 16;
const LENGTH_BYTES = 4;

/** The Java producer writes xerial framing: a header, then length-prefixed blocks. Others write one raw block. */
function unsnappy(bytes: Buffer): Buffer {
  const uncompress = (block: Buffer): Buffer => (require("snappy") as typeof snappy).uncompressSync(block) as Buffer;
  if (!JAVA_SNAPPY_MAGIC.equals(bytes.subarray(0, JAVA_SNAPPY_MAGIC.length))) return uncompress(bytes);
  const blocks: Buffer[] = [];
  for (let at = JAVA_SNAPPY_HEADER_BYTES; at < bytes.length;) {
    const end = at + LENGTH_BYTES + bytes.readUInt32BE(at);
    blocks.push(uncompress(bytes.subarray(at + LENGTH_BYTES, end)));
    at = end;
  }
  return Buffer.concat(blocks);
}

/** Covers two gaps in @platformatic/kafka: xerial snappy with several blocks, and zstd before Node 22. */
export function decompress(bytes: Buffer, codecNumber: number): Buffer {
  const codec = CODECS[codecNumber];
  if (codec === "snappy") return unsnappy(bytes);
  const algorithm = library().compressionsAlgorithms[codec];
  const plain =
    algorithm.available === false
      ? (require("fzstd") as typeof fzstd).decompress(bytes)
      : algorithm.decompressSync(bytes);
  return Buffer.from(plain.buffer, plain.byteOffset, plain.length);
}
