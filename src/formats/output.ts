import { createRequire } from "node:module";
import type * as zlib from "node:zlib";
import { storageFor } from "../storage/index.js";
import { checkChoice, checkOptions } from "../support/options.js";
import { KIB } from "../support/units.js";
import { jsonText, recordText } from "./record-text.js";

/** How an output directory is written. */
export interface OutputOptions {
  /** `"gzip"` compresses each part, and names it `part-00000.gz`. The default is `"none"`. */
  readonly compression?: "gzip" | "none";
}

/** How to turn records into a file. It is plain data, so it travels to workers. */
export type OutputFormat = { readonly compression: "gzip" | "none" } & { readonly kind: "text" | "json" };

export interface PartWriter {
  add(record: unknown): void;
  /** Returns the name to publish this attempt by. */
  finish(): string;
  /** Removes what was written. It is safe after any failure, and never throws. */
  abort(): void;
}

const PLAIN_BUFFER_CHARS = 64 * KIB;
/** Each flush is a gzip member of its own, and small members compress badly. */
const GZIP_BUFFER_CHARS = 512 * KIB;

function compressionOf(owner: string, { compression = "none" }: OutputOptions): "gzip" | "none" {
  return checkChoice(`${owner}'s compression`, compression, ["gzip", "none"]);
}

/** One line for each record, as `recordText` gives it. */
export function textOutput(owner: string, options: OutputOptions = {}): OutputFormat {
  checkOptions(owner, options, ["compression"]);
  return { kind: "text", compression: compressionOf(owner, options) };
}

/** One line of JSON for each record. */
export function jsonOutput(owner: string, options: OutputOptions = {}): OutputFormat {
  checkOptions(owner, options, ["compression"]);
  return { kind: "json", compression: compressionOf(owner, options) };
}

export function openPart(stagingPath: string, partition: number, attempt: number, format: OutputFormat): PartWriter {
  const isGzip = format.compression === "gzip";
  const gzip = isGzip ? (createRequire(import.meta.url)("node:zlib") as typeof zlib).gzipSync : undefined;
  const bufferChars = isGzip ? GZIP_BUFFER_CHARS : PLAIN_BUFFER_CHARS;
  const lineOf = format.kind === "text" ? recordText : jsonText;
  const name = `part-${String(partition).padStart(5, "0")}${isGzip ? ".gz" : ""}`;
  const file = storageFor(stagingPath).createPart(stagingPath, name, attempt);
  let buffered = "";

  function flush(): void {
    const bytes = Buffer.from(buffered);
    buffered = "";
    file.write(gzip ? gzip(bytes) : bytes);
  }

  return {
    add(record) {
      buffered += `${lineOf(record)}\n`;
      if (buffered.length >= bufferChars) flush();
    },
    finish() {
      // Also with nothing buffered, since a file of no bytes is not valid gzip.
      flush();
      return file.finish();
    },
    abort: () => file.abort(),
  };
}
