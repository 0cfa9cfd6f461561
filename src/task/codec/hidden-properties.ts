// Finds the objects of which `Object.keys` tells less than all.
import { anyIsInWatchedStore, extraKeysOf, isInWatchedStore, usesSymbols } from "../../closure/index.js";

/** How many objects of a column are searched for symbols, on a thread whose job uses none. A package may add them. */
const SYMBOL_SAMPLES = 32;

const hasSymbols = (object: object): boolean => Object.getOwnPropertySymbols(object).length > 0;

export function hasHiddenState(object: object, enumerableCount = Object.keys(object).length): boolean {
  return (
    Object.getOwnPropertyNames(object).length !== enumerableCount || hasSymbols(object) || isInWatchedStore(object)
  );
}

/** For an array, a Date, a Map or a Set. */
export const hasAddedProperties = (object: object): boolean =>
  (Array.isArray(object) ? extraKeysOf(object) : Reflect.ownKeys(object)).length > 0;

/** Whether any object has symbols or an entry in a WeakMap. */
export function anyHasUnnamedState(objects: readonly object[]): boolean {
  const step = usesSymbols() ? 1 : Math.ceil(objects.length / SYMBOL_SAMPLES);
  for (let index = 0; index < objects.length; index += step) if (hasSymbols(objects[index])) return true;
  return hasSymbols(objects[objects.length - 1]) || anyIsInWatchedStore(objects);
}
