// Reads dates and times by Spark's patterns, which are those of Java's DateTimeFormatter.
import { type DatePatternPart, parseDatePattern } from "../../support/date-pattern.js";
import { show } from "../../support/show.js";
import { escapeForRegExp } from "./numbers.js";
import type { Rewriter } from "./options.js";
import { instantOf } from "./zones.js";

interface DateFields {
  year: number;
  month: number;
  day: number;
  dayOfYear?: number;
  hour: number;
  minute: number;
  second: number;
  fraction: string;
  isAfternoon?: boolean;
  zone?: string;
}

/** What a run of one letter matches, and where it puts the text. `set` returns `false` for a value out of range. */
interface FieldReader {
  readonly source: string;
  set(fields: DateFields, text: string): unknown;
}

const ISO_DAY = /^\d{4}-\d\d-\d\d/;
const WORD = String.raw`[\p{L}\p{M}]+\.?`;
const ZONE = String.raw`[+-]\d\d(?::?\d\d){0,2}|[A-Za-z][\w/]*(?:-[A-Za-z][\w-]*)?(?:[+-]\d\d?(?::?\d\d)?)?`;
const CONFUSED_LETTERS: Readonly<Record<string, string>> = { Y: "Write y for the year", T: "Write 'T' in quotes" };

const nameKey = (name: string): string => name.toLowerCase().replace(/\.$/, "");

/** The short and long names of the months, both alone and as they are declined in a date. */
function monthsOf(locale: string): Map<string, number> {
  const months = new Map([["sept", 9]]);
  for (const style of ["short", "long"] as const) {
    for (const day of [undefined, "numeric"] as const) {
      const format = new Intl.DateTimeFormat(locale, { month: style, day, timeZone: "UTC", calendar: "gregory" });
      for (let month = 1; month <= 12; month++) {
        const name = format.formatToParts(Date.UTC(2001, month - 1)).find(({ type }) => type === "month")!.value;
        months.set(nameKey(name), month);
      }
    }
  }
  return months;
}

/** `isPacked` says that a number touches this one, so that only its width tells where it ends. */
function readerOf(letter: string, count: number, isPacked: boolean, locale: string): FieldReader | undefined {
  const digits = (most: number): string => (isPacked && count > 1 ? `\\d{${count}}` : `\\d{1,${most}}`);
  const ranged = (
    name: "month" | "day" | "hour" | "minute" | "second",
    min: number,
    max: number,
    cycle = Infinity,
  ) => ({
    source: digits(2),
    set: (fields: DateFields, text: string) => ((fields[name] = +text % cycle), +text >= min && +text <= max),
  });
  let months: Map<string, number> | undefined;
  switch (letter) {
    case "y":
    case "u":
      return count === 2
        ? { source: "\\d\\d", set: (fields, text) => (fields.year = 2000 + +text) }
        : { source: "\\d{4}", set: (fields, text) => (fields.year = +text) };
    case "M":
    case "L":
      if (count < 3) return ranged("month", 1, 12);
      return {
        source: WORD,
        set: (fields, text) => (fields.month = (months ??= monthsOf(locale)).get(nameKey(text)) ?? 0) > 0,
      };
    case "d":
      return ranged("day", 1, 31);
    case "D":
      return { source: digits(3), set: (fields, text) => (fields.dayOfYear = +text) > 0 };
    case "H":
      return ranged("hour", 0, 23);
    case "k":
      return ranged("hour", 1, 24, 24);
    case "K":
      return ranged("hour", 0, 11);
    case "h":
      return ranged("hour", 1, 12, 12);
    case "m":
      return ranged("minute", 0, 59);
    case "s":
      return ranged("second", 0, 59);
    case "S":
      return { source: `\\d{1,${count}}`, set: (fields, text) => (fields.fraction = text) };
    case "a":
      return { source: "[AP]M", set: (fields, text) => void (fields.isAfternoon = /^p/i.test(text)) };
    case "E":
      return { source: WORD, set: () => true };
    default:
      return "XxZzVO".includes(letter) ? { source: ZONE, set: (fields, text) => (fields.zone = text) } : undefined;
  }
}

const isNumeric = (part: DatePatternPart | undefined): boolean =>
  part !== undefined &&
  "letter" in part &&
  ("yudDHkKhmsS".includes(part.letter) || (part.letter === "M" && part.count < 3));

function compile(pattern: string, locale: string): { form: RegExp; readers: FieldReader[] } {
  const readers: FieldReader[] = [];
  const letters = new Set<string>();
  const refuse = (cause: string): never => {
    throw new SyntaxError(`The date pattern ${show(pattern)} has ${cause}.`);
  };
  const sourceOf = (parts: readonly DatePatternPart[]): string =>
    parts
      .map((part, at) => {
        if ("literal" in part) return escapeForRegExp(part.literal).replaceAll(" ", "[ \u00a0\u202f]+");
        if ("optional" in part) return `(?:${sourceOf(part.optional)})?`;
        const { letter, count } = part;
        const cure = CONFUSED_LETTERS[letter] ?? "Put plain text in single quotes";
        const reader =
          readerOf(letter, count, isNumeric(parts[at - 1]) || isNumeric(parts[at + 1]), locale) ??
          refuse(`the letter ${letter}, which cannot be read. ${cure}`);
        letters.add(letter);
        readers.push(reader);
        return `(${reader.source})`;
      })
      .join("");
  const form = new RegExp(`^${sourceOf(parseDatePattern(pattern))}$`, "iu");
  // Java would take these slips for minutes and days of the year, and put every date in January.
  if (letters.has("d") && letters.has("m") && !/[MLHhKk]/.test([...letters].join(""))) {
    refuse("m, which is the minute. Write M for the month");
  }
  if (letters.has("D") && letters.has("M")) refuse("D, which is the day of the year. Write d for the day of the month");
  return { form, readers };
}

function isoTextOf(fields: DateFields): string | undefined {
  const { year, month, day, dayOfYear, hour, minute, second, fraction, isAfternoon, zone } = fields;
  if (isAfternoon === false && hour > 12) return undefined;
  const wall = new Date(0);
  wall.setUTCFullYear(year, month - 1, dayOfYear ?? day);
  // JavaScript would turn February 30 into a day in March.
  if (dayOfYear === undefined ? wall.getUTCDate() !== day : wall.getUTCFullYear() !== year) return undefined;
  const wallMs = wall.setUTCHours(
    isAfternoon === undefined ? hour : (hour % 12) + (isAfternoon ? 12 : 0),
    minute,
    second,
  );
  const ms = zone === undefined ? wallMs : instantOf(wallMs, zone);
  return ms === undefined ? undefined : `${new Date(ms).toISOString().slice(0, -5)}${fraction && `.${fraction}`}Z`;
}

/**
 * Rewrites text that matches the pattern as an ISO 8601 time in UTC. Text of another shape that begins with an ISO date
 * is left as it is. Throws a SyntaxError for a pattern that cannot be used.
 */
export function dateRewriter(pattern: string, locale = "en-US"): Rewriter {
  const { form, readers } = compile(pattern, locale);
  return (text) => {
    const match = form.exec(text);
    if (!match) return ISO_DAY.test(text) ? text : undefined;
    const fields: DateFields = { year: 1970, month: 1, day: 1, hour: 0, minute: 0, second: 0, fraction: "" };
    for (let at = 0; at < readers.length; at++) {
      if (match[at + 1] !== undefined && readers[at].set(fields, match[at + 1]) === false) return undefined;
    }
    return isoTextOf(fields);
  };
}
