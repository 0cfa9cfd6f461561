// The options that CSV has for DataFrames and tables, beyond those of `csvFile` and `saveAsCsvFile`.
import type { TableWriteSettings, WorkerReadSettings } from "../definition.js";
import { pickOptions, type TableOptions } from "../table-options.js";
import { compressionSuffix } from "../text-part.js";
import { checkDelimiter, CSV_OPTIONS, csvFormat, type CsvFormat } from "./options.js";
import { csvOutput, type CsvOutputFormat } from "./output-options.js";

export interface CsvTableRead extends WorkerReadSettings<CsvFormat> {
  /** Whether the job passed `header: true`. A header whose names differ from the schema's is then matched by position. */
  readonly isHeaderStated: boolean;
  readonly inferSchema: boolean;
}

export interface CsvTableWrite extends TableWriteSettings {
  readonly output: CsvOutputFormat;
}

const OUTPUT_OPTIONS = ["header", "delimiter", "escapeFormulas"];

/** `multiLine` is accepted for Spark's sake. The reader always allows a quoted field to span lines. */
export const TABLE_READ_OPTIONS = [...CSV_OPTIONS, "mode", "multiLine", "inferSchema"];
export const TABLE_WRITE_OPTIONS = [...OUTPUT_OPTIONS, "nullValue"];

export function tableReadSettings(owner: string, options: TableOptions): CsvTableRead {
  const { header, inferSchema } = options;
  return {
    format: { ...csvFormat(owner, pickOptions(options, CSV_OPTIONS)), isForSql: true, isPositional: true },
    isHeaderStated: header === true,
    inferSchema: inferSchema !== false,
  };
}

export function tableWriteSettings(owner: string, options: TableOptions): CsvTableWrite {
  const output = csvOutput(owner, pickOptions(options, [...OUTPUT_OPTIONS, "compression"]));
  // The null value is written without quotes, so it must not need any.
  const reserved = ['"', "\r", "\n", output.delimiter];
  const nullValue = options.nullValue ? checkDelimiter(`${owner}'s nullValue`, options.nullValue, reserved) : "";
  return { output: { ...output, nullValue }, extension: `.csv${compressionSuffix(output)}` };
}
