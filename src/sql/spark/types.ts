// Spark's types, and its rules for the common type of two values in ANSI mode.
import { MAX_PRECISION } from "../ddl.js";
import { quoteIdentifier } from "../quote.js";
import { duckDbTypeOf, FILLER_FIELD, foldCase, type SimpleKind, sparkTypeOf } from "../schema.js";
import { Refusal } from "./refusal.js";

/** The length of each field of an interval: in months for the first two, and in microseconds for the others. */
export const INTERVAL_UNITS = { year: 12, month: 1, day: 864e8, hour: 36e8, minute: 6e7, second: 1e6 } as const;
export type IntervalUnit = keyof typeof INTERVAL_UNITS;
export const UNIT_NAMES = Object.keys(INTERVAL_UNITS) as IntervalUnit[];

/** DuckDB holds an interval as Spark does, as a count of months or of microseconds. */
export interface IntervalType {
  readonly kind: "interval";
  readonly from: IntervalUnit;
  readonly to: IntervalUnit;
}

export interface DecimalType {
  readonly kind: "decimal";
  readonly precision: number;
  readonly scale: number;
}

export interface SparkField {
  readonly name: string;
  readonly type: SparkType;
}

export type SparkType =
  /** `isLocal` marks TIMESTAMP_NTZ. In UTC it differs only in ignoring the zone of a string. */
  | { readonly kind: SimpleKind; readonly isLocal?: true }
  | DecimalType
  | IntervalType
  | { readonly kind: "array"; readonly element: SparkType }
  | { readonly kind: "map"; readonly key: SparkType; readonly value: SparkType }
  | { readonly kind: "struct"; readonly fields: readonly SparkField[] };

export const VOID: SparkType = { kind: "void" };
export const BOOLEAN: SparkType = { kind: "boolean" };
export const INT: SparkType = { kind: "int" };
export const BIGINT: SparkType = { kind: "bigint" };
export const DOUBLE: SparkType = { kind: "double" };
export const STRING: SparkType = { kind: "string" };
export const DATE: SparkType = { kind: "date" };
export const TIMESTAMP: SparkType = { kind: "timestamp" };
export const TIMESTAMP_NTZ: SparkType = { kind: "timestamp", isLocal: true };

const INTEGER_DIGITS: Partial<Record<string, number>> = { tinyint: 3, smallint: 5, int: 10, bigint: 20 };

export const arrayType = (element: SparkType): SparkType => ({ kind: "array", element });
export const intervalType = (from: IntervalUnit, to = from): IntervalType => ({ kind: "interval", from, to });
/** The fields of an interval, from the longest to the shortest. */
export const unitsOf = ({ from, to }: IntervalType): IntervalUnit[] =>
  UNIT_NAMES.slice(UNIT_NAMES.indexOf(from), UNIT_NAMES.indexOf(to) + 1);
export const decimalType = (precision: number, scale: number): DecimalType => ({
  kind: "decimal",
  precision: Math.min(precision, MAX_PRECISION),
  scale: Math.min(scale, MAX_PRECISION),
});

export const isIntegral = ({ kind }: SparkType): boolean => kind in INTEGER_DIGITS;
export const isFloating = ({ kind }: SparkType): boolean => kind === "float" || kind === "double";
export const isNumeric = (type: SparkType): boolean => isIntegral(type) || isFloating(type) || type.kind === "decimal";
export const isNested = ({ kind }: SparkType): boolean => kind === "array" || kind === "map" || kind === "struct";
export const isTemporal = ({ kind }: SparkType): boolean => kind === "date" || kind === "timestamp";
export const isLocal = (type: SparkType): boolean => "isLocal" in type;
export const isMonths = (type: SparkType): boolean => type.kind === "interval" && UNIT_NAMES.indexOf(type.from) < 2;
export const isSameType = (a: SparkType, b: SparkType): boolean => typeName(a) === typeName(b);
export const elementOf = (type: SparkType): SparkType => (type.kind === "array" ? type.element : VOID);
export const asDecimal = (type: SparkType): DecimalType =>
  type.kind === "decimal" ? type : decimalType(INTEGER_DIGITS[type.kind]!, 0);

export function containsKind(type: SparkType, kind: SparkType["kind"]): boolean {
  if (type.kind === kind) return true;
  if (type.kind === "array") return containsKind(type.element, kind);
  if (type.kind === "map") return containsKind(type.key, kind) || containsKind(type.value, kind);
  return type.kind === "struct" && type.fields.some((field) => containsKind(field.type, kind));
}

/** What `typeof` returns. */
export function typeName(type: SparkType): string {
  switch (type.kind) {
    case "interval":
      return `interval ${type.from}${type.from === type.to ? "" : ` to ${type.to}`}`;
    case "array":
      return `array<${typeName(type.element)}>`;
    case "map":
      return `map<${typeName(type.key)},${typeName(type.value)}>`;
    case "struct":
      return `struct<${type.fields.map((field) => `${field.name}:${typeName(field.type)}`).join(",")}>`;
    default:
      return isLocal(type) ? "timestamp_ntz" : sparkTypeOf(type);
  }
}

export function storageTypeOf(type: SparkType): string {
  switch (type.kind) {
    case "interval":
      return isMonths(type) ? "INTEGER" : "BIGINT";
    case "array":
      return `${storageTypeOf(type.element)}[]`;
    case "map":
      return `MAP(${storageTypeOf(type.key)}, ${storageTypeOf(type.value)})`;
    case "struct": {
      const fields = type.fields.map((field) => `${quoteIdentifier(field.name)} ${storageTypeOf(field.type)}`);
      return `STRUCT(${fields.join(", ") || `${FILLER_FIELD} BOOLEAN`})`;
    }
    default:
      return duckDbTypeOf(type);
  }
}

function widerNumber(a: SparkType, b: SparkType): SparkType {
  if (isFloating(a) || isFloating(b)) return DOUBLE;
  if (isIntegral(a) && isIntegral(b)) return asDecimal(a).precision > asDecimal(b).precision ? a : b;
  const [left, right] = [asDecimal(a), asDecimal(b)];
  const digits = Math.max(left.precision - left.scale, right.precision - right.scale);
  const scale = Math.min(Math.max(left.scale, right.scale), MAX_PRECISION - digits);
  return decimalType(digits + scale, scale);
}

function widerNested(a: SparkType, b: SparkType): SparkType | undefined {
  if (a.kind === "array" && b.kind === "array") {
    const element = widerType(a.element, b.element);
    return element && arrayType(element);
  }
  if (a.kind === "map" && b.kind === "map") {
    const [key, value] = [widerType(a.key, b.key), widerType(a.value, b.value)];
    return key && value && { kind: "map", key, value };
  }
  if (a.kind !== "struct" || b.kind !== "struct" || a.fields.length !== b.fields.length) return undefined;
  const fields = a.fields.flatMap(({ name, type }, at) => {
    const wider = foldCase(name) === foldCase(b.fields[at].name) && widerType(type, b.fields[at].type);
    return wider ? { name, type: wider } : [];
  });
  return fields.length === a.fields.length ? { kind: "struct", fields } : undefined;
}

export function widerType(a: SparkType, b: SparkType): SparkType | undefined {
  if (b.kind === "void" || isSameType(a, b)) return a;
  if (a.kind === "void") return b;
  if (isNested(a) || isNested(b)) return widerNested(a, b);
  if (isNumeric(a) && isNumeric(b)) return widerNumber(a, b);
  if (isTemporal(a) && isTemporal(b)) return a.kind === "date" ? b : b.kind === "date" ? a : TIMESTAMP;
  if (a.kind === "interval" && b.kind === "interval" && isMonths(a) === isMonths(b)) {
    const units = UNIT_NAMES.filter((unit) => [a.from, a.to, b.from, b.to].includes(unit));
    return intervalType(units[0], units.at(-1));
  }
  const other = a.kind === "string" ? b : b.kind === "string" ? a : undefined;
  if (!other || other.kind === "interval") return undefined;
  return isIntegral(other) ? BIGINT : isNumeric(other) ? DOUBLE : other;
}

export function commonType(types: readonly SparkType[]): SparkType {
  return types.reduce((common, type) => {
    const wider = widerType(common, type);
    if (wider) return wider;
    throw new Refusal(`${typeName(common)} and ${typeName(type)} have no common type. CAST one to the other's type`);
  }, VOID);
}
