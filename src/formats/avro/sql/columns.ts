// Maps an Avro file's types to SQL types, and converts its values to their carrier form (see sql/files/carrier.ts).
import type { DataType, Schema, SimpleKind } from "../../../sql/schema.js";
import { integerOf, type Row } from "../../../sql/values.js";
import { jsonText } from "../../record-text.js";
import type { AvroType, RecordType } from "../types.js";

/** An Avro type's SQL type, and the conversion of its values. `convert` is never called with null. */
interface AvroConversion {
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

const simple = (kind: SimpleKind, convert: AvroConversion["convert"] = (value) => value): AvroConversion => ({
  type: { kind },
  convert,
});
const apply = ({ convert }: AvroConversion, value: unknown): unknown =>
  value === null ? null : convert(value as never);

/** For what SQL has no type for: a union of unrelated types, or a recursive record. */
const AS_JSON = simple("string", (value: unknown) => (typeof value === "string" ? value : jsonText(value)));

/** If the file's top-level type is not a record, the table has the single column `value`. */
export function avroColumnsOf(type: AvroType): { schema: Schema; valuesOf: (stored: unknown) => unknown[] } {
  const conversion = conversionOf(type, []);
  if (type.kind === "record" && conversion.type.kind === "struct") {
    return { schema: conversion.type.fields, valuesOf: conversion.convert as (stored: unknown) => unknown[] };
  }
  return { schema: [{ name: "value", type: conversion.type }], valuesOf: (stored) => [apply(conversion, stored)] };
}

function conversionOf(type: AvroType, outer: readonly RecordType[]): AvroConversion {
  switch (type.kind) {
    case "record":
      return outer.includes(type) ? AS_JSON : recordConversion(type, [...outer, type]);
    case "union":
      return unionConversion(type.branches, outer);
    case "array":
      return arrayConversion(conversionOf(type.items, outer), type.definition?.logicalType === "map");
    case "map": {
      const item = conversionOf(type.items, outer);
      return {
        type: { kind: "map", key: { kind: "string" }, value: item.type },
        convert: (map: Row) => new Map(Object.entries(map).map(([key, value]) => [key, apply(item, value)])),
      };
    }
    default:
      return logicalConversion(type) ?? simple(KINDS[type.kind]);
  }
}

function recordConversion({ fields }: RecordType, outer: readonly RecordType[]): AvroConversion {
  const conversions = fields.map(({ name, type }) => ({ name, ...conversionOf(type, outer) }));
  return {
    type: { kind: "struct", fields: conversions.map(({ name, type }) => ({ name, type })) },
    convert: (record: Row) => conversions.map((conversion) => apply(conversion, record[conversion.name])),
  };
}

function unionConversion(all: readonly AvroType[], outer: readonly RecordType[]): AvroConversion {
  const branches = all.filter(({ kind }) => kind !== "null");
  if (branches.length <= 1) return branches.length === 1 ? conversionOf(branches[0], outer) : simple("void");
  const areAll = (...kinds: string[]): boolean => branches.every((each) => kinds.includes(each.kind) && !each.logical);
  if (areAll("int", "long")) return simple("bigint");
  return areAll("int", "float", "double") ? simple("double") : AS_JSON;
}

/** Avro's maps have string keys. A map with other keys is stored as an array of pairs, with the logical type `map`. */
function arrayConversion(item: AvroConversion, isMap: boolean): AvroConversion {
  const convert = (items: unknown[]): unknown[] => items.map((each) => apply(item, each));
  if (!isMap || item.type.kind !== "struct" || item.type.fields.length !== 2) {
    return { type: { kind: "array", element: item.type }, convert };
  }
  const [key, value] = item.type.fields.map(({ type }) => type);
  return { type: { kind: "map", key, value }, convert: (items) => new Map(convert(items) as [unknown, unknown][]) };
}

function logicalConversion({ logical, definition }: AvroType): AvroConversion | undefined {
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
