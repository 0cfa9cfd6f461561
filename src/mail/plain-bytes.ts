import { type Chunks, CR, LF, peek } from "../formats/chunks.js";
import { streamDecoder } from "../formats/encoding.js";
import { endsLinesWithCr, HEAD_BYTES, wideCharsetOf } from "./kind.js";

/** Mail as an editor may have saved it, in UTF-16 or with CR for line ends, becomes what the parsers expect. */
export async function asPlainBytes(source: Chunks): Promise<{ head: Buffer; chunks: Chunks }> {
  let bytes = await peek(inOrder(source), HEAD_BYTES);
  const charset = wideCharsetOf(bytes.head);
  if (charset) bytes = await peek(asUtf8(bytes.chunks, charset), HEAD_BYTES);
  return endsLinesWithCr(bytes.head) ? peek(withLineFeeds(bytes.chunks), HEAD_BYTES) : bytes;
}

async function* inOrder(chunks: Chunks): AsyncGenerator<Buffer> {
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
