import type { ValuePath } from "./errors.js";
import type { Attributes, PackedProperty, Slot } from "./format.js";
import type { Packer } from "./packer.js";

export function isOrdinary({ enumerable, configurable, writable }: PropertyDescriptor): boolean {
  return enumerable === true && configurable === true && writable === true;
}

/** Getters and setters are serialized as functions, and are not called. */
export function packProperties(
  packer: Packer,
  object: object,
  keys: readonly (string | symbol)[],
  valuePath: ValuePath,
): PackedProperty[] {
  return keys.map((key) => {
    const descriptor: Omit<PropertyDescriptor, "get" | "set"> & { get?: unknown; set?: unknown } =
      Object.getOwnPropertyDescriptor(object, key)!;
    const slot = (value: unknown): Slot => packer.slot(value, valuePath, key);
    if (isOrdinary(descriptor as PropertyDescriptor)) return [slot(key), slot(descriptor.value)];
    const { enumerable, configurable, writable, get, set } = descriptor;
    if ("value" in descriptor) return [slot(key), slot(descriptor.value), { enumerable, configurable, writable }];
    return [slot(key), undefined, { enumerable, configurable, accessors: [slot(get), slot(set)] }];
  });
}

const ORDINARY: Attributes = { enumerable: true, configurable: true, writable: true };

function descriptorOf(
  [, value, attributes = ORDINARY]: PackedProperty,
  valueOf: (slot: Slot) => unknown,
): PropertyDescriptor {
  const { enumerable, configurable, writable, accessors } = attributes;
  if (!accessors) return { value: valueOf(value), enumerable, configurable, writable };
  const [get, set] = accessors.map(valueOf) as (() => unknown)[];
  return { get, set, enumerable, configurable };
}

export function defineProperties(
  object: object,
  properties: readonly PackedProperty[],
  valueOf: (slot: Slot) => unknown,
): void {
  for (const property of properties) {
    Reflect.defineProperty(object, valueOf(property[0]) as PropertyKey, descriptorOf(property, valueOf));
  }
}

const builtInKeys = new WeakMap<object, ReadonlySet<PropertyKey>>();

/**
 * Sets the properties of a class or a prototype from a new snapshot, and removes those that earlier tasks added. They
 * all stay configurable, so that the next snapshot can do the same.
 */
export function replaceProperties(
  object: object,
  properties: readonly PackedProperty[],
  valueOf: (slot: Slot) => unknown,
): void {
  if (!builtInKeys.has(object)) builtInKeys.set(object, new Set(Reflect.ownKeys(object)));
  const stale = new Set<unknown>(Reflect.ownKeys(object).filter((key) => !builtInKeys.get(object)!.has(key)));
  for (const property of properties) {
    const key = valueOf(property[0]) as PropertyKey;
    const configurable = Object.getOwnPropertyDescriptor(object, key)?.configurable ?? true;
    Reflect.defineProperty(object, key, { ...descriptorOf(property, valueOf), configurable });
    stale.delete(key);
  }
  for (const key of stale) Reflect.deleteProperty(object, key as PropertyKey);
}
