import type { WorkerHooks } from "../../../sql/files/format-hooks.js";
import { type ValueConverter, convertRow, textConverter } from "../../../sql/files/convert-values.js";
import { plainTextOf } from "../../../sql/files/value-text.js";
import { foldCase, type Schema } from "../../../sql/schema.js";
import type { Row } from "../../../sql/values.js";
import { unreadable } from "../../../storage/file-error.js";
import { show } from "../../../support/show.js";
import type { CsvOutputFormat } from "../output-options.js";
import type { CsvTableRead, CsvTableWrite } from "../table-options.js";

export const workerHooks: WorkerHooks<CsvTableRead, CsvTableWrite> = {
  rowReader(settings, schema, { path }) {
    const { format } = settings;
    if (schema) return { format: { ...format, schema: undefined, refine: csvRowConverter(path, schema, settings) } };
    return format.header || format.schema ? { format } : { format, rowOf: numberedFields };
  },
  rowWriter({ output }, schema) {
    const names = schema.map(({ name }) => name);
    const textsOf = schema.map(({ type }) => plainTextOf(type));
    const withColumns: CsvOutputFormat = { ...output, columns: names };
    return {
      output: withColumns,
      recordOf: (row) => names.map((name, at) => (row[name] === null ? null : textsOf[at](row[name] as never))),
    };
  },
};

function numberedFields(fields: readonly string[]): Row {
  const row: Row = {};
  for (let at = 0; at < fields.length; at++) row[`_c${at}`] = fields[at];
  return row;
}

/** Converts a row to the schema. Columns are matched by the header's names, or by position if there is no header. */
function csvRowConverter(
  path: string,
  schema: Schema,
  { nullValue, isHeaderStated }: CsvTableRead,
): (row: object, columns: readonly string[]) => unknown[] | string {
  const converters = schema.map(({ type }): ValueConverter => {
    const convert = textConverter(type);
    const isText = type.kind === "string";
    return (text) =>
      text === nullValue || (!isText && (text as string).trim() === "") ? null : convert(text as string);
  });
  let header: readonly string[] | undefined;
  let names: readonly string[] = [];
  return (row, columns) => {
    if (Array.isArray(row)) {
      while (row.length > schema.length && row.at(-1) === "") row.pop();
      if (row.length === schema.length) return convertRow(schema, row, converters);
      return `it has ${row.length} field${row.length === 1 ? "" : "s"}, but the schema has ${schema.length}`;
    }
    if (columns !== header) [header, names] = [columns, matchColumns(path, schema, columns, isHeaderStated)];
    return convertRow(
      schema,
      names.map((name) => (row as Row)[name]),
      converters,
    );
  };
}

function matchColumns(
  path: string,
  schema: Schema,
  columns: readonly string[],
  isHeaderStated: boolean,
): readonly string[] {
  const found = schema.map(({ name }) => columns.find((column) => foldCase(column) === foldCase(name)));
  const missing = schema[found.indexOf(undefined)];
  if (!missing) return found as string[];
  const isInOrder = columns.length === schema.length && found.every((name, at) => !name || name === columns[at]);
  if (isHeaderStated && isInOrder) return columns;
  const cure = isHeaderStated
    ? "Give the schema the header's names"
    : "Pass { header: false } if that row is data, or { header: true } to name the columns by position";
  throw unreadable(
    path,
    `the schema has the column ${show(missing.name)}, but its first row has ${show(columns)}. ${cure}`,
  );
}
