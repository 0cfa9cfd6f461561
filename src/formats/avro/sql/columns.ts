// Maps an Avro file's types to SQL types, and converts its values to their carrier form (see sql/files/carrier.ts).
import type { DataType, Schema, SimpleKind } from "../../../sql/schema.js";
import { integerOf, type Row } from "../../../sql/values.js";
import { jsonText } from "../../record-text.js";
import type { AvroType, RecordType } from "../types.js";

/** An Avro type's SQL type, and the conversion of its values. `convert` is never called with null. */
interface Reading {
  readonly type: DataType;
  readonly convert: (stored: never) => unknown;
}

const MAX_DECIMAL_DIGITS = 38;
const KINDS = {
  null: "void",
  boolean: "boolean",
  int: "int",
  long: "bigint",
  float: "float",
  double: "double",
  bytes: "binary",
  fixed: "binary",
  string: "string",
  enum: "string",
} as const;

const simple = (kind: SimpleKind, convert: Reading["convert"] = (value) => value): Reading => ({
  type: { kind },
  convert,
});
const apply = ({ convert }: Reading, value: unknown): unknown => (value === null ? null : convert(value as never));

/** For what SQL has no type for: a union of unrelated types, or a recursive record. */
const AS_JSON = simple("string", (value: unknown) => (typeof value === "string" ? value : jsonText(value)));

/** If the file's top-level type is not a record, the table has the single column `value`. */
export function avroColumnsOf(type: AvroType): { schema: Schema; valuesOf: (stored: unknown) => unknown[] } {
  const reading = readingOf(type, []);
  if (type.kind === "record" && reading.type.kind === "struct") {
    return { schema: reading.type.fields, valuesOf: reading.convert as (stored: unknown) => unknown[] };
  }
  return { schema: [{ name: "value", type: reading.type }], valuesOf: (stored) => [apply(reading, stored)] };
}

function readingOf(type: AvroType, outer: readonly RecordType[]): Reading {
  switch (type.kind) {
    case "record":
      return outer.includes(type) ? AS_JSON : recordReading(type, [...outer, type]);
    case "union":
      return unionReading(type.branches, outer);
    case "array":
      return arrayReading(readingOf(type.items, outer), type.definition?.logicalType === "map");
    case "map": {
      const item = readingOf(type.items, outer);
      return {
        type: { kind: "map", key: { kind: "string" }, value: item.type },
        convert: (map: Row) => new Map(Object.entries(map).map(([key, value]) => [key, apply(item, value)])),
      };
    }
    default:
      return logicalReading(type) ?? simple(KINDS[type.kind]);
  }
}

function recordReading({ fields }: RecordType, outer: readonly RecordType[]): Reading {
  const readings = fields.map(({ name, type }) => ({ name, ...readingOf(type, outer) }));
  return {
    type: { kind: "struct", fields: readings.map(({ name, type }) => ({ name, type })) },
    convert: (record: Row) => readings.map((reading) => apply(reading, record[reading.name])),
  };
}

function unionReading(all: readonly AvroType[], outer: readonly RecordType[]): Reading {
  const branches = all.filter(({ kind }) => kind !== "null");
  if (branches.length <= 1) return branches.length === 1 ? readingOf(branches[0], outer) : simple("void");
  const areAll = (...kinds: string[]): boolean => branches.every((each) => kinds.includes(each.kind) && !each.logical);
  if (areAll("int", "long")) return simple("bigint");
  return areAll("int", "float", "double") ? simple("double") : AS_JSON;
}

/** Avro's maps have string keys. A map with other keys is stored as an array of pairs, with the logical type `map`. */
function arrayReading(item: Reading, isMap: boolean): Reading {
  const convert = (items: unknown[]): unknown[] => items.map((each) => apply(item, each));
  if (!isMap || item.type.kind !== "struct" || item.type.fields.length !== 2) {
    return { type: { kind: "array", element: item.type }, convert };
  }
  const [key, value] = item.type.fields.map(({ type }) => type);
  return { type: { kind: "map", key, value }, convert: (items) => new Map(convert(items) as [unknown, unknown][]) };
}

function logicalReading({ logical, definition }: AvroType): Reading | undefined {
  if (!logical) return undefined;
  const { name, fromStored } = logical;
  if (name === "date") return simple("date");
  if (name === "uuid") return simple("string", fromStored);
  if (name === "duration") return simple("string", (stored) => jsonText(fromStored(stored)));
  if (name.endsWith("millis")) return simple("timestamp", (ms: number | bigint) => integerOf(BigInt(ms) * 1000n));
  if (name.endsWith("micros")) return simple("timestamp");
  if (name.endsWith("nanos")) return simple("timestamp", (nanos: number | bigint) => integerOf(BigInt(nanos) / 1000n));
  const { precision, scale = 0 } = definition as { precision: number; scale?: number };
  if (precision > MAX_DECIMAL_DIGITS) return simple("string", fromStored);
  return { type: { kind: "decimal", precision, scale }, convert: fromStored };
}
