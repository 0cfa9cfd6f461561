// Whether steps with a given use can be handed the cache's own objects, judged by what the records really hold.
import { itemUse, UNKNOWN, type Use } from "../../plan/use.js";
import type { Pairs } from "../codec/decode.js";
import { layoutOf } from "../codec/layout.js";

type Check = (value: unknown) => boolean;

const isPrimitive: Check = (value) => value === null || (typeof value !== "object" && typeof value !== "function");

/** A loop of its own, since passing a double to a function allocates it. */
function allPass(items: readonly unknown[], check: Check): boolean {
  for (let index = 0; index < items.length; index++) {
    if (typeof items[index] !== "number" && !check(items[index])) return false;
  }
  return true;
}

function checkFor(use: Use): Check {
  if (use === UNKNOWN || use.isChanged) return isPrimitive;
  const fields = [...use.fields].map(([name, field]) => ({ name, isSafe: checkFor(field) }));
  const isSafeItem = use.items && checkFor(use.items);
  if (fields.length === 0 && !isSafeItem) return () => true;
  return (value) => {
    if (isPrimitive(value)) return true;
    const object = value as Record<string, unknown>;
    const { kind } = layoutOf(object);
    // A class may have getters, an iterator, or methods that are named like an array's.
    if (kind === "instance" ? isSafeItem : kind !== "object" && kind !== "array") return false;
    for (const { name, isSafe } of fields) {
      if (Object.hasOwn(object, name) ? !isSafe(object[name]) : kind === "instance" && name in object) return false;
    }
    return !isSafeItem || allPass(Array.isArray(object) ? object : Object.values(object), isSafeItem);
  };
}

/** Whether nothing in the records can be changed or kept. They must have no accessors of their own. */
export function canShare(records: unknown[] | Pairs, use: Use): boolean {
  if (Array.isArray(records)) return records.every(checkFor(use));
  const { keys, values } = records;
  return keys.every(checkFor(itemUse(use, 0, 2))) && values.every(checkFor(itemUse(use, 1, 2)));
}
