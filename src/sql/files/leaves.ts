// Maps the leaves of a column: its scalar types and values, at any depth in arrays, maps and structs.
import { convertInside, entriesOf } from "../exchange/wire.js";
import type { DataType, Schema } from "../schema.js";

export function mapLeaves(type: DataType, change: (leaf: DataType) => DataType): DataType {
  switch (type.kind) {
    case "array":
      return { kind: "array", element: mapLeaves(type.element, change) };
    case "map":
      return { kind: "map", key: mapLeaves(type.key, change), value: mapLeaves(type.value, change) };
    case "struct":
      return { kind: "struct", fields: mapSchema(type.fields, change) };
    default:
      return change(type);
  }
}

export function mapSchema(schema: Schema, change: (leaf: DataType) => DataType): Schema {
  return schema.map(({ name, type }) => ({ name, type: mapLeaves(type, change) }));
}

export function hasLeaf(schema: Schema, kind: DataType["kind"]): boolean {
  let isFound = false;
  mapSchema(schema, (leaf) => ((isFound ||= leaf.kind === kind), leaf));
  return isFound;
}

/** Lifts a SQL conversion of one leaf to a conversion of a whole nested value. */
export function leafConversion(convertLeaf: (sql: string, leaf: DataType) => string) {
  return function convert(sql: string, type: DataType, depth: number): string {
    if (type.kind === "array" || type.kind === "struct") return convertInside(sql, type, depth, convert);
    if (type.kind !== "map") return convertLeaf(sql, type);
    const entries = `map_entries(${sql})`;
    const converted = convert(entries, entriesOf(type), depth);
    return converted === entries ? sql : `map_from_entries(${converted})`;
  };
}
