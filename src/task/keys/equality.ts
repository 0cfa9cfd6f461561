import { types } from "node:util";
import { MillraceError } from "../../support/errors.js";
import { show } from "../../support/show.js";
import { layoutOf } from "../codec/layout.js";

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
    for (let index = 0; index < key.length; index++)
      hash = (Math.imul(hash, 31) + hashKey(key[index], seed, depth + 1)) | 0;
  } else if (hasFieldsOnly(key)) {
    // A sum, because the order of fields makes no difference.
    for (const name of Object.keys(key))
      hash = (hash + mix(hashString(name, seed) ^ hashKey(key[name], seed, depth + 1))) | 0;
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
  if (hasFieldsOnly(a) || hasFieldsOnly(b)) return hasFieldsOnly(a) && hasFieldsOnly(b) && fieldsEqual(a, b);
  if (Object.prototype.toString.call(a) !== Object.prototype.toString.call(b)) return false;
  if (ArrayBuffer.isView(a)) return Buffer.compare(bytesOf(a), bytesOf(b as ArrayBufferView)) === 0;
  if (types.isSet(a) || types.isMap(a)) return sameItems([...a], [...(b as Iterable<unknown>)]);
  return keysEqual(primitiveOf(a), primitiveOf(b));
}

function hasFieldsOnly(key: object): key is Fields {
  const { kind } = layoutOf(key);
  return kind === "object" || kind === "instance" || Object.getPrototypeOf(key) === null;
}

function fieldsEqual(a: Fields, b: Fields): boolean {
  if (classOf(a) !== classOf(b)) return false;
  const names = Object.keys(a);
  return (
    names.length === Object.keys(b).length &&
    names.every((name) => Object.hasOwn(b, name) && keysEqual(a[name], b[name]))
  );
}

function classOf(key: object): object | undefined {
  const layout = layoutOf(key);
  return layout.kind === "instance" ? layout.prototype : undefined;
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
  return new MillraceError(
    `${show(key)} cannot be a key, because it cannot be compared by value. ` +
      `Use strings, numbers, bigints, dates or bytes, or arrays and objects of them with no cycle.`,
  );
}
