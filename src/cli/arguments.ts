import { statSync } from "node:fs";
import { InvalidArgumentError } from "commander";
import { MillraceError } from "../support/errors.js";
import { parseDuration } from "../support/units.js";

export function wholeNumber(min: number, max = Number.MAX_SAFE_INTEGER): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= min && Number(text) <= max) return Number(text);
    const range = max === Number.MAX_SAFE_INTEGER ? `${min} or more` : `from ${min} to ${max}`;
    throw new InvalidArgumentError(`It must be a whole number, ${range}.`);
  };
}

export function durationMs(text: string): number {
  try {
    return parseDuration("It", /^\d+$/.test(text) ? Number(text) : text);
  } catch (error) {
    throw error instanceof MillraceError ? new InvalidArgumentError(error.message) : error;
  }
}

export const addName = (name: string, earlier: readonly string[] = []): string[] => [...earlier, name];

const ISO_TIME = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:[.,]\d+)?)?|\d\d) ?(Z|[+-]\d\d(?::?\d\d)?)?)?$/i;

/** With no offset it is local time, as the standard says. `Date.parse` alone takes a bare date for UTC, and 30 February for a day in March. */
function isoTimeMs(text: string): number {
  const [, date, time = "00", zone = ""] = ISO_TIME.exec(text) ?? [];
  if (date === undefined || new Date(`${date}T00:00Z`).toJSON()?.slice(0, 10) !== date) return NaN;
  const withMinutes = (part: string): string => (/^[+-]?\d\d$/.test(part) ? `${part}:00` : part);
  return Date.parse(`${date}T${withMinutes(time.replace(",", "."))}${withMinutes(zone.toUpperCase())}`);
}

/** A moment: milliseconds since 1970, ISO 8601, or a duration for that long ago. */
export function timeMs(text: string): number {
  // Read as milliseconds, these would be in 1970, and so before every batch.
  if (/^[12]\d{9}$|^20\d{6}$/.test(text))
    throw new InvalidArgumentError(
      "A number is a time in milliseconds. Add 000 to seconds, and write a date as 2026-01-31.",
    );
  const isDuration = /^[\d.]+ ?[a-z]+$/i.test(text);
  const ms = /^\d+$/.test(text) ? Number(text) : isDuration ? Date.now() - durationMs(text) : isoTimeMs(text);
  if (!Number.isNaN(new Date(ms).getTime())) return ms;
  throw new InvalidArgumentError(
    "Give a batch time in ms, a time such as 2026-01-31T18:00Z, or how long ago, such as 24h.",
  );
}

export function checkFile(what: string, path: string): void {
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats) throw new MillraceError(`${what} ${path} does not exist. Check the path.`);
  if (!stats.isFile()) throw new MillraceError(`${what} ${path} is not a regular file. Name one.`);
}
