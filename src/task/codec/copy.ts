import type { PackedClass } from "./classes.js";
import { decodeFrame } from "./decode.js";
import { encodeFrame } from "./encode.js";
import { hasHiddenState } from "./hidden-properties.js";
import { layoutOf } from "./layout.js";

const RECORDS_COPIED_AT_ONCE = 1024;

const isPrimitive = (value: unknown): boolean => typeof value !== "object" || value === null;

/** Returns a function that makes deep copies of the value as it is now. Common zero values have fast paths. */
export function copierOf<Value>(value: Value): () => Value {
  if (isPrimitive(value)) return () => value;
  const { kind } = layoutOf(value);
  if (kind === "array" && (value as unknown[]).every(isPrimitive)) {
    const items = [...(value as unknown[])];
    return () => items.slice() as Value;
  }
  if (kind === "object" && !hasHiddenState(value as object) && Object.values(value as object).every(isPrimitive)) {
    const fields = { ...value };
    return () => ({ ...fields });
  }
  if (kind === "set" && (value as Set<unknown>).size === 0) return () => new Set() as Value;
  if (kind === "map" && (value as Map<unknown, unknown>).size === 0) return () => new Map() as Value;
  const classes: PackedClass[] = [];
  const frame = encodeFrame([value], classes);
  return () => decodeFrame(frame, classes)[0] as Value;
}

/** Replaces records with copies, so that their strings are not V8 sliced strings that retain a whole input chunk. */
export function replaceWithCopies(records: unknown[]): void {
  const classes: PackedClass[] = [];
  for (let start = 0; start < records.length; start += RECORDS_COPIED_AT_ONCE) {
    const copies = decodeFrame(encodeFrame(records.slice(start, start + RECORDS_COPIED_AT_ONCE), classes), classes);
    for (const [offset, copy] of copies.entries()) records[start + offset] = copy;
  }
}
