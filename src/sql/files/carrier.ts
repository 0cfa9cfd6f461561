// The carrier form: how values are represented in JavaScript while the workers read or write a file. A Date would drop
// microseconds, so a timestamp is a count of microseconds and a date is a count of days since 1970. A float is carried
// as the double that has the float's shortest decimal digits.
import type { DataType, Schema } from "../schema.js";
import { leafConversion, mapSchema } from "./leaves.js";

export function carrierOf(schema: Schema): Schema {
  return mapSchema(schema, (leaf): DataType => {
    if (leaf.kind === "timestamp") return { kind: "bigint" };
    if (leaf.kind === "date") return { kind: "int" };
    return leaf.kind === "float" ? { kind: "double" } : leaf;
  });
}

export const fromCarrier = leafConversion((sql, { kind }) => {
  if (kind === "timestamp") return `make_timestamp(${sql})`;
  if (kind === "date") return `DATE '1970-01-01' + ${sql}`;
  return kind === "float" ? `CAST(${sql} AS FLOAT)` : sql;
});

export const toCarrier = leafConversion((sql, { kind }) => {
  if (kind === "timestamp") return `epoch_us(${sql})`;
  if (kind === "date") return `CAST(epoch(${sql}) / 86400 AS INTEGER)`;
  return kind === "float" ? `CAST(CAST(${sql} AS VARCHAR) AS DOUBLE)` : sql;
});
