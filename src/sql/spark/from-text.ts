// TRY_CAST of a string: the text that Spark accepts for each type. DuckDB accepts more, such as '1.9' for an integer.
import { reusing } from "./typed.js";
import { isFloating, isIntegral, isLocal, type SparkType, storageTypeOf } from "./types.js";
import { utcOf, ZONE } from "./time-zones.js";

const SPACE = "[\\x00-\\x20\\x7f]*";
const NUMBER = "[+-]?(?:\\d+\\.?\\d*|\\.\\d+)(?:[eE][+-]?\\d+)?";
const PARTIAL_DATE = "\\d{4,6}(?:-\\d\\d?)?";
const DATE = "\\d{4,6}-\\d\\d?-\\d\\d?";
const SIXTY = "[0-5]?\\d";
const HOUR = "(?:[01]?\\d|2[0-3])";

/** The groups of the one alternative that the trimmed text matches, or else an empty string. */
const matched = (text: string, ...alternatives: string[]): string =>
  `regexp_replace(${text}, '(?s)^${SPACE}(?:${alternatives.join("|")})${SPACE}$|.*', '\\1${alternatives[1] ? "\\2" : ""}')`;

/** Casts digits, which may have an exponent. DuckDB rounds a tiny number such as 5e-9 up by its first digit. */
export const decimalOfDigits = (text: string, scale: number, precision = 38): string =>
  reusing(
    text,
    (digits) =>
      `TRY_CAST(if(abs(TRY_CAST(${digits} AS DOUBLE)) < 1e-${scale + 1}, '0', ${digits}) AS DECIMAL(${precision},${scale}))`,
  );

const wholeDate = (text: string): string => `regexp_extract(${text} || '-1-1', '^\\d+-\\d+-\\d+')`;

function timestampOf(text: string, ignoresZone: boolean): string {
  const time = `(${HOUR})(?::(${SIXTY})(?::(${SIXTY})(\\.\\d*)?${SPACE}(${ZONE})?)?)?`;
  const pattern = `^${SPACE}(?:\\+?(${PARTIAL_DATE}|${DATE})|(?:\\+?(${DATE})[ T]|(T?))${time})${SPACE}$`;
  const groups = `regexp_extract(${text}, '${pattern}', ['alone', 'day', 't', 'h', 'm', 's', 'fraction', 'zone'])`;
  const general = reusing(groups, (parts) => {
    const [alone, day, t, h, m, s, fraction, zone] = "alone day t h m s fraction zone"
      .split(" ")
      .map((name) => `${parts}['${name}']`);
    // A time with no date is today's.
    const date = `if(${alone} || ${day} = '' AND ${t} || ${m} <> '', CAST(current_date AS VARCHAR), ${wholeDate(`${alone} || ${day}`)})`;
    const clock = [h, m, s].map((field) => `right('00' || ${field}, 2)`).join(" || ':' || ");
    return utcOf(
      `TRY_CAST(${date} || ' ' || ${clock} || rpad(${fraction} || if(${fraction} = '', '.', ''), 7, '0') AS TIMESTAMP)`,
      ignoresZone ? "''" : zone,
    );
  });
  const usual = `regexp_full_match(${text}, '\\d{4}-\\d\\d-\\d\\d(?:[ T]${HOUR}:[0-5]\\d:[0-5]\\d(?:\\.\\d{1,6})?Z?)?')`;
  return `CASE WHEN ${usual} THEN TRY_CAST(${text} AS TIMESTAMP) ELSE ${general} END`;
}

/** SQL that is null for text that is no value of the type. Undefined if no text is. */
export function parseText(text: string, type: SparkType): string | undefined {
  const tryCast = (sql: string): string => `TRY_CAST(${sql} AS ${storageTypeOf(type)})`;
  if (isIntegral(type)) return tryCast(matched(text, "([+-]?\\d+)"));
  if (isFloating(type)) return tryCast(matched(text, `(${NUMBER})[dDfF]?`, "((?i:[+-]?inf(?:inity)?|nan))"));
  switch (type.kind) {
    case "decimal":
      return decimalOfDigits(matched(text, `(${NUMBER})`), type.scale, type.precision);
    case "boolean":
      return tryCast(matched(text, "((?i:t|true|y|yes|1|f|false|n|no|0))"));
    case "binary":
      return `encode(${text})`;
    case "date": {
      const general = wholeDate(matched(text, `\\+?(${PARTIAL_DATE})`, `\\+?(${DATE})(?:[ T].*)?`));
      return tryCast(`if(regexp_matches(${text}, '^\\d{4}-\\d\\d-\\d\\d(?:[ T]|$)'), left(${text}, 10), ${general})`);
    }
    case "timestamp":
      return timestampOf(text, isLocal(type));
    default:
      return undefined;
  }
}
