// Formats values in carrier form (see carrier.ts) as text, as Spark does.
import type { DataType, Schema } from "../schema.js";
import { dateOfMicros, MS_PER_DAY, type Row } from "../values.js";

/** It is never called with null. */
export type ValueFormatter = (value: never) => string;

/** A whole double keeps its `.0`, so that it is read back as a double. */
function doubleText(value: number): string {
  const text = Object.is(value, -0) ? "-0" : String(value);
  return /^-?\d+$/.test(text) ? `${text}.0` : text;
}

/** Formats a timestamp to milliseconds, as Spark does, or to microseconds if it has any. */
export function timestampText(value: number | bigint): string {
  const micros = BigInt(value);
  const rest = ((micros % 1000n) + 1000n) % 1000n;
  const text = dateOfMicros(micros).toISOString();
  return rest === 0n ? text : `${text.slice(0, -1)}${String(rest).padStart(3, "0")}Z`;
}

/** Formats a value without quotes, as for a CSV field. An array, a map or a struct is written as JSON. */
export function plainTextOf(type: DataType): ValueFormatter {
  switch (type.kind) {
    case "float":
    case "double":
      return doubleText;
    case "timestamp":
      return timestampText;
    case "date":
      return (days: number) => new Date(days * MS_PER_DAY).toISOString().split("T")[0];
    case "binary":
      return (bytes: Uint8Array) => Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString("base64");
    case "array":
    case "map":
    case "struct":
      return jsonTextOf(type);
    default:
      return String;
  }
}

const orNull = (textOf: ValueFormatter) => (value: unknown) => (value === null ? "null" : textOf(value as never));

function jsonTextOf(type: DataType): ValueFormatter {
  switch (type.kind) {
    case "array": {
      const item = orNull(jsonTextOf(type.element));
      return (items: unknown[]) => `[${items.map(item).join(",")}]`;
    }
    case "map": {
      const [key, item] = [plainTextOf(type.key), orNull(jsonTextOf(type.value))];
      return (map: Map<never, unknown>) =>
        `{${Array.from(map, (entry) => `${JSON.stringify(key(entry[0]))}:${item(entry[1])}`).join(",")}}`;
    }
    case "struct":
      return jsonObjectOf(type.fields);
    case "float":
    case "double":
      return (value: number) => (Number.isFinite(value) ? doubleText(value) : `"${value}"`);
    case "string":
    case "binary":
    case "date":
    case "timestamp": {
      const textOf = plainTextOf(type);
      return (value) => JSON.stringify(textOf(value));
    }
    default:
      return String;
  }
}

export function jsonObjectOf(schema: Schema, ignoreNullFields = true): (row: Row) => string {
  const fields = schema.map(({ name, type }) => ({
    name,
    key: `${JSON.stringify(name)}:`,
    textOf: orNull(jsonTextOf(type)),
  }));
  return (row) => {
    let text = "";
    for (const { name, key, textOf } of fields) {
      if (row[name] !== null || !ignoreNullFields) text += (text === "" ? key : `,${key}`) + textOf(row[name]);
    }
    return `{${text}}`;
  };
}
