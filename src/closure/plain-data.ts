// Most captured data is plain, and V8's serializer copies it much faster than we could pack it object by object.
import { inspect, types } from "node:util";
import { exportOf } from "./exports.js";
import { hostGlobal } from "./host.js";
import { isOrdinary } from "./properties.js";
import { isObject, isPrimitive, prototypeOf } from "./reflect.js";
import { isInWatchedStore } from "./weak-state.js";

type Kind = "Object" | "Array" | "Map" | "Set" | "Date";

const KINDS: readonly Kind[] = ["Object", "Array", "Map", "Set", "Date"];
const kindByPrototype = new Map<unknown, Kind>(
  [hostGlobal, globalThis].flatMap((global) => KINDS.map((kind) => [global[kind].prototype, kind] as const)),
);

export const kindOf = (object: object): Kind | undefined => kindByPrototype.get(prototypeOf(object));

/** V8's serializer is recursive, so deeper values are not passed to it. */
const MAX_HEIGHT = 32;
/** Listing the keys of a longer array, only to find that all are indexes, would cost more than sending it. */
const MAX_LENGTH_TO_LIST = 256;
/** How many objects are offered to `isSentApart`, of each value and in all. A million small ones would be costly. */
const MAX_OFFERS_PER_VALUE = 256;
const MAX_OFFERS = 16_384;
const NOT_PLAIN = Infinity;

/** The own keys of an array or a typed array, other than its indexes and its length. */
export function extraKeysOf(list: ArrayLike<unknown>): (string | symbol)[] {
  if (list.length > MAX_LENGTH_TO_LIST) {
    // Only `inspect` can skip the indexes. It prints any other key after them.
    const summary = inspect(list, { maxArrayLength: 0, depth: 0, customInspect: false, breakLength: Infinity });
    if (/\[ \.\.\. \d+ more items \]$/.test(summary)) return Object.getOwnPropertySymbols(list);
  }
  const keys = Reflect.ownKeys(list);
  if (keys.at(-1) === "length") return [];
  return keys.filter((key) => typeof key === "symbol" || (key !== "length" && !/^\d+$/.test(key)));
}

/**
 * Finds the values that a structured clone copies exactly. Each object is classified once, so it is either always
 * inside a clone or never, which preserves its identity in both cases.
 */
export class PlainData {
  /** The number of keys and values that have been visited. */
  valueCount = 0;
  private offerCount = 0;
  private offerLimit = 0;
  private readonly heights = new Map<object, number>();

  /** `isSentApart` picks the objects to keep out of every clone. */
  constructor(private readonly isSentApart?: (object: object) => boolean) {}

  includes(object: object): boolean {
    this.offerLimit = Math.min(this.offerCount + MAX_OFFERS_PER_VALUE, MAX_OFFERS);
    return this.heightOf(object, 0) !== NOT_PLAIN;
  }

  private heightOf(value: unknown, depth: number): number {
    if (!isObject(value)) return isPrimitive(value) ? 0 : NOT_PLAIN;
    const known = this.heights.get(value);
    if (known !== undefined) return known;
    // Marked before the descent, so that a cycle back to this value makes it non-plain.
    this.heights.set(value, NOT_PLAIN);
    const height = depth < MAX_HEIGHT ? 1 + this.heightOfContents(value, depth + 1) : NOT_PLAIN;
    if (height > MAX_HEIGHT) return NOT_PLAIN;
    this.heights.set(value, height);
    return height;
  }

  private heightOfContents(object: object, depth: number): number {
    if (types.isProxy(object) || exportOf(object) || isInWatchedStore(object)) return NOT_PLAIN;
    if (this.offerCount < this.offerLimit) {
      this.offerCount++;
      if (this.isSentApart?.(object)) return NOT_PLAIN;
    }
    if (!Object.isExtensible(object)) return NOT_PLAIN;
    const kind = kindOf(object);
    if (Array.isArray(object)) {
      return kind === "Array" && extraKeysOf(object).length === 0 ? this.maxHeightOf(object, depth) : NOT_PLAIN;
    }
    if (kind === "Object") return types.isArgumentsObject(object) ? NOT_PLAIN : this.heightOfFields(object, depth);
    if (!kind || Reflect.ownKeys(object).length > 0) return NOT_PLAIN;
    if (types.isDate(object)) return 0;
    if (types.isSet(object)) return this.maxHeightOf([...object], depth);
    if (!types.isMap(object)) return NOT_PLAIN;
    return Math.max(this.maxHeightOf([...object.keys()], depth), this.maxHeightOf([...object.values()], depth));
  }

  private heightOfFields(object: object, depth: number): number {
    if (Object.getOwnPropertySymbols(object).length > 0) return NOT_PLAIN;
    let height = 0;
    for (const key of Object.getOwnPropertyNames(object)) {
      const descriptor = Object.getOwnPropertyDescriptor(object, key)!;
      this.valueCount += 2;
      height = isOrdinary(descriptor) ? Math.max(height, this.heightOf(descriptor.value, depth)) : NOT_PLAIN;
      if (height === NOT_PLAIN) break;
    }
    return height;
  }

  private maxHeightOf(values: readonly unknown[], depth: number): number {
    let height = 0;
    this.valueCount += values.length;
    for (let index = 0; index < values.length && height !== NOT_PLAIN; index++) {
      // On a long array of doubles, `at` is several times faster than an index that has seen other kinds of array.
      const value = values.at(index);
      if (typeof value !== "number" && typeof value !== "string")
        height = Math.max(height, this.heightOf(value, depth));
    }
    return height;
  }
}

/** Under jest a clone is made in Node's realm, where it would not be an `instanceof` the test's Array or Map. */
export function moveToThisRealm(value: unknown): void {
  if (!isObject(value)) return;
  const { prototype } = globalThis[kindByPrototype.get(prototypeOf(value))!];
  if (prototypeOf(value) === prototype) return;
  Object.setPrototypeOf(value, prototype);
  const contents = types.isMap(value) ? [...value].flat() : types.isSet(value) ? [...value] : Object.values(value);
  contents.forEach(moveToThisRealm);
}
