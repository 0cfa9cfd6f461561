// Makes the strings that the scanner has validated. None is a slice of the input, so a record that is kept retains only
// its own text.
import { ESCAPED, input, inputView } from "./scanner.js";

const bytes = input;
const view = inputView;

/** Up to this length, decoding here is faster than a call into Node. */
const MAX_SHORT_BYTES = 28;
/** An array of each length, to pass as arguments. */
const UNITS = Array.from({ length: MAX_SHORT_BYTES + 1 }, (_, length) => Array.from({ length }, () => 0));

/** The value of the text between two quotes. */
export function decodeString(start: number, end: number): string {
  if (end - start > MAX_SHORT_BYTES) {
    const text = bytes.toString("utf8", start, end);
    return text.includes("\\") ? (JSON.parse(`"${text}"`) as string) : text;
  }
  const units = UNITS[end - start];
  for (let index = 0; index < units.length; index++) {
    const code = bytes[start + index];
    if (code >= 0x80 || code === 0x5c) return decodeRest(start + index, end, units, index);
    units[index] = code;
  }
  return String.fromCharCode.apply(null, units);
}

const hexAt = (at: number): number => (bytes[at] & 0xf) + (bytes[at] >> 6) * 9;

/** Goes on after `done` plain characters. */
function decodeRest(from: number, end: number, units: number[], done: number): string {
  let count = done;
  for (let at = from; at < end;) {
    let code = bytes[at++];
    if (code === 0x5c && bytes[at] === 0x75) {
      code = (hexAt(at + 1) << 12) | (hexAt(at + 2) << 8) | (hexAt(at + 3) << 4) | hexAt(at + 4);
      at += 5;
    } else if (code === 0x5c) code = ESCAPED[bytes[at++]];
    else if (code >= 0x80) {
      const following = code >= 0xf0 ? 3 : code >= 0xe0 ? 2 : 1;
      code &= 0x3f >> following;
      for (const last = at + following; at < last; at++) code = (code << 6) | (bytes[at] & 0x3f);
      if (code > 0xffff) {
        units[count++] = 0xd7c0 + (code >> 10);
        code = 0xdc00 | (code & 0x3ff);
      }
    }
    units[count++] = code;
  }
  const exact = UNITS[count];
  for (let index = 0; index < count; index++) exact[index] = units[index];
  return String.fromCharCode.apply(null, exact);
}

/** A slot has a string's length in bytes, and then those bytes. */
const SLOT_WORDS = 16;
const MAX_INTERNED_BYTES = 4 * (SLOT_WORDS - 1);
const SLOT_BITS = 13;
const slots = new Int32Array(SLOT_WORDS << SLOT_BITS);
const interned = Array.from({ length: 1 << SLOT_BITS }, () => "");

/** A field that misses this much more often than it hits is not looked up for the next `REST_STRINGS`. */
const MAX_MISSES = 2048;
const REST_STRINGS = 200_000;

/**
 * The strings of one field. Many fields repeat a few values, such as a status. Finding one in a table is faster than
 * making it, and gives a string whose hash V8 already knows.
 */
export class FieldStrings {
  #misses = 0;
  #resting = 0;

  /** At least four bytes of input lie before `start`. */
  make(start: number, end: number): string {
    const length = end - start;
    if (length > MAX_INTERNED_BYTES) return decodeString(start, end);
    if (this.#resting > 0) {
      this.#resting--;
      return decodeString(start, end);
    }
    // The last word overlaps the one before it, or for a short string the text before that.
    const last = view.getInt32(end - 4, true);
    let hash = last;
    for (let at = start; at < end - 4; at += 4)
      hash = Math.imul(hash ^ (hash >>> 15), 0x2c1b3c6d) ^ view.getInt32(at, true);
    const slot = Math.imul(hash ^ (hash >>> 15), 0x297a2d39) >>> (32 - SLOT_BITS);
    const found = holds(slot, start, end) ? slot : holds(slot ^ 1, start, end) ? slot ^ 1 : -1;
    if (found < 0) return this.#add(slots[slot * SLOT_WORDS] === 0 || this.#misses & 1 ? slot : slot ^ 1, start, end);
    if (this.#misses > 0) this.#misses--;
    return interned[found];
  }

  #add(slot: number, start: number, end: number): string {
    if (++this.#misses > MAX_MISSES) [this.#misses, this.#resting] = [0, REST_STRINGS];
    let word = slot * SLOT_WORDS;
    slots[word++] = end - start;
    for (let at = start; at < end - 4; at += 4) slots[word++] = view.getInt32(at, true);
    slots[word] = view.getInt32(end - 4, true);
    return (interned[slot] = decodeString(start, end));
  }
}

function holds(slot: number, start: number, end: number): boolean {
  let word = slot * SLOT_WORDS;
  if (slots[word++] !== end - start) return false;
  for (let at = start; at < end - 4; at += 4) if (slots[word++] !== view.getInt32(at, true)) return false;
  return slots[word] === view.getInt32(end - 4, true);
}
