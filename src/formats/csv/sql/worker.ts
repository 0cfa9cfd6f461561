import { convertRow, fieldConverter, fieldHint, type ValueConverter } from "../../../sql/files/convert-values.js";
import type { WorkerHooks } from "../../../sql/files/format-hooks.js";
import { notatedKindOf } from "../../../sql/files/value-parsers.js";
import { plainTextOf } from "../../../sql/files/value-text.js";
import type { Schema } from "../../../sql/schema.js";
import { inferredConverter } from "../../../sql/text-inference/convert.js";
import { unreadable } from "../../../storage/file-error.js";
import { show } from "../../../support/show.js";
import { matchHeader } from "../header-match.js";
import type { CsvFormat } from "../options.js";
import type { CsvOutputFormat } from "../output-options.js";
import { type CsvTable, perTable } from "../table.js";
import type { CsvTableRead, CsvTableWrite } from "../table-options.js";
import type { InferredRead } from "./select-inferred.js";

/** Takes the fields of a row in its file's order. Returns its values in carrier form, or why it is bad. */
type RowConverter = (fields: unknown[]) => unknown[] | string;

export const workerHooks: WorkerHooks<CsvTableRead | InferredRead, CsvTableWrite> = {
  rowReader(settings, schema) {
    const { format } = settings;
    if ("fields" in settings) {
      return { format: { ...format, refine: perTable((table) => inferredRowConverter(table, settings)) } };
    }
    return { format: withDeclaredColumns(format, { ...settings, schema: schema! }) };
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

export interface DeclaredRead extends CsvTableRead {
  readonly schema: Schema;
}

/** Makes the reader convert each row to a schema. */
export function withDeclaredColumns(format: CsvFormat, read: DeclaredRead): CsvFormat {
  const refine = perTable((table) => declaredRowConverter(table, read.schema, read));
  return { ...format, schema: undefined, declaredNames: read.schema.map(({ name }) => name), refine };
}

/** A reference to `withDeclaredColumns` that a worker can load. */
export const declaredColumnsRefiner = (data: DeclaredRead): CsvFormat["refiner"] => ({
  moduleUrl: import.meta.url,
  name: withDeclaredColumns.name,
  data,
});

/** A column that csvFile's `schema` option names has been converted already. */
const carrierOfStated: ValueConverter = (value) => (value instanceof Date ? BigInt(value.getTime()) * 1000n : value);

function inferredRowConverter({ path, columns }: CsvTable, { format, names, fields }: InferredRead): RowConverter {
  const found = columns.length > 0 ? matchHeader(names, columns) : [...names.keys()];
  const stated = new Map(format.schema);
  const positions = fields.map(({ column }) => found[column]);
  const converters = fields.map((field) => {
    if (stated.has(names[field.column])) return carrierOfStated;
    const notation = field.notations.get(path) ?? format.notation;
    return inferredConverter(field, { notation, nullValue: format.nullValue }) as ValueConverter;
  });
  return (row) => {
    const values: unknown[] = [];
    for (let at = 0; at < converters.length; at++) {
      const field = positions[at] < 0 ? null : (row[positions[at]] ?? null);
      const value = field === null ? null : converters[at](field);
      if (value === undefined) return `it holds ${show(field)}, which was not there when the types were inferred`;
      values.push(value);
    }
    return values;
  };
}

/** Columns are matched by the header's names, or by position if there is no header. */
function declaredRowConverter(table: CsvTable, schema: Schema, { format, isHeaderStated }: CsvTableRead): RowConverter {
  const positions = format.header ? positionsIn(table, schema, isHeaderStated) : [...schema.keys()];
  const kinds: ReturnType<typeof notatedKindOf>[] = [];
  for (const [at, { type }] of schema.entries()) kinds[positions[at]] = notatedKindOf(type);
  const settings = { notation: table.notationFor(kinds), nullValue: format.nullValue };
  const converters = schema.map(({ type }): ValueConverter => {
    const convert = fieldConverter(type, settings);
    return (text) => (text === null ? null : convert(text as string));
  });
  return (row) => {
    if (format.header)
      return convertRow(
        schema,
        positions.map((position) => row[position]),
        converters,
        fieldHint,
      );
    while (row.length > schema.length && (row.at(-1) ?? "") === "") row.pop();
    if (row.length === schema.length) return convertRow(schema, row, converters, fieldHint);
    return `it has ${row.length} field${row.length === 1 ? "" : "s"}, but the schema has ${schema.length}`;
  };
}

function positionsIn({ path, columns }: CsvTable, schema: Schema, isHeaderStated: boolean): number[] {
  const found = matchHeader(
    schema.map(({ name }) => name),
    columns,
  );
  const missing = schema[found.indexOf(-1)];
  if (!missing) return found;
  const isInOrder = columns.length === schema.length && found.every((position, at) => position < 0 || position === at);
  if (isHeaderStated && isInOrder) return [...columns.keys()];
  const cure = isHeaderStated
    ? "Give the schema the header's names"
    : "Pass { header: false } if that row is data, or { header: true } to name the columns by position";
  throw unreadable(
    path,
    `the schema has the column ${show(missing.name)}, but its first row has ${show(columns)}. ${cure}`,
  );
}
