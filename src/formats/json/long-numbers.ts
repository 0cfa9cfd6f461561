// Numbers with more digits than a double has. A record has them as doubles, but SQL can do better.
import { LongNumber } from "../record-text.js";
import { exactNumberOf, parseJson, withNumbers } from "./value.js";

/** It also matches inside strings, which costs only a second look. */
const MAYBE_LONG = /\d[\d.]{15,}(?:[eE][+-]?\d+)?|\d[\d.]{0,14}[eE][+-]?\d{3,}/g;
/** The most that `toPrecision` gives. */
const MAX_PRINTED_DIGITS = 100;

const significantOf = (text: string): string =>
  text
    .replace(/e.*|\D/gi, "")
    .replace(/^0+/, "")
    .replace(/(?<=[1-9])0+$/, "");

/** C prints the double 0.1 as 0.10000000000000001, so reading that as a double loses nothing. */
function isRounded(token: string): boolean {
  const value = Number(token);
  if (Number.isNaN(value) || String(value) === token || !/[.e]/i.test(token)) return false;
  const digits = significantOf(token);
  if (digits === significantOf(String(value))) return false;
  return digits.length > MAX_PRINTED_DIGITS || digits !== significantOf(value.toPrecision(digits.length));
}

/** Parses a record with a `LongNumber` for each fraction that a double would round. Returns `undefined` if it has none. */
export function withLongNumbers(text: string): unknown {
  if (!text.match(MAYBE_LONG)?.some(isRounded)) return undefined;
  let hasLong = false;
  const value = withNumbers(text, (token) =>
    isRounded(token) ? ((hasLong = true), new LongNumber(token)) : exactNumberOf(token),
  );
  return hasLong ? value : undefined;
}

/** No SQL name has a NUL, so no column has this one. */
const TEXT_KEY = "\0json";

/** A `LongNumber` cannot be cached or stored, so a record that has one travels as its text. */
export const packed = (value: unknown, text: string): object =>
  (withLongNumbers(text) === undefined && !packedText(value) ? value : { [TEXT_KEY]: text }) as object;

export function packedText(record: unknown): string | undefined {
  const text = (record as Record<string, unknown> | null | undefined)?.[TEXT_KEY];
  return typeof text === "string" ? text : undefined;
}

export function unpacked(record: unknown): unknown {
  const text = packedText(record);
  return text === undefined ? record : (withLongNumbers(text) ?? parseJson(text));
}
