// Compiles Spark's date patterns, such as yyyy-MM-dd, to SQL that formats or parses a timestamp.
import { type DatePatternPart, parseDatePattern } from "../../support/date-pattern.js";
import { errorMessage } from "../../support/errors.js";
import { show } from "../../support/show.js";
import { quoteLiteral } from "../quote.js";
import { Refusal } from "./refusal.js";
import { escapeRegex } from "./regex.js";
import { utcOf, ZONE } from "./time-zones.js";
import { reusing } from "./typed.js";

/** For each run of a letter, a format of `strftime`, or SQL in which `$` is the timestamp. */
const FORMATS: Readonly<Record<string, string>> = {
  ...{ y: "year($)", yy: "printf('%02d', year($) % 100)", yyy: "printf('%03d', year($))", yyyy: "%Y" },
  ...{ M: "%-m", MM: "%m", MMM: "%b", MMMM: "%B", L: "%-m", LL: "%m", LLL: "%b", LLLL: "%B" },
  ...{ d: "%-d", dd: "%d", D: "%-j", DD: "printf('%02d', dayofyear($))", DDD: "%j" },
  ...{ E: "%a", EE: "%a", EEE: "%a", EEEE: "%A", a: "%p", G: "if(year($) > 0, 'AD', 'BC')" },
  ...{ Q: "quarter($)", QQ: "'0' || quarter($)", QQQ: "'Q' || quarter($)", q: "quarter($)", qq: "'0' || quarter($)" },
  ...{ QQQQ: "['1st', '2nd', '3rd', '4th'][quarter($)] || ' quarter'" },
  ...{ H: "%-H", HH: "%H", h: "%-I", hh: "%I", K: "hour($) % 12", KK: "printf('%02d', hour($) % 12)" },
  ...{ k: "(hour($) + 23) % 24 + 1", kk: "printf('%02d', (hour($) + 23) % 24 + 1)" },
  ...{ m: "%-M", mm: "%M", s: "%-S", ss: "%S" },
  ...{ X: "'Z'", XX: "'Z'", XXX: "'Z'", x: "'+00'", xx: "'+0000'", xxx: "'+00:00'" },
  ...{ Z: "'+0000'", ZZ: "'+0000'", ZZZ: "'+0000'", ZZZZZ: "'Z'", z: "'UTC'", zz: "'UTC'", zzz: "'UTC'", VV: "'UTC'" },
};

const MONTHS = "january february march april may june july august september october november december".split(" ");
const SHORT_MONTHS = MONTHS.map((name) => name.slice(0, 3));

/** For each run of a letter, the field that it gives, and the text that it matches. */
const FIELDS: Readonly<Record<string, readonly [field: string, pattern: string]>> = {
  ...{ y: ["year", "\\d{1,6}"], yy: ["shortYear", "\\d\\d"], yyy: ["year", "\\d{3,4}"], yyyy: ["year", "\\d{4}"] },
  ...{ M: ["month", "\\d\\d?"], MM: ["month", "\\d\\d"], d: ["day", "\\d\\d?"], dd: ["day", "\\d\\d"] },
  ...{ MMM: ["monthName", SHORT_MONTHS.join("|")], MMMM: ["monthName", MONTHS.join("|")] },
  ...{ H: ["hour", "[01]?\\d|2[0-3]"], HH: ["hour", "[01]\\d|2[0-3]"], a: ["half", "am|pm"] },
  ...{ h: ["clockHour", "1[0-2]|0?[1-9]"], hh: ["clockHour", "1[0-2]|0[1-9]"] },
  ...{ m: ["minute", "[0-5]?\\d"], mm: ["minute", "[0-5]\\d"], s: ["second", "[0-5]?\\d"], ss: ["second", "[0-5]\\d"] },
  ...{ X: ["zone", "Z|[+-]\\d\\d(?:\\d\\d)?"], XX: ["zone", "Z|[+-]\\d{4}"], XXX: ["zone", "Z|[+-]\\d\\d:\\d\\d"] },
  ...{ x: ["zone", "[+-]\\d\\d(?:\\d\\d)?"], xx: ["zone", "[+-]\\d{4}"], xxx: ["zone", "[+-]\\d\\d:\\d\\d"] },
  ...{
    Z: ["zone", "[+-]\\d{4}"],
    ZZ: ["zone", "[+-]\\d{4}"],
    ZZZ: ["zone", "[+-]\\d{4}"],
    VV: ["zone", `(?-i:${ZONE})`],
  },
};

const MAX_FRACTION_DIGITS = 9;

function partsOf(pattern: string): DatePatternPart[] {
  try {
    return parseDatePattern(pattern);
  } catch (error) {
    throw new Refusal(errorMessage(error).replace(/\.$/, ""));
  }
}

function unsupported(run: string, pattern: string, use: string): Refusal {
  const cure = run.startsWith("Y")
    ? "For the year, write yyyy"
    : "Remove that field, or if it is plain text, put it in single quotes";
  return new Refusal(`${run} in the date pattern ${show(pattern)} is not supported for ${use}. ${cure}`);
}

export function formatTimestamp(time: string, pattern: string): string {
  function piecesOf(part: DatePatternPart): string[] {
    if ("optional" in part) return part.optional.flatMap(piecesOf);
    if ("literal" in part) return [quoteLiteral(part.literal)];
    const { letter, count } = part;
    if (letter === "S" && count <= MAX_FRACTION_DIGITS) return [`rpad(strftime(${time}, '%f'), ${count}, '0')`];
    const format = FORMATS[letter.repeat(count)];
    if (format === undefined) throw unsupported(letter.repeat(count), pattern, "formatting");
    return [format.startsWith("%") ? `strftime(${time}, '${format}')` : `(${format.replaceAll("$", () => time)})`];
  }
  return `CASE WHEN ${time} IS NOT NULL THEN concat('', ${[...partsOf(pattern).flatMap(piecesOf), "''"].join(", ")}) END`;
}

/** Undefined unless `strptime` reads each part as Java does. */
function strptimeFormatOf(parts: readonly DatePatternPart[]): string | undefined {
  const formats = parts.map((part) => {
    if ("literal" in part) return part.literal.replaceAll("%", "%%");
    const run = "letter" in part ? part.letter.repeat(part.count) : "";
    return /^(?:yyyy|M{1,4}|dd?|HH?|mm|ss)$/.test(run) ? FORMATS[run] : undefined;
  });
  return formats.includes(undefined) ? undefined : formats.join("");
}

/** SQL that is null if the text does not match. */
export function parseTimestamp(text: string, pattern: string): string {
  const fields: string[] = [];
  // Java gives a field of one letter all the digits that it can take, so the next one would get none.
  const greedy = /([MdHhms])(?<!\1\1)(?!\1)[yMdHhms]/.exec(pattern.replace(/'[^']*'/g, " "));
  if (greedy) throw unsupported(greedy[0], pattern, "parsing");
  function regexOf(part: DatePatternPart): string {
    if ("optional" in part) return `(?:${part.optional.map(regexOf).join("")})?`;
    if ("literal" in part) return escapeRegex(part.literal);
    const run = part.letter.repeat(part.count);
    const [field, regex] = (part.letter === "S" ? ["fraction", `\\d{1,${part.count}}`] : FIELDS[run]) ?? [];
    if (field === undefined || fields.includes(field)) throw unsupported(run, pattern, "parsing");
    fields.push(field);
    return `(${regex})`;
  }
  const regex = quoteLiteral(`(?i)^(${partsOf(pattern).map(regexOf).join("")})$`);
  const groups = `regexp_extract(${text}, ${regex}, [${["whole", ...fields].map(quoteLiteral).join(", ")}])`;
  const general = reusing(groups, (parts) => {
    const get = (field: string): string =>
      fields.includes(field) ? `nullif(${parts}['${field}'], '')` : "NULL::VARCHAR";
    const number = (field: string): string => `CAST(${get(field)} AS INTEGER)`;
    const named = `list_position(['${SHORT_MONTHS.join("', '")}'], lower(left(${get("monthName")}, 3)))`;
    const values = [
      `${number("year")}, 2000 + ${number("shortYear")}, 1970`,
      `${number("month")}, ${fields.includes("monthName") ? named : "NULL"}, 1`,
      `${number("day")}, 1`,
      `${number("hour")}, coalesce(${number("clockHour")} % 12, 0) + if(lower(${get("half")}) = 'pm', 12, 0)`,
      `${number("minute")}, 0`,
      `${number("second")}, 0`,
      `${get("fraction")}, '0'`,
    ].map((choices) => `coalesce(${choices})`);
    const local = `TRY_CAST(printf('%04d-%d-%d %02d:%02d:%02d.%s', ${values.join(", ")}) AS TIMESTAMP)`;
    const time = fields.includes("zone") ? utcOf(local, `${parts}['zone']`) : local;
    // Java refuses 13 AM and 1 PM on the 24-hour clock.
    const isConsistent = `coalesce((${number("hour")} >= 12) = (lower(${get("half")}) = 'pm'), true)`;
    return `CASE WHEN ${parts}['whole'] <> '' AND ${isConsistent} THEN ${time} END`;
  });
  const format = strptimeFormatOf(partsOf(pattern));
  if (!format || !fields.includes("year")) return general;
  // strptime is ten times as fast, but accepts more, so it gets only text that matches.
  return `coalesce(CASE WHEN regexp_matches(${text}, ${regex}) THEN try_strptime(${text}, ${quoteLiteral(format)}) END, ${general})`;
}
