import { quoteIdentifier } from "../quote.js";
import { duckDbTypeOf, type Field, foldCase, type Schema } from "../schema.js";

export const textColumns = (names: readonly string[]): Schema =>
  names.map((name) => ({ name, type: { kind: "string" } }));

export function findColumn(schema: Schema, name: string): Field | undefined {
  return schema.find((field) => foldCase(field.name) === foldCase(name));
}

/** An item of a SELECT list that casts `sql` to a column's type, under that column's name. */
export function castAs(sql: string, { name, type }: Field): string {
  return `${type.kind === "void" ? "NULL" : `CAST(${sql} AS ${duckDbTypeOf(type)})`} AS ${quoteIdentifier(name)}`;
}

export function noRowsOf(schema: Schema): string {
  return `SELECT ${schema.map((field) => castAs("NULL", field)).join(", ")} WHERE false`;
}
