import { checkDelimiter } from "../../formats/csv/options.js";
import { csvOutput, type OutputFormat, textOutput } from "../../formats/index.js";
import { checkChoice } from "../../support/options.js";
import type { HiveDialect } from "./hive-text.js";
import { type FileFormat, HIVE_OPTIONS, hiveDialect, normalOptions, type Options, pick } from "./options.js";

/** How a file is written. It is plain data. */
export type Encoding =
  | { readonly kind: "parquet"; readonly compression: string }
  | { readonly kind: "avro"; readonly codec: (typeof AVRO_CODECS)[keyof typeof AVRO_CODECS] }
  | { readonly kind: "json"; readonly output: OutputFormat; readonly ignoreNullFields: boolean }
  | { readonly kind: "csv"; readonly output: OutputFormat; readonly nullValue: string }
  | { readonly kind: "text"; readonly output: OutputFormat }
  | { readonly kind: "hive-text"; readonly output: OutputFormat; readonly dialect: HiveDialect };

const PARQUET_CODECS = ["snappy", "zstd", "gzip", "lz4_raw", "none"];
const AVRO_CODECS = {
  snappy: "snappy",
  deflate: "deflate",
  zstandard: "zstandard",
  zstd: "zstandard",
  none: "null",
} as const;
const CSV_WRITE_OPTIONS = ["header", "delimiter", "escapeFormulas"];

const KNOWN: Record<FileFormat, readonly string[]> = {
  parquet: [],
  avro: [],
  json: ["ignoreNullFields"],
  csv: [...CSV_WRITE_OPTIONS, "nullValue"],
  text: ["recordDelimiter"],
  "hive-text": HIVE_OPTIONS,
};

/** A table keeps one set of options, for reading and for writing. These say nothing of what a file holds. */
const FOR_READING = ["inferSchema", "multiLine", "mergeSchema", "onBadRecord", "maxRecordSize"];

export function encodingOf(owner: string, format: FileFormat, given: Options): Encoding {
  const options = normalOptions(owner, given, ["compression", ...KNOWN[format], ...FOR_READING]);
  const isPlain = options.compression === "uncompressed" || options.compression === "null";
  const compression = isPlain ? "none" : options.compression;
  const codecOf = <Codec>(choices: readonly Codec[]): Codec =>
    checkChoice(`${owner}'s compression`, compression ?? choices[0], choices);
  const own = (...names: string[]): Options => ({ ...pick(options, names), compression });
  switch (format) {
    case "parquet":
      return { kind: format, compression: codecOf(PARQUET_CODECS) };
    case "avro":
      return { kind: format, codec: AVRO_CODECS[codecOf(Object.keys(AVRO_CODECS) as (keyof typeof AVRO_CODECS)[])] };
    case "json":
      return { kind: format, output: textOutput(owner, own()), ignoreNullFields: options.ignoreNullFields !== false };
    case "csv":
      return {
        kind: format,
        output: csvOutput(owner, own(...CSV_WRITE_OPTIONS)),
        nullValue: nullValueOf(owner, options),
      };
    case "text":
      return { kind: format, output: textOutput(owner, own("recordDelimiter")) };
    case "hive-text":
      return { kind: format, output: textOutput(owner, own()), dialect: hiveDialect(owner, options) };
  }
}

/** It is written without quotes, so it must not need any. */
function nullValueOf(owner: string, { nullValue, delimiter = "," }: Options): string {
  return nullValue ? checkDelimiter(`${owner}'s nullValue`, nullValue, ['"', "\r", "\n", delimiter as string]) : "";
}

/** What follows the number of a part in its name. */
export function extensionOf(encoding: Encoding): string {
  if (encoding.kind === "avro") return ".avro";
  if (encoding.kind === "parquet") {
    const { compression } = encoding;
    return compression === "none" ? ".parquet" : `.${compression.replace("gzip", "gz").replace("_", "")}.parquet`;
  }
  const isGzip = encoding.output.kind !== "avro" && encoding.output.compression === "gzip";
  return `.${encoding.kind === "json" || encoding.kind === "csv" ? encoding.kind : "txt"}${isGzip ? ".gz" : ""}`;
}
