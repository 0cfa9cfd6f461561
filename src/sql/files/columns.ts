import { quoteIdentifier } from "../quote.js";
import { duckDbTypeOf, type Field, foldCase, type Schema } from "../schema.js";

export const textColumns = (names: readonly string[]): Schema =>
  names.map((name) => ({ name, type: { kind: "string" } }));

export function findColumn(schema: Schema, name: string): Field | undefined {
  return schema.find((field) => foldCase(field.name) === foldCase(name));
}

/** An item of a SELECT that gives a value a column's name and type. */
export function castAs(sql: string, { name, type }: Field): string {
  return `${type.kind === "void" ? "NULL" : `CAST(${sql} AS ${duckDbTypeOf(type)})`} AS ${quoteIdentifier(name)}`;
}

export function noRowsOf(schema: Schema): string {
  return `SELECT ${schema.map((field) => castAs("NULL", field)).join(", ")} WHERE false`;
}
