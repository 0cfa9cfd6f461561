import { type Chunks, CR, LF, peek } from "../formats/chunks.js";
import { streamDecoder } from "../formats/encoding.js";
import { endsLinesWithCr, HEAD_BYTES, wideCharsetOf } from "./file-type.js";

/** Converts mail that an editor saved in UTF-16 or with CR line ends to UTF-8 and LF, which the parsers expect. */
export async function normalizeEncoding(source: Chunks): Promise<{ head: Buffer; chunks: Chunks }> {
  let bytes = await peek(asAsync(source), HEAD_BYTES);
  const charset = wideCharsetOf(bytes.head);
  if (charset) bytes = await peek(asUtf8(bytes.chunks, charset), HEAD_BYTES);
  return endsLinesWithCr(bytes.head) ? peek(withLineFeeds(bytes.chunks), HEAD_BYTES) : bytes;
}

async function* asAsync(chunks: Chunks): AsyncGenerator<Buffer> {
  yield* chunks;
}

async function* asUtf8(chunks: Chunks, charset: string): AsyncGenerator<Buffer> {
  const decoder = streamDecoder(charset);
  for await (const chunk of chunks) yield Buffer.from(decoder.write(chunk));
  yield Buffer.from(decoder.end() ?? "");
}

async function* withLineFeeds(chunks: Chunks): AsyncGenerator<Buffer> {
  for await (const chunk of chunks) yield Buffer.from(chunk.map((byte) => (byte === CR ? LF : byte)));
}
