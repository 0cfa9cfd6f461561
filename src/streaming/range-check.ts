// A checkpoint stores each range as JSON, and a replayed batch gets the parsed copy instead of the source's own object.
import { types } from "node:util";
import { show } from "../support/show.js";

const isChangedByJson = (value: unknown): boolean =>
  typeof value === "number"
    ? !Number.isFinite(value)
    : typeof value === "bigint" ||
      types.isMap(value) ||
      types.isSet(value) ||
      types.isDate(value) ||
      ArrayBuffer.isView(value);

/** The first value inside `value` that JSON cannot hold, if there is one. */
function findNonJson(value: unknown, seen: Set<unknown>): unknown {
  if (typeof value === "string") return undefined;
  if (!Array.isArray(value) && isChangedByJson(value)) return value;
  if (typeof value !== "object" || value === null || seen.has(value)) return undefined;
  seen.add(value);
  for (const member of Array.isArray(value) ? value : Object.values(value)) {
    const found = findNonJson(member, seen);
    if (found !== undefined) return found;
  }
  return undefined;
}

/** Returns a warning if the range would not come back from a checkpoint as it is. */
export function nonJsonWarning(source: string, range: unknown): string | undefined {
  const found = findNonJson(range, new Set());
  if (found === undefined) return undefined;
  return (
    `A range of ${source} holds ${show(found)}, which a checkpoint cannot store as it is, so records may be lost or ` +
    `repeated after a restart. Return only JSON from nextRange: plain objects, arrays, strings and finite numbers.`
  );
}
