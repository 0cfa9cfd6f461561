import { avro } from "./avro/index.js";
import { csv } from "./csv/index.js";
import type { FileFormat, RecordSupport } from "./definition.js";
import type { Format, OutputFormat } from "./format.js";
import { hiveText } from "./hive-text/index.js";
import { json } from "./json/index.js";
import { parquet } from "./parquet/index.js";
import { text } from "./text/index.js";

/** Every file format. Errors list them in this order, and detection by content takes the first that matches. */
// prettier-ignore
export const FILE_FORMATS: readonly FileFormat[] = [
  parquet,
  json,
  csv,
  avro,
  text,
  hiveText,
];

export const FORMAT_NAMES = FILE_FORMATS.map(({ name }) => name);

/** The formats that SQL can name in `USING csv` and in ``csv.`path` ``. */
export const DATA_SOURCE_NAMES = FILE_FORMATS.filter(({ dataFrame }) => !dataFrame.isHiveSerde).map(({ name }) => name);

/** For a DataFrame or a table that names no format, as in Spark. */
export const DEFAULT_FORMAT = parquet.name;

/** `name` has already been checked against `FORMAT_NAMES`. */
export function formatNamed(name: string): FileFormat {
  const found = FILE_FORMATS.find((format) => format.name === name);
  if (!found) throw new Error(`There is no file format ${name}.`);
  return found;
}

export function recordSupportOf({ kind }: Format | OutputFormat): RecordSupport<Format, OutputFormat> {
  const { records } = formatNamed(kind);
  if (!records) throw new Error(`The format ${kind} has no reader or writer of records.`);
  return records;
}
