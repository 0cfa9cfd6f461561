// A type that is inferred incrementally from the values seen so far.
import { show } from "../../support/show.js";
import { clashIn, type DataType, type Schema } from "../schema.js";
import { ConversionError } from "./misfit.js";

/** An `integer` is one that a double holds exactly, unlike a `bigint` or a `hugeint`. */
export type ShapeKind =
  | "void"
  | "boolean"
  | "integer"
  | "bigint"
  | "hugeint"
  | "double"
  | "string"
  | "binary"
  | "timestamp"
  | "array"
  | "map"
  | "struct";

/** Plain data, so that a worker can send it. An array has one child, named `[]`, and a map has `key` and `value`. */
export interface Shape {
  kind: ShapeKind;
  readonly parts: Map<string, Shape>;
}

const INTEGER_KINDS: readonly ShapeKind[] = ["integer", "bigint", "hugeint"];
const MAX_FIELDS = 10_000;

export const newShape = (): Shape => ({ kind: "void", parts: new Map() });

export function partOf(shape: Shape, name: string): Shape {
  let part = shape.parts.get(name);
  if (part) return part;
  if (name === "" || name.includes("\0") || !name.isWellFormed()) {
    throw new ConversionError(`has the key ${show(name)}, which SQL cannot have as a name. Rename it, or use a Map.`);
  }
  if (shape.parts.size >= MAX_FIELDS) {
    throw new ConversionError(`has over ${MAX_FIELDS} different keys, and each would be a column. Use a Map.`);
  }
  shape.parts.set(name, (part = newShape()));
  return part;
}

/** Widens an inferred type to hold values of another kind, or throws if the two conflict. */
export function widen(shape: Shape, kind: ShapeKind): void {
  if (shape.kind === kind || kind === "void") return;
  const [had, wanted] = [INTEGER_KINDS.indexOf(shape.kind), INTEGER_KINDS.indexOf(kind)];
  if (had >= 0 && wanted >= 0) shape.kind = INTEGER_KINDS[Math.max(had, wanted)];
  else if (shape.kind === "void" || (shape.kind === "integer" && kind === "double")) shape.kind = kind;
  else if (shape.kind !== "double" || kind !== "integer") throw conflict(shape.kind, kind);
}

function conflict(...kinds: ShapeKind[]): ConversionError {
  const [first, second] = kinds.map((kind) => (INTEGER_KINDS.includes(kind) ? "bigint" : kind)).sort();
  const cure =
    first === "bigint" && second === "double"
      ? "A double would round the bigint: convert one of them with map, or give a schema with a DECIMAL."
      : "Convert them to one type with map. For a nested tuple, use an object.";
  return new ConversionError(`holds both ${first} and ${second} values. ${cure}`);
}

const stepTo = (shape: Shape, name: string): string => (shape.kind === "array" ? name : `.${name}`);

export function mergeInto(shape: Shape, other: Shape): void {
  widen(shape, other.kind);
  for (const [name, otherPart] of other.parts) {
    const part = partOf(shape, name);
    try {
      mergeInto(part, otherPart);
    } catch (error) {
      throw ConversionError.within(stepTo(shape, name), error);
    }
  }
}

export function fieldsOf(shape: Shape): Schema {
  const clash = clashIn(shape.parts.keys());
  if (clash) {
    throw new ConversionError(
      `has the keys ${clash.map(show).join(" and ")}, which are one name to SQL. Rename one, or use a Map.`,
    );
  }
  return [...shape.parts.keys()].map((name) => ({ name, type: typeOfPart(shape, name) }));
}

function typeOfPart(parent: Shape, name: string): DataType {
  const shape = partOf(parent, name);
  try {
    switch (shape.kind) {
      case "integer":
        return { kind: "bigint" };
      case "array":
        return { kind: "array", element: typeOfPart(shape, "[]") };
      case "map":
        return { kind: "map", key: typeOfPart(shape, "key"), value: typeOfPart(shape, "value") };
      case "struct":
        return { kind: "struct", fields: fieldsOf(shape) };
      default:
        return { kind: shape.kind };
    }
  } catch (error) {
    throw ConversionError.within(stepTo(parent, name), error);
  }
}
