// Maps an Avro file's types to SQL types, and converts its values to their carrier form (see sql/files/carrier.ts).
import { MAX_PRECISION } from "../../../sql/ddl.js";
import { renamingOf, sqlNamesOf } from "../../../sql/files/sql-names.js";
import type { DataType, Schema, SimpleKind } from "../../../sql/schema.js";
import { integerOf, type Row } from "../../../sql/values.js";
import type { Warn } from "../../../support/errors.js";
import { jsonText } from "../../record-text.js";
import type { StoredTime } from "../logical.js";
import type { AvroType, RecordType } from "../types.js";

/** An Avro type's SQL type, and the conversion of its values. `convert` is never called with null. */
interface AvroConversion {
  readonly type: DataType;
  readonly convert: (stored: never) => unknown;
}

interface Scope {
  /** The records that enclose a type. */
  readonly outer: readonly RecordType[];
  readonly warn: Warn;
}

const NANOS_PER_MICRO = 1000n;
/** That of a Date, so that every timestamp can be collected. */
const MAX_MICROS = 8_640_000_000_000_000_000n;
const AS_STORED = "To read them as numbers, pass { logicalTypes: false }";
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

/**
 * If the file's top-level type is not a record with fields, the table has the single column `value`. The values are
 * those that the logical form `"exact"` gives. `warn` gets the rest of a sentence about the file, once for each kind.
 */
export function avroColumnsOf(
  type: AvroType,
  warn: Warn,
): { schema: Schema; valuesOf: (stored: unknown) => unknown[] } {
  const warned = new Set<string>();
  const warnOnce: Warn = (detail) => void (warned.has(detail) || (warned.add(detail) && warn(detail)));
  const conversion = conversionOf(type, { outer: [], warn: warnOnce });
  if (type.kind === "record" && conversion.type.kind === "struct" && type.fields.length > 0) {
    return { schema: conversion.type.fields, valuesOf: conversion.convert as (stored: unknown) => unknown[] };
  }
  return { schema: [{ name: "value", type: conversion.type }], valuesOf: (stored) => [apply(conversion, stored)] };
}

function conversionOf(type: AvroType, scope: Scope): AvroConversion {
  switch (type.kind) {
    case "record":
      return scope.outer.includes(type) ? AS_JSON : recordConversion(type, { ...scope, outer: [...scope.outer, type] });
    case "union":
      return unionConversion(type.branches, scope);
    case "array":
      return arrayConversion(conversionOf(type.items, scope), type.definition?.logicalType === "map");
    case "map": {
      const item = conversionOf(type.items, scope);
      return {
        type: { kind: "map", key: { kind: "string" }, value: item.type },
        convert: (map: Row) => new Map(Object.entries(map).map(([key, value]) => [key, apply(item, value)])),
      };
    }
    default:
      return logicalConversion(type, scope) ?? simple(KINDS[type.kind]);
  }
}

function recordConversion({ fields }: RecordType, scope: Scope): AvroConversion {
  const conversions = fields.map(({ name, type }) => ({ name, ...conversionOf(type, scope) }));
  const keys = fields.map(({ name }) => name);
  const names = sqlNamesOf(keys);
  const renaming = renamingOf(keys, names);
  if (renaming) scope.warn(renaming);
  return {
    type: { kind: "struct", fields: conversions.map(({ type }, at) => ({ name: names[at], type })) },
    convert: (record: Row) => conversions.map((conversion) => apply(conversion, record[conversion.name])),
  };
}

function unionConversion(all: readonly AvroType[], scope: Scope): AvroConversion {
  const branches = all.filter(({ kind }) => kind !== "null");
  if (branches.length <= 1) return branches.length === 1 ? conversionOf(branches[0], scope) : simple("void");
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

function logicalConversion({ logical, definition }: AvroType, { warn }: Scope): AvroConversion | undefined {
  if (!logical) return undefined;
  const { name } = logical;
  if (name === "date") return simple("date", ({ count }: StoredTime) => count);
  if (name.includes("timestamp")) return simple("timestamp", (time: StoredTime) => microsOf(time, warn));
  const { precision, scale = 0 } = definition as { precision: number; scale?: number };
  if (!name.startsWith("decimal") || precision > MAX_PRECISION) return AS_JSON;
  return { type: { kind: "decimal", precision, scale }, convert: (text) => text };
}

function microsOf({ count, unitNanos }: StoredTime, warn: Warn): number | bigint | null {
  if (unitNanos === NANOS_PER_MICRO && typeof count === "number") return count;
  const nanos = BigInt(count) * unitNanos;
  const rest = ((nanos % NANOS_PER_MICRO) + NANOS_PER_MICRO) % NANOS_PER_MICRO;
  if (rest > 0n) warn(`has nanoseconds, which a timestamp drops. ${AS_STORED}`);
  const micros = (nanos - rest) / NANOS_PER_MICRO;
  if (micros <= MAX_MICROS && micros >= -MAX_MICROS) return integerOf(micros);
  warn(`has times beyond the range of a timestamp, which are read as null. ${AS_STORED}`);
  return null;
}
