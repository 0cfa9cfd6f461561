// Makes the numbers, and the values of no known shape, that the scanner has validated.
import { exactNumberOf, parseStrictJson } from "../value.js";
import { input } from "./scanner.js";
import { decodeString } from "./strings.js";

const bytes = input;

/** So many digits, and these powers of ten, are exact as doubles. So their quotient is correctly rounded. */
const MAX_EXACT_DIGITS = 15;
const POWERS_OF_TEN = Array.from({ length: MAX_EXACT_DIGITS }, (_, power) => Number(`1e${power}`));

export function makeNumber(start: number, end: number, hasBigInts: boolean): number | bigint {
  const first = bytes[start] === 0x2d ? start + 1 : start;
  if (end - first > MAX_EXACT_DIGITS) return makeLongNumber(start, end, hasBigInts);
  let digits = 0;
  let decimals = 0;
  for (let at = first; at < end; at++) {
    const code = bytes[at];
    if (code > 0x39) return makeLongNumber(start, end, hasBigInts);
    if (code === 0x2e) decimals = end - at - 1;
    else digits = digits * 10 + (code - 0x30);
  }
  const size = decimals === 0 ? digits : digits / POWERS_OF_TEN[decimals];
  return first === start ? size : -size;
}

function makeLongNumber(start: number, end: number, hasBigInts: boolean): number | bigint {
  const token = decodeString(start, end);
  const value = Number(token);
  return hasBigInts && Math.abs(value) > Number.MAX_SAFE_INTEGER ? (exactNumberOf(token) ?? value) : value;
}

export function makeValue(start: number, end: number, hasBigInts: boolean): unknown {
  const code = bytes[start];
  if (code === 0x6e) return null;
  if (code === 0x74 || code === 0x66) return code === 0x74;
  if (code === 0x22) return decodeString(start + 1, end - 1);
  if (code <= 0x39) return makeNumber(start, end, hasBigInts);
  const text = bytes.toString("utf8", start, end);
  return hasBigInts ? parseStrictJson(text) : JSON.parse(text);
}
