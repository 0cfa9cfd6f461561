// Rows pass between DuckDB and the workers as lines of JSON. This file has the SQL that converts the types that JSON
// lacks.
import { quoteIdentifier } from "../quote.js";
import { duckDbTypeOf, FILLER_FIELD, unnamedField, type DataType, type Schema } from "../schema.js";

/** The type that DuckDB reads a worker's JSON as. */
export function wireTypeOf(type: DataType): DataType {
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

/** The SQL that decodes a value that a worker wrote. */
export function fromWire(sql: string, type: DataType, depth = 0): string {
  switch (type.kind) {
    case "void":
      return "NULL";
    case "timestamp":
      return `epoch_ms(${sql})`;
    case "date":
      return `CAST(epoch_ms(${sql}) AS DATE)`;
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

/** The SQL that encodes a value for a worker to read. */
export function toWire(sql: string, type: DataType, depth = 0): string {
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
