// Validates JSON tokens in UTF-8 bytes. Each function takes the position of a token, and returns the position after it,
// or NO_MATCH. None checks a bound, because the input ends with a line feed, at which every token stops.
import { MAX_UTF8_LINES_BYTES } from "../../chunks.js";

export const NO_MATCH = -1;
/** The most input that is scanned at once. */
export const INPUT_BYTES = MAX_UTF8_LINES_BYTES;

/**
 * The input is copied to this one buffer, so that V8 compiles its address into the code. It does that only for a
 * constant that is not exported, so each module takes its own. The margin is for reading eight bytes at a time.
 */
export const input = Buffer.alloc(INPUT_BYTES + 16);
export const inputView = new DataView(input.buffer, input.byteOffset, input.length);
const bytes = input;
const view = inputView;

const wordOf = (text: string): number => Buffer.from(text).readInt32LE();
const [NULL, TRUE, ALSE] = ["null", "true", "alse"].map(wordOf);

const isDigit = (code: number): boolean => code >= 0x30 && code <= 0x39;
const isHexDigit = (code: number): boolean => isDigit(code) || ((code | 0x20) >= 0x61 && (code | 0x20) <= 0x66);

/** The code unit for each character that may follow a backslash, apart from `u`. It is 0 for the others. */
export const ESCAPED = new Uint8Array(256);
for (const letter of '"\\/bfnrt') ESCAPED[letter.charCodeAt(0)] = (JSON.parse(`"\\${letter}"`) as string).charCodeAt(0);

export function skipString(quote: number): number {
  for (let at = quote + 1; ;) {
    // Four bytes at a time: this sets the top bit of the first that is a quote, a backslash or a control character.
    const word = view.getInt32(at, true);
    const stops = (((word ^ 0x02020202) - 0x21212121) | ((word ^ 0x5c5c5c5c) - 0x01010101)) & ~word & 0x80808080;
    if (stops === 0) {
      at = (at + 4) | 0;
      continue;
    }
    at += (31 - Math.clz32(stops & -stops)) >> 3;
    if (bytes[at] === 0x22) return at + 1;
    if ((at = skipEscape(at)) < 0) return at;
  }
}

function skipEscape(at: number): number {
  if (bytes[at] !== 0x5c) return NO_MATCH;
  if (bytes[at + 1] !== 0x75) return ESCAPED[bytes[at + 1]] === 0 ? NO_MATCH : at + 2;
  for (let digit = at + 2; digit < at + 6; digit++) if (!isHexDigit(bytes[digit])) return NO_MATCH;
  return at + 6;
}

function skipDigits(start: number): number {
  let at = start;
  while (isDigit(bytes[at])) at++;
  return at === start ? NO_MATCH : at;
}

export function skipNumber(start: number): number {
  let at = bytes[start] === 0x2d ? start + 1 : start;
  at = bytes[at] === 0x30 ? at + 1 : skipDigits(at);
  if (at >= 0 && bytes[at] === 0x2e) at = skipDigits(at + 1);
  if (at < 0 || (bytes[at] | 0x20) !== 0x65) return at;
  return skipDigits(bytes[at + 1] === 0x2b || bytes[at + 1] === 0x2d ? at + 2 : at + 1);
}

export function skipSpaces(start: number): number {
  let at = start;
  while (bytes[at] === 0x20) at++;
  return at;
}

/** Any value whose arrays and objects nest at most `depth` deep. */
export function skipValue(at: number, depth: number): number {
  const code = bytes[at];
  if (code === 0x22) return skipString(at);
  if (code === 0x6e) return view.getInt32(at, true) === NULL ? at + 4 : NO_MATCH;
  if (code === 0x74) return view.getInt32(at, true) === TRUE ? at + 4 : NO_MATCH;
  if (code === 0x66) return view.getInt32(at + 1, true) === ALSE ? at + 5 : NO_MATCH;
  if (code !== 0x5b && code !== 0x7b) return skipNumber(at);
  return depth > 0 ? skipContainer(at, depth - 1) : NO_MATCH;
}

function skipContainer(start: number, depth: number): number {
  const close = bytes[start] + 2;
  let at = skipSpaces(start + 1);
  if (bytes[at] === close) return at + 1;
  for (;;) {
    if (close === 0x7d) {
      if (bytes[at] !== 0x22 || (at = skipString(at)) < 0 || bytes[at] !== 0x3a) return NO_MATCH;
      at = skipSpaces(at + 1);
    }
    if ((at = skipValue(at, depth)) < 0) return at;
    at = skipSpaces(at);
    if (bytes[at] !== 0x2c) return bytes[at] === close ? at + 1 : NO_MATCH;
    at = skipSpaces(at + 1);
  }
}
