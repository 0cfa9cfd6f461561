// The writer that all text formats share: it buffers encoded records, and gzips them if asked.
import { createRequire } from "node:module";
import type * as zlib from "node:zlib";
import type { PartFile } from "../storage/index.js";
import { checkChoice } from "../support/options.js";
import { KIB } from "../support/units.js";
import type { OutputFormat } from "./format.js";
import type { OnBadRecord, PartWriter } from "./output.js";

/** How an output directory is written. */
export interface OutputOptions {
  /** `"gzip"` compresses each part, and names it `part-00000.gz`. The default is `"none"`. */
  readonly compression?: "gzip" | "none";
}

export interface TextPartFormat extends OutputFormat {
  readonly compression: "gzip" | "none";
}

export interface RecordEncoder {
  /** What a part begins with, even if it gets no record. */
  start?(): string;
  /** The record's text, with whatever ends it. */
  encode(record: unknown): string;
}

const PLAIN_BUFFER_CHARS = 64 * KIB;
/** Each flush is a gzip member of its own, and small members compress badly. */
const GZIP_BUFFER_CHARS = 512 * KIB;

export function compressionOf(owner: string, { compression = "none" }: OutputOptions): "gzip" | "none" {
  return checkChoice(`${owner}'s compression`, compression, ["gzip", "none"]);
}

export const compressionSuffix = ({ compression }: TextPartFormat): string => (compression === "gzip" ? ".gz" : "");

export function openTextPart(
  format: TextPartFormat,
  encoder: RecordEncoder,
  createFile: (extension: string) => PartFile,
  onBadRecord: OnBadRecord,
): PartWriter {
  const isGzip = format.compression === "gzip";
  const gzip = isGzip ? (createRequire(import.meta.url)("node:zlib") as typeof zlib).gzipSync : undefined;
  const bufferChars = isGzip ? GZIP_BUFFER_CHARS : PLAIN_BUFFER_CHARS;
  const file = createFile(compressionSuffix(format));
  let buffered = encoder.start?.() ?? "";

  function flush(): void {
    const bytes = Buffer.from(buffered);
    buffered = "";
    file.write(gzip ? gzip(bytes) : bytes);
  }

  return {
    add(record) {
      try {
        buffered += encoder.encode(record);
      } catch (error) {
        onBadRecord(record, error);
      }
      if (buffered.length >= bufferChars) flush();
    },
    flush,
    finish() {
      // Flush even if nothing is buffered, since an empty file is not valid gzip.
      flush();
      return file.finish();
    },
    abort: () => file.abort(),
  };
}
