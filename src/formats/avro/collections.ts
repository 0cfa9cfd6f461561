import type { Decode } from "./decoder.js";
import { Refused } from "./errors.js";
import type { Skip } from "./skipper.js";

/** How many entries of a map are remembered for the next. */
const MAX_REMEMBERED = 128;

/** A block has room for more items than V8 has, and V8 would end the whole process. */
const MAX_ITEMS = 2 ** 24;
const MAX_ENTRIES = 2 ** 22;

function tooMany(most: number, what: string): Refused {
  return new Refused(`holds ${what} of more than ${most} items. Leave its field out with the fields option`);
}

export function arrayDecoder(decodeItem: Decode, areItemsEmpty: boolean): Decode {
  return (input) => {
    input.enter();
    const items: unknown[] = [];
    for (let count; (count = input.runLength(areItemsEmpty)) > 0;) {
      if (items.length + count > MAX_ITEMS) throw tooMany(MAX_ITEMS, "an array");
      while (count-- > 0) items.push(decodeItem(input));
    }
    input.leave();
    return items;
  };
}

/**
 * With no `decodeValue`, the values are strings. A field's maps mostly have the same keys in the same order, and many
 * of the same values, so each text is first compared with the one that the last map had in its place.
 */
export function mapDecoder(decodeValue?: Decode): Decode {
  const lastKeys: string[] = [];
  const lastTexts: string[] = [];
  return (input) => {
    input.enter();
    const map: Record<string, unknown> = {};
    for (let count, total = 0; (count = input.runLength(false)) > 0;) {
      if (total + count > MAX_ENTRIES) throw tooMany(MAX_ENTRIES, "a map");
      while (count-- > 0) {
        const index = total++ % MAX_REMEMBERED;
        const key = (lastKeys[index] = input.stringLike(lastKeys[index]));
        const value = decodeValue ? decodeValue(input) : (lastTexts[index] = input.stringLike(lastTexts[index]));
        setEntry(map, key, value);
      }
    }
    input.leave();
    return map;
  };
}

/** Like `mapDecoder`, for only these keys. No string is made of any other entry. */
export function someKeysDecoder(keys: readonly string[], skipValue: Skip, decodeValue?: Decode): Decode {
  const encodedKeys = keys.map((key) => Buffer.from(key));
  const lastTexts = keys.map(() => "");
  return (input) => {
    input.enter();
    const map: Record<string, unknown> = {};
    for (let count; (count = input.runLength(false)) > 0;) {
      while (count-- > 0) {
        const index = input.stringAmong(encodedKeys);
        if (index < 0) skipValue(input);
        else if (decodeValue) setEntry(map, keys[index], decodeValue(input));
        else setEntry(map, keys[index], (lastTexts[index] = input.stringLike(lastTexts[index])));
      }
    }
    input.leave();
    return map;
  };
}

function setEntry(map: Record<string, unknown>, key: string, value: unknown): void {
  // Assigning to `__proto__` would change the prototype.
  if (key !== "__proto__") map[key] = value;
  else Object.defineProperty(map, key, { value, enumerable: true, writable: true, configurable: true });
}
