import { isFunction, isObject, ownValue } from "./reflect.js";

const completed = new WeakSet<object>();

/**
 * A simple zod schema can be copied. But zod gives a class its methods only when it first constructs an instance, so
 * the copy would have none on a thread that has made no schema of that class.
 */
export function completeZodClassOf(copy: object): void {
  const internals = ownValue(copy, "_zod");
  const type = isObject(internals) ? ownValue(internals, "constr") : undefined;
  if (!isFunction(type) || completed.has(type)) return;
  Reflect.construct(type, [ownValue(internals as object, "def")]);
  completed.add(type);
}
