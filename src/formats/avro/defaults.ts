import type { AvroPrimitive, AvroType } from "./types.js";

type JsonObject = Record<string, unknown>;

/** As much of a type as its defaults depend on. */
export type TypeShape =
  | { readonly kind: "union"; readonly branches: readonly TypeShape[] }
  | { readonly kind: "array" | "map"; readonly items: TypeShape }
  | { readonly kind: "enum"; readonly symbols: readonly string[] }
  | { readonly kind: "fixed"; readonly size: number }
  | { readonly kind: "record"; readonly fields: readonly FieldShape[] }
  | { readonly kind: AvroPrimitive };

export interface FieldShape {
  readonly name: string;
  readonly type: TypeShape;
  readonly default: unknown;
}

/** JSON has no such numbers, so Java writes these strings. */
const NON_FINITE: readonly unknown[] = ["NaN", "Infinity", "-Infinity"];

const isObject = (json: unknown): json is JsonObject =>
  typeof json === "object" && json !== null && !Array.isArray(json);
const isBytes = (json: unknown): json is string => typeof json === "string" && !/[\u0100-\uffff]/.test(json);
const memberOf = (json: JsonObject, field: FieldShape): unknown =>
  Object.hasOwn(json, field.name) ? json[field.name] : field.default;

/** Whether a schema's JSON can be the default of a type. */
export function isDefaultOf(type: TypeShape, json: unknown): boolean {
  switch (type.kind) {
    case "null":
      return json === null;
    case "boolean":
    case "string":
      return typeof json === type.kind;
    case "int":
      return typeof json === "number" && (json | 0) === json;
    case "long":
      return typeof json === "bigint" ? BigInt.asIntN(64, json) === json : Number.isSafeInteger(json);
    case "float":
    case "double":
      return typeof json === "number" || typeof json === "bigint" || NON_FINITE.includes(json);
    case "bytes":
      return isBytes(json);
    case "fixed":
      return isBytes(json) && json.length === type.size;
    case "enum":
      return type.symbols.includes(json as string);
    case "array":
      return Array.isArray(json) && json.every((item) => isDefaultOf(type.items, item));
    case "map":
      return isObject(json) && Object.values(json).every((item) => isDefaultOf(type.items, item));
    case "record":
      return isObject(json) && type.fields.every((field) => isDefaultOf(field.type, memberOf(json, field)));
    case "union":
      return type.branches.some((branch) => isDefaultOf(branch, json));
  }
}

/** A new copy of the value that a default, in a schema's JSON, stands for. `checkSchema` has checked that it fits. */
export function defaultValue(type: AvroType, json: unknown): unknown {
  const stored = storedValue(type, json);
  return type.logical ? type.logical.fromStored(stored as never) : stored;
}

function storedValue(type: AvroType, json: unknown): unknown {
  switch (type.kind) {
    case "union":
      return defaultValue(
        type.branches.find((branch) => isDefaultOf(branch, json))!,
        json,
      );
    case "float":
    case "double":
      return Number(json);
    case "bytes":
    case "fixed":
      return Buffer.from(json as string, "latin1");
    case "array":
      return (json as unknown[]).map((item) => defaultValue(type.items, item));
    case "map":
      return Object.fromEntries(
        Object.entries(json as JsonObject)
          .filter(([key]) => type.keys?.includes(key) ?? true)
          .map(([key, item]) => [key, defaultValue(type.items, item)]),
      );
    case "record":
      return Object.fromEntries(
        type.fields.map((field) => [field.name, defaultValue(field.type, memberOf(json as JsonObject, field))]),
      );
    default:
      return json;
  }
}
