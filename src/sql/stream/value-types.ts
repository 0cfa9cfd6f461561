// Infers the type of one value, and the common type of two. During inference, `int` means a whole number that a double
// holds exactly, so that its column can still widen to `double`. Queries see such columns as `bigint`.
import { kindOf } from "../exchange/infer.js";
import { digitsOfDecimal, MAX_DECIMAL_DIGITS } from "../exchange/value-scalars.js";
import { listDepthOf, MAX_STREAMED_LIST_DEPTH } from "../exchange/wire.js";
import { type DataType, type Field, foldCase } from "../schema.js";

/** Keys beyond this many are data, such as ids, and would grow the table for as long as the stream runs. */
export const MAX_FIELDS = 1000;
const MAX_DEPTH = 64;

const WIDER_KINDS: Partial<Record<DataType["kind"], readonly DataType["kind"][]>> = {
  int: ["bigint", "hugeint", "double", "decimal"],
  bigint: ["hugeint"],
  date: ["timestamp"],
};

export const VOID: DataType = { kind: "void" };

const STRING: DataType = { kind: "string" };
const INT: DataType = { kind: "int" };
const DOUBLE: DataType = { kind: "double" };

export const isSqlName = (name: string): boolean => name !== "" && !name.includes("\0") && name.isWellFormed();

/**
 * Returns `void` for a value that SQL has no type for, that is nested too deep or that is cyclic. The value then fails
 * conversion.
 */
export function typeOfValue(value: unknown): DataType {
  if (typeof value === "string") return STRING;
  if (typeof value === "number") return kindOf(value) === "integer" ? INT : DOUBLE;
  try {
    const type = typeAt(value, 0);
    return listDepthOf(type) > MAX_STREAMED_LIST_DEPTH ? VOID : type;
  } catch {
    return VOID;
  }
}

function typeAt(value: unknown, depth: number): DataType {
  if (value === null || value === undefined) return VOID;
  // Throw to abandon the whole value: visiting every branch of a cyclic value would take exponential time.
  if (depth >= MAX_DEPTH) throw new RangeError("The value is nested too deep.");
  const typeOfAll = (items: Iterable<unknown>): DataType =>
    Array.from(items, (item) => typeAt(item, depth + 1)).reduce(widened, VOID);
  const kind = kindIfAny(value);
  switch (kind) {
    case "integer":
      return { kind: "int" };
    case "decimal":
      return { kind, precision: MAX_DECIMAL_DIGITS, scale: digitsOfDecimal(value).scale };
    case "array":
      return { kind, element: typeOfAll(value as Iterable<unknown>) };
    case "map": {
      const map = value as Map<unknown, unknown>;
      return { kind, key: typeOfAll(map.keys()), value: typeOfAll(map.values()) };
    }
    case "struct": {
      const fields = Object.entries(value).map(([name, item]) => ({ name, type: typeAt(item, depth + 1) }));
      return { kind, fields: widenedFields([], fields) };
    }
    default:
      return { kind };
  }
}

function kindIfAny(value: unknown): ReturnType<typeof kindOf> {
  try {
    return kindOf(value);
  } catch {
    return "void";
  }
}

const isWider = (wide: DataType, narrow: DataType): boolean =>
  narrow.kind === "void" || WIDER_KINDS[narrow.kind]?.includes(wide.kind) === true;

export const areCompatible = (a: DataType, b: DataType): boolean => a.kind === b.kind || isWider(a, b) || isWider(b, a);

/** Widens `known` to hold `other` wherever the two types are compatible, and keeps `known` elsewhere. */
export function widened(known: DataType, other: DataType): DataType {
  if (isWider(other, known)) return other;
  if (known.kind === "decimal" && other.kind === "decimal") return other.scale > known.scale ? other : known;
  if (known.kind === "array" && other.kind === "array") {
    return { kind: "array", element: widened(known.element, other.element) };
  }
  if (known.kind === "map" && other.kind === "map") {
    return { kind: "map", key: widened(known.key, other.key), value: widened(known.value, other.value) };
  }
  if (known.kind !== "struct" || other.kind !== "struct") return known;
  return { kind: "struct", fields: widenedFields(known.fields, other.fields) };
}

function widenedFields(known: readonly Field[], others: readonly Field[]): Field[] {
  const fields = new Map(known.map((field) => [foldCase(field.name), field]));
  for (const other of others) {
    const key = foldCase(other.name);
    const field = fields.get(key);
    if (field) fields.set(key, { name: field.name, type: widened(field.type, other.type) });
    else if (isSqlName(other.name) && fields.size < MAX_FIELDS) fields.set(key, other);
  }
  return [...fields.values()];
}
