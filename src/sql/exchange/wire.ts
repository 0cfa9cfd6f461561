// Rows pass between DuckDB and the workers as columns of five kinds, and a nested value as JSON in a column of text.
// This file has the SQL that converts to and from them.
import { quoteIdentifier, quoteLiteral } from "../quote.js";
import { duckDbTypeOf, FILLER_FIELD, unnamedField, type DataType, type Schema } from "../schema.js";
import type { Storage } from "./parquet/format.js";

export const isNested = (kind: string): boolean => kind === "array" || kind === "map" || kind === "struct";

export function storageOf(kind: DataType["kind"] | "integer"): Storage {
  switch (kind) {
    case "void":
    case "boolean":
      return "boolean";
    case "float":
    case "double":
      return "double";
    case "binary":
      return "bytes";
    case "string":
    case "decimal":
    case "hugeint":
      return "text";
    default:
      return isNested(kind) ? "text" : "int64";
  }
}

/**
 * The column that holds an inferred field's values. A field of integers that widens goes on in a second column, because
 * DuckDB misapplies a filter to a column whose type differs between files.
 */
export const inferredColumnName = (field: string, storage: Storage): string => `${field}:${storage}`;

const STORAGE_TYPES: Readonly<Record<Storage, string>> = {
  boolean: "BOOLEAN",
  int64: "BIGINT",
  double: "DOUBLE",
  text: "VARCHAR",
  bytes: "BLOB",
};

/** The type that a worker's column is first read as. */
export const columnTypeOf = (type: DataType): string => duckDbTypeOf(type.kind === "binary" ? type : wireTypeOf(type));

/** The SQL that reads a worker's column as its `columnTypeOf`. */
export function fromStorage(sql: string, type: DataType): string {
  if (!isNested(type.kind)) return `CAST(${sql} AS ${columnTypeOf(type)})`;
  // DuckDB pushes a filter down by copying the expression of its column, and would parse the text again for each field
  // that a conversion names. It does not copy a volatile expression.
  return `from_json(CASE WHEN random() < 2 THEN ${sql} END, ${quoteLiteral(JSON.stringify(columnTypeOf(type)))})`;
}

/** The SQL that decodes a value of its `columnTypeOf`. */
export const fromColumn = (sql: string, type: DataType): string => (type.kind === "binary" ? sql : fromWire(sql, type));

/** The SQL that makes a column for a worker to read. A date or a timestamp is in microseconds. */
export function toStorage(sql: string, type: DataType): string {
  if (isNested(type.kind)) return `CAST(to_json(${toWire(sql, type)}) AS VARCHAR)`;
  if (type.kind === "date" || type.kind === "timestamp") return `epoch_us(${sql})`;
  return `CAST(${sql} AS ${STORAGE_TYPES[storageOf(type.kind)]})`;
}

/** The type that DuckDB reads a worker's JSON as. */
function wireTypeOf(type: DataType): DataType {
  switch (type.kind) {
    case "void":
      return { kind: "boolean" };
    case "date":
    case "timestamp":
      return { kind: "bigint" };
    case "binary":
    case "decimal":
    case "hugeint":
      return { kind: "string" };
    case "array":
      return { kind: "array", element: wireTypeOf(type.element) };
    case "map":
      return wireTypeOf(entriesOf(type));
    case "struct":
      return { kind: "struct", fields: type.fields.map((field) => ({ ...field, type: wireTypeOf(field.type) })) };
    default:
      return type;
  }
}

/** A map is sent as a list of entries, since its keys need not be strings. */
export function entriesOf({ key, value }: Extract<DataType, { kind: "map" }>): DataType {
  const fields = [
    { name: "key", type: key },
    { name: "value", type: value },
  ];
  return { kind: "array", element: { kind: "struct", fields } };
}

/**
 * Each level of nested lists doubles the time that DuckDB takes to bind a conversion, so one record could hang a
 * stream.
 */
export const MAX_STREAMED_LIST_DEPTH = 16;

export function listDepthOf(type: DataType): number {
  if (type.kind === "array") return 1 + listDepthOf(type.element);
  if (type.kind === "map") return listDepthOf(entriesOf(type));
  return type.kind === "struct" ? type.fields.reduce((most, field) => Math.max(most, listDepthOf(field.type)), 0) : 0;
}

type Conversion = (sql: string, type: DataType, depth: number) => string;

/** The SQL that decodes a value that a worker wrote. A date or a timestamp is in microseconds. */
function fromWire(sql: string, type: DataType, depth = 0): string {
  switch (type.kind) {
    case "void":
      return "NULL";
    case "timestamp":
      return `make_timestamp(${sql})`;
    case "date":
      return `CAST(make_timestamp(${sql}) AS DATE)`;
    case "binary":
      return `from_base64(${sql})`;
    case "decimal":
    case "hugeint":
      return `CAST(${sql} AS ${duckDbTypeOf(type)})`;
    case "map":
      return `map_from_entries(${fromWire(sql, entriesOf(type), depth)})`;
    default:
      return convertInside(sql, type, depth, fromWire);
  }
}

/** The SQL that encodes a value as JSON for a worker to read. */
function toWire(sql: string, type: DataType, depth = 0): string {
  switch (type.kind) {
    case "date":
    case "timestamp":
      return `CAST(epoch_us(${sql}) AS VARCHAR)`;
    case "binary":
      return `to_base64(${sql})`;
    case "float":
      return `CAST(CAST(${sql} AS DOUBLE) AS VARCHAR)`;
    // Sent as text, because JSON.parse rounds long numbers and rejects NaN. A "string" may be a type that Spark lacks,
    // such as UUID.
    case "bigint":
    case "hugeint":
    case "double":
    case "decimal":
    case "string":
      return `CAST(${sql} AS VARCHAR)`;
    case "map":
      return toWire(`map_entries(${sql})`, entriesOf(type), depth);
    default:
      return convertInside(sql, type, depth, toWire);
  }
}

/** Applies a conversion to the items of an array or the fields of a struct. Returns `sql` itself if none needs it. */
export function convertInside(sql: string, type: DataType, depth: number, convert: Conversion): string {
  if (type.kind === "array") {
    const item = `millrace_item_${depth}`;
    const converted = convert(item, type.element, depth + 1);
    return converted === item ? sql : `list_transform(${sql}, lambda ${item}: ${converted})`;
  }
  if (type.kind !== "struct") return sql;
  const fieldAt = (index: number): string => `struct_extract_at(${sql}, ${index + 1})`;
  const fields = type.fields.map(({ name, type }, index) => ({ name, sql: convert(fieldAt(index), type, depth) }));
  if (fields.length === 0) fields.push({ name: FILLER_FIELD, sql: "true" });
  if (fields.every((field, index) => field.sql === fieldAt(index) && field.name !== unnamedField(index))) return sql;
  const packed = fields.map((field) => `${quoteIdentifier(field.name)} := ${field.sql}`).join(", ");
  return `CASE WHEN ${sql} IS NOT NULL THEN struct_pack(${packed}) END`;
}

/** The list of a SELECT that converts every column. */
export function convertColumns(schema: Schema, convert: Conversion): string {
  return schema
    .map(({ name, type }) => `${convert(quoteIdentifier(name), type, 0)} AS ${quoteIdentifier(name)}`)
    .join(", ");
}
