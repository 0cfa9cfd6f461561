import type { FileFormat, TableWriteSettings, WorkerReadSettings } from "../definition.js";
import { isUtf8Charset, streamDecoder } from "../encoding.js";
import { checkNotation, DATE_OPTIONS, type Notation } from "../notation/options.js";
import { jsonText } from "../record-text.js";
import { splittableCharset } from "../span.js";
import { pickOptions } from "../table-options.js";
import { textOutput, type TextOutputFormat } from "../text/options.js";
import { compressionSuffix, openTextPart, type TextPartFormat } from "../text-part.js";
import { scanJson } from "./boundaries.js";
import { detectLayout } from "./layout.js";
import { JSON_OPTIONS, jsonFormat, type JsonFormat } from "./options.js";

export interface JsonTableRead extends WorkerReadSettings<JsonFormat> {
  /** How the strings that a schema calls dates and timestamps are written. */
  readonly dates: Notation;
}

export interface JsonTableWrite extends TableWriteSettings {
  /** Rows are encoded by their SQL types, and then written as lines of text. */
  readonly output: TextOutputFormat;
  readonly ignoreNullFields: boolean;
}

export const json: FileFormat<JsonFormat, TextPartFormat> = {
  name: "json",
  title: "JSON",
  extensions: ["json", "jsonl"],
  otherExtensions: ["ndjson"],
  matchesFirstLine: (line) => /^\s*(\[\s*)?(\{\s*("|\}|$)|$)/.test(line),
  records: {
    canSplit,
    loadReader: () => import("./reader.js"),
    loadLetterParser: () => import("./letter.js"),
    openWriter: async (format, createFile, onBadRecord) =>
      openTextPart(format, { encode: (record) => `${jsonText(record)}\n` }, createFile, onBadRecord),
    boundaryScanner: (format) => (format.layout === "array" ? undefined : (raw) => scanJson(raw, format)),
    withFields: (format, fields) => ({ ...format, fields }),
    async loadLineParser() {
      return (await import("./messages.js")).messageParser();
    },
  },
  dataFrame: {
    // `multiLine` is accepted for Spark's sake. The reader always allows a record to span lines.
    readOptions: [...JSON_OPTIONS, ...DATE_OPTIONS, "mode", "multiLine"],
    writeOptions: ["ignoreNullFields"],
    booleanOptions: ["multiLine", "ignoreNullFields"],
    integerOptions: ["maxDepth"],
    streamWriteOptions: { ignoreNullFields: false },
    readSettings: (owner, options): JsonTableRead => ({
      dates: pickOptions({ ...checkNotation(owner, pickOptions(options, DATE_OPTIONS)) }, DATE_OPTIONS),
      format: {
        ...jsonFormat(owner, pickOptions(options, JSON_OPTIONS)),
        keepsDeepValues: options.maxDepth === undefined,
      },
    }),
    writeSettings(owner, options): JsonTableWrite {
      const output = textOutput(owner, pickOptions(options, ["compression"]));
      const ignoreNullFields = options.ignoreNullFields !== false;
      return { output, ignoreNullFields, extension: `.json${compressionSuffix(output)}` };
    },
    loadDriver: () => import("./sql/driver.js"),
    loadWorker: () => import("./sql/worker.js"),
    loadChecker: () => import("./sql/check-split.js"),
  },
  cli: {
    flags: ["encoding", "recordPath"],
    values: "json",
    formatOf: ({ encoding, recordPath }): JsonFormat => ({
      ...jsonFormat("JSON", { encoding, recordPath, onBadRecord: "skip" }),
      keepsDeepValues: true,
    }),
  },
};

/** Only JSON Lines is split. If the reader finds another layout in more of the file, one split reads all of it. */
function canSplit(format: JsonFormat, head: Buffer, path: string): boolean {
  const charset = splittableCharset(head, format.encoding);
  if (!charset) return false;
  if (format.layout) return format.layout === "lines";
  const body = head.subarray(charset.markBytes);
  const text = isUtf8Charset(charset) ? body.toString() : streamDecoder(charset.name!).write(body);
  return detectLayout(text, format, path).layout === "lines";
}
