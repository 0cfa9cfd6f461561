// A fast path for the ISO 8601 forms that nearly every file uses. A regular expression and `Date.parse` take ten times
// as long, which would double the time of a query on CSV with two such columns.
import { MS_PER_DAY } from "../values.js";

const COMMON = /^[12]\d{3}-\d\d-\d\d(?:[T ]\d\d:\d\d:\d\d(?:\.\d{1,6})?Z?)?$/;
const ZERO = 0x30;
const DAYS_BEFORE_MONTH = [0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365];
const FRACTION_START = "2024-01-31T10:00:00.".length;

const pairAt = (text: string, at: number): number => (text.charCodeAt(at) - ZERO) * 10 + text.charCodeAt(at + 1) - ZERO;

/** Microseconds since 1970, or `undefined` if the text needs the general parser. */
export function commonMicrosOf(text: string): number | undefined {
  if (!COMMON.test(text)) return undefined;
  const year = pairAt(text, 0) * 100 + pairAt(text, 2);
  const month = pairAt(text, 5);
  const day = pairAt(text, 8);
  // In these years every fourth is a leap year, and a number holds the microseconds exactly.
  if (year <= 1900 || year >= 2100 || month < 1 || month > 12 || day < 1) return undefined;
  if (day > DAYS_BEFORE_MONTH[month] - DAYS_BEFORE_MONTH[month - 1]) return undefined;
  const leapDays = ((month > 2 ? year : year - 1) - 1968) >> 2;
  const ms = ((year - 1970) * 365 + leapDays + DAYS_BEFORE_MONTH[month - 1] + day - 1) * MS_PER_DAY;
  if (text.length === 10) return ms * 1000;

  const hour = pairAt(text, 11);
  const minute = pairAt(text, 14);
  const second = pairAt(text, 17);
  if (hour > 23 || minute > 59 || second > 59) return undefined;
  let micros = (ms + ((hour * 60 + minute) * 60 + second) * 1000) * 1000;
  for (let at = FRACTION_START, unit = 100_000; at < text.length && text[at] !== "Z"; at++, unit /= 10) {
    micros += (text.charCodeAt(at) - ZERO) * unit;
  }
  return micros;
}
