import { types } from "node:util";
import { hiddenStateOf, privateLayersOf } from "../../closure/index.js";
import { MillraceError } from "../../support/errors.js";
import { show } from "../../support/show.js";
import type { ValueType } from "../../support/value-types/index.js";
import { hasHiddenState } from "../codec/hidden-properties.js";
import { type Layout, layoutOf } from "../codec/layout.js";
import { privateValuesOf } from "../codec/private-instances.js";

type Fields = Record<string, unknown>;

const MAX_KEY_DEPTH = 256;
const float = new Float64Array(1);
const floatWords = new Int32Array(float.buffer);

/** An integer hash finalizer: each input bit affects every output bit. */
export function mix(word: number): number {
  word = Math.imul(word ^ (word >>> 16), 0x7feb352d);
  word = Math.imul(word ^ (word >>> 15), 0x846ca68b);
  return word ^ (word >>> 16);
}

export function hashString(text: string, seed: number): number {
  let hash = seed;
  for (let index = 0; index < text.length; index++) hash = Math.imul(hash ^ text.charCodeAt(index), 0x01000193);
  return mix(hash);
}

export function hashNumber(value: number, seed: number): number {
  if ((value | 0) === value) return mix(value ^ seed);
  if (value !== value) return mix(seed);
  float[0] = value;
  return mix(mix(floatWords[0] ^ seed) ^ floatWords[1]);
}

/** A hash that agrees with `keysEqual`. For one seed it is the same on every thread and in every version. */
export function hashKey(key: unknown, seed: number, depth = 0): number {
  if (typeof key === "string") return hashString(key, seed);
  if (typeof key === "number") return hashNumber(key, seed);
  if (typeof key === "function" || typeof key === "symbol" || depth > MAX_KEY_DEPTH) throw notAKey(key);
  if (typeof key !== "object" || key === null) return hashString(String(key), ~seed);

  let hash = seed;
  if (Array.isArray(key)) {
    if (key.constructor !== Array && hasPrivateFields(key)) throw notAKey(key);
    for (let index = 0; index < key.length; index++)
      hash = (Math.imul(hash, 31) + hashKey(key[index], seed, depth + 1)) | 0;
    return mix(hash);
  }
  const layout = layoutOf(key);
  if (hasFieldsOnly(key, layout)) {
    const names = Object.keys(key);
    if (hasHiddenState(key, names.length)) throw notAKey(key);
    const fields = layout.kind === "instance" ? fieldsOfInstance(key) : key;
    // A sum, because the order of fields makes no difference.
    for (const name of names) hash = (hash + mix(hashString(name, seed) ^ hashKey(fields[name], seed, depth + 1))) | 0;
    if (layout.kind === "private") hash = (hash + hashKey(privateValuesOf(key, layout.layers), seed, depth + 1)) | 0;
  } else if (layout.kind === "other" && hasPrivateFields(key)) {
    throw notAKey(key);
  } else if (layout.kind === "value") {
    return hashString(layout.type.keyOf(key), hashString(layout.type.name, seed));
  } else if (ArrayBuffer.isView(key)) {
    for (const byte of bytesOf(key)) hash = Math.imul(hash ^ byte, 0x01000193);
  } else if (types.isSet(key) || types.isMap(key)) {
    for (const item of key) hash = (hash + hashKey(item, seed, depth + 1)) | 0;
  } else {
    return hashKey(primitiveOf(key), seed);
  }
  return mix(hash);
}

/** Equality by value. As in a `Map`, `NaN` equals itself and `0` equals `-0`. */
export function keysEqual(a: unknown, b: unknown): boolean {
  if (a === b) return true;
  if (typeof a !== "object" || typeof b !== "object" || a === null || b === null) return a !== a && b !== b;
  if (Array.isArray(a) || Array.isArray(b)) {
    if (!Array.isArray(a) || !Array.isArray(b) || a.length !== b.length) return false;
    for (let index = 0; index < a.length; index++) if (!keysEqual(a[index], b[index])) return false;
    return true;
  }
  const layout = layoutOf(a);
  const other = layoutOf(b);
  if (layout.kind === "private" || other.kind === "private")
    return layout === other && privateInstancesEqual(a, b, layout);
  if (layout.kind === "instance")
    return layout === other && fieldsEqual(fieldsOfInstance(a as Fields), fieldsOfInstance(b as Fields));
  if (hasFieldsOnly(a, layout)) return other.kind !== "instance" && hasFieldsOnly(b, other) && fieldsEqual(a, b);
  if (layout.kind === "value")
    return other.kind === "value" && other.type === layout.type && valuesEqual(layout.type, a, b);
  if (hasFieldsOnly(b, other) || other.kind === "value") return false;
  if (Object.prototype.toString.call(a) !== Object.prototype.toString.call(b)) return false;
  if (ArrayBuffer.isView(a)) return Buffer.compare(bytesOf(a), bytesOf(b as ArrayBufferView)) === 0;
  if (types.isSet(a) || types.isMap(a)) return sameItems([...a], [...(b as Iterable<unknown>)]);
  return keysEqual(primitiveOf(a), primitiveOf(b));
}

const hasPrivateFields = (key: object): boolean => privateLayersOf(Object.getPrototypeOf(key) as object).length > 0;

function privateInstancesEqual(a: object, b: object, layout: Layout): boolean {
  const { layers } = layout as Layout & { kind: "private" };
  return keysEqual(privateValuesOf(a, layers), privateValuesOf(b, layers)) && fieldsEqual(a as Fields, b as Fields);
}

const valuesEqual = (type: ValueType, a: object, b: object): boolean =>
  type.keyOf(a) === type.keyOf(b) && type.equals?.(a, b) !== false;

/** The fields to compare, for the classes of packages whose equal values may differ in their fields. */
function fieldsOfInstance(key: Fields): Fields {
  // A persistent collection, such as those of immutable.js, is a tree whose shape depends on its history.
  if ("__ownerID" in key && "hashCode" in key) throw notAKey(key);
  // The zero of bignumber.js has a sign.
  return key.s === -1 && key._isBigNumber && (key.c as number[] | null)?.[0] === 0 ? { ...key, s: 1 } : key;
}

function hasFieldsOnly(key: object, { kind }: Layout): key is Fields {
  return kind === "object" || kind === "instance" || kind === "private" || Object.getPrototypeOf(key) === null;
}

function fieldsEqual(a: Fields, b: Fields): boolean {
  const names = Object.keys(a);
  const others = Object.keys(b);
  if (names.length !== others.length) return false;
  for (let index = 0; index < names.length; index++) {
    const name = names[index];
    if ((name !== others[index] && !Object.hasOwn(b, name)) || !keysEqual(a[name], b[name])) return false;
  }
  return true;
}

function sameItems(a: readonly unknown[], b: unknown[]): boolean {
  if (a.length !== b.length) return false;
  return a.every((item) => {
    const index = b.findIndex((other) => keysEqual(item, other));
    return index >= 0 && b.splice(index, 1).length === 1;
  });
}

export function bytesOf(view: ArrayBufferView): Uint8Array {
  return new Uint8Array(view.buffer, view.byteOffset, view.byteLength);
}

function primitiveOf(key: object): number | string {
  if (types.isDate(key)) return key.getTime();
  if (types.isRegExp(key) || key instanceof URL) return String(key);
  throw notAKey(key);
}

function notAKey(key: unknown): MillraceError {
  const hidden = typeof key === "object" && !Array.isArray(key) ? hiddenStateOf(key!) : undefined;
  return new MillraceError(
    `${show(key)} cannot be a key, because it cannot be compared by value${hidden ? `: it ${hidden}` : ""}. ` +
      `Use strings, numbers, bigints, dates or bytes, or arrays and objects of them with no cycle.`,
  );
}
