import type { FileFormat, TableWriteSettings, WorkerReadSettings } from "../definition.js";
import { isUtf8Charset, streamDecoder } from "../encoding.js";
import { scanLines } from "../framing/scanner.js";
import { jsonText } from "../record-text.js";
import { splittableCharset } from "../span.js";
import { pickOptions } from "../table-options.js";
import { textOutput, type TextOutputFormat } from "../text/options.js";
import { compressionSuffix, openTextPart, type TextPartFormat } from "../text-part.js";
import { scanJson } from "./boundaries.js";
import { detectLayout } from "./layout.js";
import { JSON_OPTIONS, jsonFormat, type JsonFormat } from "./options.js";

export type JsonTableRead = WorkerReadSettings<JsonFormat>;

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
    openWriter: async (format, createFile, onBadRecord) =>
      openTextPart(format, { encode: (record) => `${jsonText(record)}\n` }, createFile, onBadRecord),
    boundaryScanner: ({ layout }) => (layout === undefined ? scanJson : layout === "lines" ? scanLines : undefined),
    async loadLineParser() {
      const { addJsonRecord } = await import("./value.js");
      return { parseLine: (line, format, into) => addJsonRecord(line, 0, format, into) };
    },
  },
  dataFrame: {
    // `multiLine` is accepted for Spark's sake. The reader always allows a record to span lines.
    readOptions: [...JSON_OPTIONS, "mode", "multiLine"],
    writeOptions: ["ignoreNullFields"],
    booleanOptions: ["multiLine", "ignoreNullFields"],
    integerOptions: ["maxDepth"],
    streamWriteOptions: { ignoreNullFields: false },
    readSettings: (owner, options): JsonTableRead => ({
      format: jsonFormat(owner, pickOptions(options, JSON_OPTIONS)),
    }),
    writeSettings(owner, options): JsonTableWrite {
      const output = textOutput(owner, pickOptions(options, ["compression"]));
      const ignoreNullFields = options.ignoreNullFields !== false;
      return { output, ignoreNullFields, extension: `.json${compressionSuffix(output)}` };
    },
    loadDriver: () => import("./sql/driver.js"),
    loadWorker: () => import("./sql/worker.js"),
  },
  cli: {
    flags: ["encoding"],
    values: "json",
    formatOf: ({ encoding }) => jsonFormat("JSON", { encoding, onBadRecord: "skip" }),
  },
};

/** Only JSON Lines can be split, since no other layout lets a reader find a record from the middle of the file. */
function canSplit(format: JsonFormat, head: Buffer, path: string): boolean {
  const charset = splittableCharset(head, format.encoding);
  if (!charset) return false;
  if (format.layout) return format.layout === "lines";
  const body = head.subarray(charset.markBytes);
  const text = isUtf8Charset(charset) ? body.toString() : streamDecoder(charset.name!).write(body);
  const { layout, isCertain } = detectLayout(text, path);
  return layout === "lines" && isCertain;
}
