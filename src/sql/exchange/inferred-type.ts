// A type that is inferred incrementally from the values seen so far.
import { show } from "../../support/show.js";
import { clashIn, type DataType, type Schema } from "../schema.js";
import { ConversionError } from "./conversion-error.js";
import { type DecimalDigits, MAX_DECIMAL_DIGITS } from "./value-scalars.js";

/** An `integer` is one that a double holds exactly, unlike a `bigint` or a `hugeint`. */
export type InferredKind =
  | "void"
  | "boolean"
  | "integer"
  | "bigint"
  | "hugeint"
  | "double"
  | "string"
  | "binary"
  | "decimal"
  | "date"
  | "timestamp"
  | "array"
  | "map"
  | "struct";

/** Plain data, so that a worker can send it. An array has one child, named `[]`, and a map has `key` and `value`. */
export interface InferredType {
  kind: InferredKind;
  /** The most that any of its decimals has. */
  digits?: DecimalDigits | undefined;
  readonly children: Map<string, InferredType>;
}

const INTEGER_KINDS: readonly InferredKind[] = ["integer", "bigint", "hugeint"];
const MAX_FIELDS = 10_000;

export const newInferredType = (): InferredType => ({ kind: "void", children: new Map() });

export function childOf(shape: InferredType, name: string): InferredType {
  let child = shape.children.get(name);
  if (child) return child;
  if (name === "" || name.includes("\0") || !name.isWellFormed()) {
    throw new ConversionError(`has the key ${show(name)}, which SQL cannot have as a name. Rename it, or use a Map.`);
  }
  if (shape.children.size >= MAX_FIELDS) {
    throw new ConversionError(`has over ${MAX_FIELDS} different keys, and each would be a column. Use a Map.`);
  }
  shape.children.set(name, (child = newInferredType()));
  return child;
}

/** Widens an inferred type to hold values of another kind, or throws if the two conflict. */
export function widen(shape: InferredType, kind: InferredKind): void {
  if (shape.kind === kind || kind === "void") return;
  const [had, wanted] = [INTEGER_KINDS.indexOf(shape.kind), INTEGER_KINDS.indexOf(kind)];
  if (had >= 0 && wanted >= 0) shape.kind = INTEGER_KINDS[Math.max(had, wanted)];
  else if (shape.kind === "void" || holds(kind, shape.kind)) shape.kind = kind;
  else if (!holds(shape.kind, kind)) throw conflict(shape.kind, kind);
}

const holds = (wide: InferredKind, narrow: InferredKind): boolean =>
  narrow === "integer" ? wide === "double" || wide === "decimal" : narrow === "date" && wide === "timestamp";

export function widenDigits(shape: InferredType, digits: DecimalDigits): void {
  const had = shape.digits ?? digits;
  const [whole, scale] = [Math.max(had.whole, digits.whole), Math.max(had.scale, digits.scale)];
  shape.digits = { whole, scale };
  if (whole + scale <= MAX_DECIMAL_DIGITS) return;
  throw new ConversionError(
    `holds decimals with ${whole} digits before the point and with ${scale} after it, and a DECIMAL has at most ` +
      `${MAX_DECIMAL_DIGITS} in all. Round them with toDecimalPlaces.`,
  );
}

function conflict(...kinds: InferredKind[]): ConversionError {
  const [first, second] = kinds.map((kind) => (INTEGER_KINDS.includes(kind) ? "bigint" : kind)).sort();
  const cure =
    first === "bigint" && second === "double"
      ? "A double would round the bigint: convert one of them with map, or give a schema with a DECIMAL."
      : "Convert them to one type with map. For a nested tuple, use an object.";
  return new ConversionError(`holds both ${first} and ${second} values. ${cure}`);
}

const segmentTo = (shape: InferredType, name: string): string => (shape.kind === "array" ? name : `.${name}`);

export function mergeInto(shape: InferredType, other: InferredType): void {
  widen(shape, other.kind);
  if (other.digits) widenDigits(shape, other.digits);
  for (const [name, otherChild] of other.children) {
    const child = childOf(shape, name);
    try {
      mergeInto(child, otherChild);
    } catch (error) {
      throw ConversionError.within(segmentTo(shape, name), error);
    }
  }
}

export function fieldsOf(shape: InferredType): Schema {
  const clash = clashIn(shape.children.keys());
  if (clash) {
    throw new ConversionError(
      `has the keys ${clash.map(show).join(" and ")}, which are one name to SQL. Rename one, or use a Map.`,
    );
  }
  return [...shape.children.keys()].map((name) => ({ name, type: typeOfChild(shape, name) }));
}

function typeOfChild(parent: InferredType, name: string): DataType {
  const shape = childOf(parent, name);
  try {
    switch (shape.kind) {
      case "integer":
        return { kind: "bigint" };
      case "decimal":
        return { kind: "decimal", precision: MAX_DECIMAL_DIGITS, scale: shape.digits!.scale };
      case "array":
        return { kind: "array", element: typeOfChild(shape, "[]") };
      case "map":
        return { kind: "map", key: typeOfChild(shape, "key"), value: typeOfChild(shape, "value") };
      case "struct":
        return { kind: "struct", fields: fieldsOf(shape) };
      default:
        return { kind: shape.kind };
    }
  } catch (error) {
    throw ConversionError.within(segmentTo(parent, name), error);
  }
}
