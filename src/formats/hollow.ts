import { hiddenStateOf } from "../closure/index.js";

/**
 * Says why an instance that has no enumerable field is not empty, in words that complete "it ...". Writing its fields
 * would lose all of it.
 */
export function hollowReasonOf(object: object): string | undefined {
  const prototype = Object.getPrototypeOf(object) as object | null;
  if (prototype === null || Object.getPrototypeOf(prototype) === null) return undefined;
  return Object.keys(object).length === 0 ? hiddenStateOf(object) : undefined;
}
