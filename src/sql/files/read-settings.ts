import {
  AVRO_OPTIONS,
  avroFormat,
  CSV_OPTIONS,
  csvFormat,
  type Format,
  JSON_OPTIONS,
  jsonFormat,
  TEXT_OPTIONS,
  textFormat,
} from "../../formats/index.js";
import { checkChoice, checkText } from "../../support/options.js";
import type { HiveDialect } from "./hive-text.js";
import { type FileFormat, HIVE_OPTIONS, hiveDialect, normalOptions, type Options, pick } from "./options.js";
import type { CsvFitting } from "./typed-rows.js";

/** How the workers read a file. It is plain data. */
export interface Decoding {
  readonly format: Format;
  readonly csv?: CsvFitting & { readonly inferSchema: boolean };
  readonly hive?: HiveDialect;
}

export interface ReadSettings {
  readonly basePath: string | undefined;
  /** DuckDB reads Parquet itself, so that has none. */
  readonly decoding: Decoding | undefined;
}

/** `multiLine` and `mergeSchema` are accepted and change nothing, since the readers always do both. */
const KNOWN: Record<FileFormat, readonly string[]> = {
  parquet: ["mergeSchema"],
  json: [...JSON_OPTIONS, "mode", "multiLine"],
  csv: [...CSV_OPTIONS, "mode", "multiLine", "inferSchema", "nullValue", "escape"],
  avro: AVRO_OPTIONS,
  text: TEXT_OPTIONS,
  "hive-text": [...TEXT_OPTIONS, ...HIVE_OPTIONS],
};

export function readSettingsOf(owner: string, format: FileFormat, given: Options): ReadSettings {
  // A table keeps one set of options, for reading and for writing.
  const options = normalOptions(owner, given, [...KNOWN[format], "basePath", "compression"]);
  const basePath = options.basePath === undefined ? undefined : checkText(`${owner}'s basePath`, options.basePath);
  return { basePath, decoding: decodingOf(owner, format, withBadRecordMode(owner, options)) };
}

function withBadRecordMode(owner: string, options: Options): Options {
  if (options.mode === undefined) return options;
  const mode = checkChoice(`${owner}'s mode`, options.mode, ["failfast", "dropmalformed"]);
  return { onBadRecord: mode === "failfast" ? "fail" : "skip", ...options };
}

function decodingOf(owner: string, format: FileFormat, options: Options): Decoding | undefined {
  switch (format) {
    case "parquet":
      return undefined;
    case "json":
      return { format: jsonFormat(owner, pick(options, JSON_OPTIONS)) };
    case "avro":
      return { format: avroFormat(owner, pick(options, AVRO_OPTIONS)) };
    case "text":
      return { format: textFormat(owner, pick(options, TEXT_OPTIONS)) };
    case "hive-text":
      return { format: textFormat(owner, pick(options, TEXT_OPTIONS)), hive: hiveDialect(owner, options) };
    case "csv": {
      const { nullValue = "", header, inferSchema, escape, quote = '"' } = options;
      if (escape !== undefined) checkChoice(`A quote is escaped by doubling it, so ${owner}'s escape`, escape, [quote]);
      const csv = {
        nullValue: nullValue as string,
        isHeaderStated: header === true,
        inferSchema: inferSchema !== false,
      };
      return { format: csvFormat(owner, pick(options, CSV_OPTIONS)), csv };
    }
  }
}
