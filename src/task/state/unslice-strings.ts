import { layoutOf } from "../codec/layout.js";

/** V8 copies a shorter substring, and represents a longer one as a view of its parent string. */
const MIN_SLICED_STRING_LENGTH = 13;
const MAX_DEPTH = 8;

/**
 * Copies the strings in a decoded value, in place where it can. Otherwise each key or value that is kept for months
 * would retain the whole frame that it was decoded from.
 */
export function unsliceStrings<Value>(value: Value, depth = 0): Value {
  if (typeof value === "string")
    return (value.length < MIN_SLICED_STRING_LENGTH ? value : ` ${value}`.slice(1)) as Value;
  if (typeof value !== "object" || depth === MAX_DEPTH) return value;
  const layout = layoutOf(value);
  const { kind } = layout;
  const inner = <Item>(item: Item): Item => unsliceStrings(item, depth + 1);
  if (kind === "array") return (value as unknown[]).map(inner) as Value;
  if (kind === "set") return new Set([...(value as Set<unknown>)].map(inner)) as Value;
  if (kind === "map") return new Map([...(value as Map<unknown, unknown>)].map(inner)) as Value;
  if (layout.kind === "private") {
    for (const layer of layout.layers) layer.write(value as object, layer.read(value as object).map(inner));
  }
  if (kind === "object" || kind === "instance" || kind === "private") {
    for (const [name, field] of Object.entries(value as object)) Reflect.set(value as object, name, inner(field));
  }
  return value;
}
