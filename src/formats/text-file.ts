import { type FileRange, type RandomAccessFile, storageFor } from "../storage/index.js";
import type { Warn } from "../support/errors.js";
import { checkIsText } from "./binary.js";
import { type Chunks, peek, readChunks, readTransientChunks } from "./chunks.js";
import { decompress } from "./codecs/index.js";
import { type Charset, charsetOf, isUtf8Charset } from "./encoding.js";
import type { ReadSettings } from "./format.js";
import { LineDecoder } from "./line-decoder.js";
import type { RecordStarts } from "./record-starts.js";
import { type Compression, HEAD_BYTES, sniff } from "./sniff.js";

/** The text of one chunk, in the segments that a LineDecoder returns. */
export interface TextChunk {
  readonly segments: readonly string[];
  /** In place of segments, for a reader that prefers bytes: valid UTF-8 that ends at a line end. */
  readonly utf8?: Buffer;
  /** After decompression. */
  readonly byteCount: number;
}

/** An open file that is read as text. Its compression and its character set are detected from its head. */
export interface TextFile {
  readonly range: FileRange;
  readonly raw: RandomAccessFile;
  readonly compression: Compression | undefined;
  readonly charset: Charset;
  /** Both positions count stored bytes, and lie where a line, or a compressed stream, begins. */
  text(start: number, end: number, prefersBytes?: () => boolean, starts?: RecordStarts): AsyncIterable<TextChunk>;
  close(): Promise<void>;
}

export async function openTextFile(range: FileRange, settings: ReadSettings, warn: Warn): Promise<TextFile> {
  const { path } = range;
  const raw = storageFor(path).open(range);
  let decompressed: AsyncGenerator<Buffer> | undefined;

  async function close(): Promise<void> {
    // A codec that reads ahead must stop before the file closes.
    await decompressed?.return(undefined);
    raw.close();
  }

  try {
    const storedHead = raw.read(0, Math.min(range.end, HEAD_BYTES));
    const { compression } = sniff(storedHead);
    decompressed = compression && decompress(compression, raw, { ...range, start: 0 });
    const peeked = decompressed && (await peek(decompressed, HEAD_BYTES));
    const head = peeked?.head ?? storedHead;
    const charset = charsetOf(head, settings.encoding);
    checkIsText(path, head, charset, warn);

    let unread = peeked?.chunks;
    function chunksOf(start: number, end: number): Chunks {
      // The decoders of other character sets may keep a chunk.
      if (!compression && isUtf8Charset(charset)) return readTransientChunks(raw, start, end);
      if (!compression || start >= end) return readChunks(raw, start, end);
      if (!unread || start > 0 || end < range.end) return decompress(compression, raw, { path, start, end });
      // Continue the stream that read the head, so that a small file is not decompressed twice.
      const chunks = unread;
      unread = undefined;
      return chunks;
    }

    const text = (
      start: number,
      end: number,
      prefersBytes?: () => boolean,
      starts?: RecordStarts,
    ): AsyncIterable<TextChunk> =>
      decodeChunks(
        chunksOf(start, end),
        start === 0 ? charset.markBytes : 0,
        decoderFor(path, charset, settings, warn, starts),
        prefersBytes,
      );
    return { range, raw, compression, charset, text, close };
  } catch (error) {
    await close();
    throw error;
  }
}

export function decoderFor(
  origin: string,
  charset: Charset,
  settings: ReadSettings,
  warn: Warn,
  starts?: RecordStarts,
): LineDecoder {
  let hasWarned = false;
  const onFallback = (): void => {
    if (hasWarned) return;
    hasWarned = true;
    warn(
      `${origin} has lines that are not valid UTF-8, which were read as windows-1252. ` +
        `Name the character set with the encoding option.`,
    );
  };
  return new LineDecoder(charset, settings.maxRecordBytes, onFallback, starts);
}

export async function* decodeChunks(
  chunks: Chunks,
  skipBytes: number,
  decoder: LineDecoder,
  prefersBytes?: () => boolean,
): AsyncGenerator<TextChunk> {
  for await (const chunk of chunks) {
    const text = decoder.write(skipBytes > 0 ? chunk.subarray(skipBytes) : chunk, prefersBytes?.() ?? false);
    const byteCount = chunk.length;
    yield Array.isArray(text) ? { segments: text, byteCount } : { segments: [], utf8: text, byteCount };
    skipBytes -= Math.min(skipBytes, chunk.length);
  }
  const segments = decoder.end();
  if (segments.length > 0) yield { segments, byteCount: 0 };
}
