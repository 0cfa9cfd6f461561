// Leaves out the nested fields that a query does not read, so that their values cannot make a record bad.
import { isStruct } from "../exchange/json-text.js";
import { foldCase } from "../schema.js";
import type { Token } from "../text/tokens.js";
import { type Row, setField } from "../values.js";
import { accessesIn } from "./accessors.js";
import { isTypoOf } from "./missing-columns.js";
import { MAX_FIELDS } from "./value-types.js";

/** The names are in lower case. Plain data, so that it can be sent to workers. */
export interface UsedFields {
  /** Every word and string of the query. */
  readonly named: ReadonlySet<string>;
  /** The names that the query uses only to reach a field inside, as `request` is in `request.id`. */
  readonly containers: ReadonlySet<string>;
}

const MAX_DEPTH = 64;
const MAX_REMEMBERED_KEYS = 10_000;

export function usedFieldsOf(tokens: readonly Token[]): UsedFields {
  const accesses = accessesIn(tokens);
  const named = new Set(accesses.map(({ name }) => name));
  const whole = new Set(
    accesses.filter(({ field, isIndirect }) => field === undefined || isIndirect).map(({ name }) => name),
  );
  return { named, containers: new Set([...named].filter((name) => !whole.has(name))) };
}

/** Whether another column may be inferred. Fields that the query does not read cannot crowd out one that it does. */
export const hasRoom = (columns: { readonly size: number }, name: string, used: UsedFields | undefined): boolean =>
  columns.size < MAX_FIELDS || used?.named.has(foldCase(name)) === true;

/**
 * Returns the function that trims the value of a column. With `keepsTypos`, a key that the query may have misspelt stays,
 * as null, so that the mistake can be reported.
 */
export function trimmerOf(used: UsedFields | undefined, keepsTypos = false): (name: string, value: unknown) => unknown {
  if (!used || used.containers.size === 0) return (_name, value) => value;
  const { named, containers } = used;
  const typos = new Map<string, boolean>();

  function isTypo(key: string): boolean {
    if (typos.size >= MAX_REMEMBERED_KEYS) typos.clear();
    if (!typos.has(key))
      typos.set(
        key,
        [...named].some((name) => isTypoOf(name, key)),
      );
    return typos.get(key)!;
  }

  function trim(name: string, value: unknown, depth: number): unknown {
    if (!containers.has(name)) return value;
    // Throw to abandon the whole value: visiting every branch of a cyclic value would take exponential time.
    if (depth >= MAX_DEPTH) throw new RangeError("The value is nested too deep.");
    if (Array.isArray(value)) return value.map((item) => trim(name, item, depth + 1));
    if (!isStruct(value)) return value;
    const trimmed: Row = {};
    for (const key of Object.keys(value)) {
      const folded = foldCase(key);
      if (named.has(folded)) setField(trimmed, key, trim(folded, value[key], depth + 1));
      else if (keepsTypos && isTypo(folded)) setField(trimmed, key, null);
    }
    return trimmed;
  }

  return (name, value) => {
    try {
      return typeof value === "object" ? trim(foldCase(name), value, 0) : value;
    } catch {
      // Converting the value will fail too, and give the reason.
      return value;
    }
  };
}

/** The fields that inference looks at. The names are in lower case. */
export interface FieldSelection {
  /** If set, other columns are ignored. */
  readonly wanted?: ReadonlySet<string> | undefined;
  readonly used?: UsedFields | undefined;
}

/** What becomes of the values at a path of keys, in which null stands for the items of an array. */
export type Selector = (path: readonly (string | null)[]) => "read" | "nulled" | "dropped";

export function selectorOf({ wanted, used }: FieldSelection): Selector {
  const trim = trimmerOf(used, wanted === undefined);
  return ([name, ...keys]) => {
    if (wanted && !wanted.has(foldCase(name!))) return "dropped";
    // The trimmer is shown a value that has only this path.
    const probe = keys.reduceRight<unknown>((inner, key) => (key === null ? [inner] : { [key]: inner }), true);
    const ownValue = (outer: unknown, key: string | null): unknown =>
      Object.hasOwn(outer as object, key ?? 0) ? (outer as Row)[key ?? 0] : undefined;
    const left = keys.reduce(ownValue, trim(name!, probe));
    return left === undefined ? "dropped" : left === null ? "nulled" : "read";
  };
}
