import { types } from "node:util";
import {
  hasOnlyFields,
  hasPlainInstances,
  type PrivateLayer,
  privateLayersOf,
  weakStateTestFor,
} from "../../closure/index.js";
import { type ValueType, valueTypeOfPrototype } from "../../support/value-types/index.js";

/** How a column is stored. The numbers are written to checkpoints: add to them, never change them. */
export const Tag = {
  undefined: 0,
  null: 1,
  boolean: 2,
  byte: 3,
  int32: 4,
  float64: 5,
  string: 6,
  bigint: 7,
  date: 8,
  tuple: 9,
  list: 10,
  struct: 11,
  dictionary: 12,
  map: 13,
  set: 14,
  binary: 15,
  instance: 16,
  mixed: 17,
  packed: 18,
  value: 19,
  private: 20,
} as const;

/** Stored by index, like the tags. */
export const BINARY_TYPES = [
  Buffer,
  Uint8Array,
  Int8Array,
  Uint8ClampedArray,
  Int16Array,
  Uint16Array,
  Int32Array,
  Uint32Array,
  Float32Array,
  Float64Array,
  BigInt64Array,
  BigUint64Array,
] as const;

type SimpleKind = "undefined" | "null" | "boolean" | "number" | "string" | "bigint" | "date";
type ContainerKind = "array" | "object" | "map" | "set";

/** The type by which values are grouped into columns. Layouts are interned, so they compare by identity. */
export type Layout =
  | { readonly kind: SimpleKind | ContainerKind | "other" }
  | { readonly kind: "binary"; readonly typeIndex: number }
  | { readonly kind: "instance"; readonly prototype: object }
  | { readonly kind: "private"; readonly prototype: object; readonly layers: readonly PrivateLayer[] }
  | { readonly kind: "value"; readonly type: ValueType };

interface ClassLayout {
  readonly layout: Layout;
  /** Tells the instances that the layout cannot hold, if there can be any. */
  readonly isException: ((instance: object) => boolean) | undefined;
}

const UNDEFINED: Layout = { kind: "undefined" };
const NULL: Layout = { kind: "null" };
const BOOLEAN: Layout = { kind: "boolean" };
const NUMBER: Layout = { kind: "number" };
const STRING: Layout = { kind: "string" };
const BIGINT: Layout = { kind: "bigint" };
const DATE: Layout = { kind: "date" };
const ARRAY: Layout = { kind: "array" };
const OBJECT: Layout = { kind: "object" };
const MAP: Layout = { kind: "map" };
const SET: Layout = { kind: "set" };
const OTHER: Layout = { kind: "other" };

const layoutsByPrototype = new WeakMap<object, ClassLayout>();

export function layoutOf(value: unknown): Layout {
  if (typeof value === "string") return STRING;
  if (typeof value === "number") return NUMBER;
  if (typeof value === "object") return value === null ? NULL : layoutOfObject(value);
  if (typeof value === "boolean") return BOOLEAN;
  if (typeof value === "bigint") return BIGINT;
  return value === undefined ? UNDEFINED : OTHER;
}

function layoutOfObject(value: object): Layout {
  // A RegExp match is an array with extra properties.
  if (Array.isArray(value) && (value as { index?: number }).index !== undefined) return OTHER;
  const prototype = Object.getPrototypeOf(value) as object | null;
  if (prototype === Array.prototype) return ARRAY;
  if (prototype === Object.prototype) return OBJECT;
  if (prototype === null) return OTHER;
  let known = layoutsByPrototype.get(prototype);
  if (!known) layoutsByPrototype.set(prototype, (known = classLayoutOf(value, prototype)));
  return known.isException?.(value) ? OTHER : known.layout;
}

function classLayoutOf(sample: object, prototype: object): ClassLayout {
  const type = valueTypeOfPrototype(prototype);
  if (type) {
    const isException = (value: object): boolean =>
      Object.keys(value).length > type.fields.length || type.accepts?.(value) === false;
    return { layout: { kind: "value", type }, isException };
  }
  const layout = classify(sample, prototype);
  if (layout.kind !== "private")
    return { layout, isException: layout.kind === "instance" ? weakStateTestFor(prototype) : undefined };
  const hasWeakState = weakStateTestFor(prototype);
  return {
    layout,
    isException: (value) => !layout.layers.every(({ has }) => has(value)) || hasWeakState?.(value) === true,
  };
}

/** Compares class names, since under jest each realm has its own `Array` and `Map`. */
function classify(value: object, prototype: object): Layout {
  const type: unknown = Object.hasOwn(prototype, "constructor") ? prototype.constructor : undefined;
  if (typeof type !== "function" || type.prototype !== prototype) return OTHER;
  if (Buffer.isBuffer(value)) return { kind: "binary", typeIndex: 0 };
  if (!Function.prototype.toString.call(type).endsWith("{ [native code] }")) {
    if (hasPlainInstances(value)) return { kind: "instance", prototype };
    return hasOnlyFields(value) ? { kind: "private", prototype, layers: privateLayersOf(prototype) } : OTHER;
  }
  if (type.name === "Object") return OBJECT;
  if (Array.isArray(value)) return ARRAY;
  if (types.isDate(value)) return DATE;
  if (types.isMap(value)) return MAP;
  if (types.isSet(value)) return SET;
  const typeIndex = BINARY_TYPES.findIndex(({ name }) => name === type.name);
  return typeIndex < 0 ? OTHER : { kind: "binary", typeIndex };
}
