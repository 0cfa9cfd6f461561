// The loops over arrays and maps. avsc's own trust a count, so a few bytes can exhaust the heap, and they lose the key
// `__proto__`.
import type { AvscType, Decoder } from "./avsc.js";
import { RejectedError } from "./errors.js";
import type { CheckedTap } from "./tap.js";

/** How many of a map's strings are kept to compare with those of the next map. */
const MAX_CACHED_ENTRIES = 128;

/** A block has room for more items than a V8 array or object has, and V8 would abort the process. */
const MAX_ITEMS = 2 ** 24;
const MAX_ENTRIES = 2 ** 22;

function tooMany(max: number, what: string): RejectedError {
  return new RejectedError(`holds ${what} of more than ${max} items. Leave its field out with the fields option`);
}

export function arrayDecoder(item: Decoder, areItemsEmpty: boolean): Decoder {
  return {
    _read(tap: CheckedTap) {
      tap.enter();
      const items: unknown[] = [];
      for (let count; (count = tap.readItemCount(areItemsEmpty)) > 0;) {
        if (items.length + count > MAX_ITEMS) throw tooMany(MAX_ITEMS, "an array");
        while (count-- > 0) items.push(item._read(tap));
      }
      tap.leave();
      return items;
    },
  };
}

/**
 * Without `values`, the values are strings. A field's maps mostly have the same keys in the same order, and many of the
 * same values, so each string is first compared with the one that the previous map had at that position.
 */
export function mapDecoder(values?: Decoder): Decoder {
  const lastKeys: string[] = [];
  const lastTexts: string[] = [];
  return {
    _read(tap: CheckedTap) {
      tap.enter();
      const map: Record<string, unknown> = {};
      for (let count, total = 0; (count = tap.readItemCount(false)) > 0;) {
        if (total + count > MAX_ENTRIES) throw tooMany(MAX_ENTRIES, "a map");
        while (count-- > 0) {
          const index = total++ % MAX_CACHED_ENTRIES;
          const key = (lastKeys[index] = tap.readStringLike(lastKeys[index]));
          setEntry(map, key, values ? values._read(tap) : (lastTexts[index] = tap.readStringLike(lastTexts[index])));
        }
      }
      tap.leave();
      return map;
    },
  };
}

/** Like `mapDecoder`, for only these keys. The other entries are skipped without making a string. */
export function projectedMapDecoder(keys: readonly string[], valueType: AvscType, values?: Decoder): Decoder {
  const encodedKeys = keys.map((key) => Buffer.from(key));
  const lastTexts = keys.map(() => "");
  return {
    _read(tap: CheckedTap) {
      tap.enter();
      const map: Record<string, unknown> = {};
      for (let count; (count = tap.readItemCount(false)) > 0;) {
        while (count-- > 0) {
          const index = tap.matchStringAmong(encodedKeys);
          if (index < 0) valueType._skip(tap);
          else if (values) setEntry(map, keys[index], values._read(tap));
          else setEntry(map, keys[index], (lastTexts[index] = tap.readStringLike(lastTexts[index])));
        }
      }
      tap.leave();
      return map;
    },
  };
}

function setEntry(map: Record<string, unknown>, key: string, value: unknown): void {
  // Assigning to `__proto__` would change the prototype.
  if (key !== "__proto__") map[key] = value;
  else Object.defineProperty(map, key, { value, enumerable: true, writable: true, configurable: true });
}
