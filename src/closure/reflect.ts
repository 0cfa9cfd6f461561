export type AnyFunction = ((...args: unknown[]) => unknown) & { prototype?: unknown };
export type PropertyBag = Record<PropertyKey, unknown>;

export function isObject(value: unknown): value is object {
  return (typeof value === "object" && value !== null) || typeof value === "function";
}

/** A symbol does not count, as it has an identity. */
export function isPrimitive(value: unknown): boolean {
  return !isObject(value) && typeof value !== "symbol";
}

export function isFunction(value: unknown): value is AnyFunction {
  return typeof value === "function";
}

/** Reads an own property without running a getter. */
export function ownValue(object: object, key: PropertyKey): unknown {
  return Object.getOwnPropertyDescriptor(object, key)?.value;
}

export function sourceOf(fn: object): string {
  return Function.prototype.toString.call(fn);
}

/** True for built-in and bound functions, which have no source. */
export function isNative(fn: object): boolean {
  return /^function [^(]*\(\) \{ \[native code\] \}$/.test(sourceOf(fn));
}

/** The class whose `prototype` this object is, if it is one. */
export function classOfPrototype(object: object): AnyFunction | undefined {
  const constructor = ownValue(object, "constructor");
  return isFunction(constructor) && constructor.prototype === object ? constructor : undefined;
}

export function prototypeOf(object: object): object | null {
  return Object.getPrototypeOf(object) as object | null;
}

/** An object followed by its prototype chain. */
export function chainFrom(first: object | null): object[] {
  const chain: object[] = [];
  for (let link = first; link; link = prototypeOf(link)) chain.push(link);
  return chain;
}

/** The value at the end of a path of members, or `undefined` if the path breaks off. */
export function memberAt(value: unknown, path: readonly string[]): unknown {
  return path.reduce((holder, key) => (holder as PropertyBag | undefined)?.[key], value);
}
