// Types as plain data, under Spark's names.
import { quoteIdentifier } from "./quote.js";

export { parseSchema, parseType } from "./ddl.js";

/** For each simple type: DuckDB's name, Spark's in DDL, and Spark's in `printSchema`. */
const SIMPLE_TYPES = {
  void: ['"NULL"', "void", "void"],
  boolean: ["BOOLEAN", "boolean", "boolean"],
  tinyint: ["TINYINT", "tinyint", "byte"],
  smallint: ["SMALLINT", "smallint", "short"],
  int: ["INTEGER", "int", "integer"],
  bigint: ["BIGINT", "bigint", "long"],
  // 128 bits. It is what DuckDB sums integers into, where Spark has a long.
  hugeint: ["HUGEINT", "bigint", "long"],
  float: ["FLOAT", "float", "float"],
  double: ["DOUBLE", "double", "double"],
  string: ["VARCHAR", "string", "string"],
  binary: ["BLOB", "binary", "binary"],
  date: ["DATE", "date", "date"],
  timestamp: ["TIMESTAMP", "timestamp", "timestamp"],
} as const;

export type SimpleKind = keyof typeof SIMPLE_TYPES;

export type DataType =
  | { readonly kind: SimpleKind }
  | { readonly kind: "decimal"; readonly precision: number; readonly scale: number }
  | { readonly kind: "array"; readonly element: DataType }
  | { readonly kind: "map"; readonly key: DataType; readonly value: DataType }
  | { readonly kind: "struct"; readonly fields: Schema };

export interface Field {
  readonly name: string;
  readonly type: DataType;
}

/** The columns of a table, or the fields of a struct. Any of them may hold nulls. */
export type Schema = readonly Field[];

/** DuckDB has no empty struct, so an empty struct gets this placeholder field, which is hidden from users. */
export const FILLER_FIELD = "__empty__";

/** Spark's name for a field of a struct such as `(1, 'a')`, which has none in DuckDB. */
export const unnamedField = (index: number): string => `col${index + 1}`;

export function duckDbTypeOf(type: DataType): string {
  switch (type.kind) {
    case "decimal":
      return `DECIMAL(${type.precision},${type.scale})`;
    case "array":
      return `${duckDbTypeOf(type.element)}[]`;
    case "map":
      return `MAP(${duckDbTypeOf(type.key)}, ${duckDbTypeOf(type.value)})`;
    case "struct":
      return `STRUCT(${duckDbColumnsOf(type.fields) || `${FILLER_FIELD} BOOLEAN`})`;
    default:
      return SIMPLE_TYPES[type.kind][0];
  }
}

/** As in CREATE TABLE: `"a" INTEGER, "b" VARCHAR`. */
export function duckDbColumnsOf(schema: Schema): string {
  return schema.map(({ name, type }) => `${quoteIdentifier(name)} ${duckDbTypeOf(type)}`).join(", ");
}

/** The type as Spark's DESCRIBE prints it, such as `array<struct<x:string>>`. `parseType` reads it back. */
export function sparkTypeOf(type: DataType): string {
  switch (type.kind) {
    case "decimal":
      return `decimal(${type.precision},${type.scale})`;
    case "array":
      return `array<${sparkTypeOf(type.element)}>`;
    case "map":
      return `map<${sparkTypeOf(type.key)},${sparkTypeOf(type.value)}>`;
    case "struct":
      return `struct<${type.fields.map((field) => `${sparkName(field.name)}:${sparkTypeOf(field.type)}`).join(",")}>`;
    default:
      return SIMPLE_TYPES[type.kind][1];
  }
}

/** The type as `printSchema` prints it, such as `long` or `array`. */
export function treeNameOf(type: DataType): string {
  if (type.kind === "array" || type.kind === "map" || type.kind === "struct") return type.kind;
  return type.kind === "decimal" ? sparkTypeOf(type) : SIMPLE_TYPES[type.kind][2];
}

function sparkName(name: string): string {
  return /^\w+$/.test(name) ? name : `\`${name.replaceAll("`", "``")}\``;
}

/** Finds two names that differ only in case, which SQL treats as the same. */
export function clashIn(names: Iterable<string>): [string, string] | undefined {
  const seen = new Map<string, string>();
  for (const name of names) {
    const earlier = seen.get(foldCase(name));
    if (earlier !== undefined) return [earlier, name];
    seen.set(foldCase(name), name);
  }
  return undefined;
}

/** DuckDB ignores the case of ASCII letters only. */
export function foldCase(name: string): string {
  return /[A-Z]/.test(name) ? name.replace(/[A-Z]+/g, (letters) => letters.toLowerCase()) : name;
}
