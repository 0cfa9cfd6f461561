import { hasLeaf } from "./files/leaves.js";
import type { Query } from "./query.js";
import { type DataType, duckDbTypeOf, type SimpleKind } from "./schema.js";

/** DuckDB's type with TIMESTAMPTZ for each timestamp. A field's name is in quotes, so it stays as it is. */
const zoned = (type: DataType): string =>
  duckDbTypeOf(type).replace(/"(?:[^"]|"")*"|TIMESTAMP/g, (text) => (text === "TIMESTAMP" ? "TIMESTAMPTZ" : text));

/** A cast that the user asked for, by the rules of the Context's dialect. */
export async function castOf(query: Query, sql: string, from: DataType, to: DataType): Promise<string> {
  if (query.engine.dialect === "spark")
    return (await import("./spark/frame-expression.js")).castValue(query, sql, from, to);
  const has = (type: DataType, kind: SimpleKind): boolean => hasLeaf([{ name: "", type }], kind);
  // DuckDB applies an offset such as +02:00 only in a cast to TIMESTAMPTZ.
  const value = has(from, "string") && has(to, "timestamp") ? `CAST(${sql} AS ${zoned(to)})` : sql;
  return `CAST(${value} AS ${duckDbTypeOf(to)})`;
}
