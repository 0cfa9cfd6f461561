import { show } from "../../../support/show.js";
import { cast, floorDivide } from "../cast.js";
import { formatTimestamp, parseTimestamp } from "../date-patterns.js";
import { Refusal } from "../refusal.js";
import { localOf, utcOf } from "../time-zones.js";
import { failure, reusing, sharing, typed, type Typed, unlessNull } from "../typed.js";
import { DATE, decimalType, INT, INTERVAL_UNITS, intervalType, isMonths, TIMESTAMP, TIMESTAMP_NTZ } from "../types.js";
import type { Body, FunctionTable } from "./definition.js";
import { fieldOf } from "./maps.js";
import { roundedDigits } from "./math.js";

/** Builds a lookup from lists of names that mean the same. */
const bySynonyms = (table: Readonly<Record<string, string>>): ReadonlyMap<string, string> =>
  new Map(Object.entries(table).flatMap(([names, value]) => names.split(" ").map((name) => [name, value])));

const DATE_LEVELS = { "year yyyy yy": "year", quarter: "quarter", "month mon mm": "month", week: "week" };
const TIME_LEVELS = {
  "day dd": "day",
  hour: "hour",
  minute: "minute",
  second: "second",
  millisecond: "millisecond",
  microsecond: "microsecond",
};
const FIELDS = bySynonyms({
  "year y years yr yrs": "year($)",
  yearofweek: "isoyear($)",
  "quarter qtr": "quarter($)",
  "month mon mons months": "month($)",
  "week w weeks": "week($)",
  "day d days": "day($)",
  "dayofweek dow": "dayofweek($) + 1",
  "dayofweek_iso dow_iso": "isodow($)",
  doy: "dayofyear($)",
  "hour h hours hr hrs": "hour($)",
  "minute m min mins minutes": "minute($)",
  "second s sec seconds secs": "microsecond($)",
});
const MONTHS_IN: Partial<Record<string, number>> = { year: 12, quarter: 3, month: 1 };
const MICROS_IN: Partial<Record<string, number>> = {
  ...INTERVAL_UNITS,
  ...{ week: 7 * INTERVAL_UNITS.day, dayofyear: INTERVAL_UNITS.day, millisecond: 1000, microsecond: 1 },
};
const WEEKDAYS = "['mo', 'tu', 'we', 'th', 'fr', 'sa', 'su']";
const DAY_NAME =
  "mo(?:n(?:day)?)?|tu(?:e(?:sday)?)?|we(?:d(?:nesday)?)?|th(?:u(?:rsday)?)?|fr(?:i(?:day)?)?|sa(?:t(?:urday)?)?|su(?:n(?:day)?)?";
const DEFAULT_PATTERN = "yyyy-MM-dd HH:mm:ss";
const NOW = "CAST(now() AS TIMESTAMP)";

const wordOf = ({ value }: Typed): string => String(value).toLowerCase();
/** Only in parsed text does an empty zone mean UTC. */
const zoneOf = ({ sql, value }: Typed): string =>
  value ? sql : `if(${sql} = '', ${failure("A time zone is empty.")}, ${sql})`;
const seconds = (time: string): string => floorDivide(`epoch_us(${time})`, 1e6);
const secondsWithFraction = (micros: string): Typed => typed(`${micros} * 0.000001`, decimalType(8, 6));

function truncated(levels: Readonly<Record<string, string>>, level: Typed, time: Typed): string {
  const unit = bySynonyms(levels).get(wordOf(level));
  return unit ? `date_trunc('${unit}', ${time.sql})` : "NULL";
}

function templateOf(field: Typed): string {
  const template = FIELDS.get(wordOf(field));
  if (template) return template;
  throw new Refusal(`${show(field.value)} is not a field of a date. Use one such as YEAR, DOW or HOUR`);
}

function extract([field, time]: readonly Typed[]): Typed {
  const sql = templateOf(field).replace("$", () => time.sql);
  return sql.startsWith("microsecond") ? secondsWithFraction(sql) : typed(sql, INT);
}

function extractFromInterval([field, { sql, type }]: readonly Typed[]): Typed {
  const unit = templateOf(field).replace(/^micro|\(\$\)$/g, "");
  const units = Object.keys(INTERVAL_UNITS);
  const at = units.indexOf(unit);
  if (type.kind !== "interval" || at < units.indexOf(type.from) || at > units.indexOf(type.to))
    throw new Refusal(`This interval has no field ${field.value}`);
  if (unit === "second") return secondsWithFraction(`${sql} % ${INTERVAL_UNITS.minute}`);
  const isFirst = unit === (isMonths(type) ? "year" : "day");
  return typed(
    `${sql}${isFirst ? "" : ` % ${MICROS_IN[units[at - 1]]}`} // ${MICROS_IN[unit]}`,
    isFirst ? INT : { kind: "tinyint" },
  );
}

function parsed(text: Typed, pattern: Typed, isTry = false): Typed {
  const attempt = parseTimestamp(text.sql, String(pattern.value));
  const error = failure(
    `Text does not match the date pattern ${show(pattern.value)}, for which try_to_timestamp would give null: `,
    text.sql,
  );
  return typed(isTry ? attempt : `coalesce(${attempt}, ${unlessNull([text], error)})`, TIMESTAMP);
}

const fromUnits =
  (micros: number): Body =>
  ([count]) =>
    `make_timestamp(CAST(${count.sql} AS BIGINT) * ${micros})`;

function monthsBetween([end, start, isRounded]: readonly Typed[]): string {
  const months = `(year(${end.sql}) - year(${start.sql})) * 12 + month(${end.sql}) - month(${start.sql})`;
  const intoMonth = ({ sql }: Typed): string => `(${seconds(sql)} - ${seconds(`date_trunc('month', ${sql})`)})`;
  const isLast = ({ sql }: Typed): string => `day(${sql}) = day(last_day(${sql}))`;
  const exact = `${months} + if(day(${end.sql}) = day(${start.sql}) OR ${isLast(end)} AND ${isLast(start)}, 0, (${intoMonth(end)} - ${intoMonth(start)}) / (31 * 86400))`;
  return reusing(exact, (x) => `if(${isRounded.sql}, floor(${x} * 1e8 + 0.5) / 1e8, ${x})`);
}

function timestampDiff([unit, start, end]: readonly Typed[]): string {
  const months = MONTHS_IN[wordOf(unit)];
  if (!months) return `(epoch_us(${end.sql}) - epoch_us(${start.sql})) // ${MICROS_IN[wordOf(unit)]}`;
  const intoMonth = ({ sql }: Typed): string => `(epoch_us(${sql}) - epoch_us(date_trunc('month', ${sql})))`;
  const unfinished = `if(${end.sql} > ${start.sql}, -(${intoMonth(end)} < ${intoMonth(start)})::INT, (${intoMonth(end)} > ${intoMonth(start)})::INT)`;
  return `(date_diff('month', ${start.sql}, ${end.sql}) + ${unfinished}) // ${months}`;
}

function makeTimestamp([year, month, day, hour, minute, second, zone]: readonly Typed[]): string {
  const isValid = `${hour.sql} BETWEEN 0 AND 23 AND ${minute.sql} BETWEEN 0 AND 59 AND ${second.sql} BETWEEN 0 AND 60`;
  const micros = `CAST(${cast(second, decimalType(16, 6)).sql} * 1000000 AS BIGINT)`;
  const time = `make_timestamp(${[year, month, day, hour, minute].map(({ sql }) => sql).join(", ")}, 0) + to_microseconds(${micros})`;
  return `if(${isValid}, ${zone ? utcOf(`(${time})`, zoneOf(zone)) : time}, ${failure("make_timestamp was given a time of day that is out of range.")})`;
}

export const DATES: FunctionTable = {
  "current_timestamp now localtimestamp(): timestamp": NOW,
  "current_date curdate(): date": NOW,
  "current_timezone(): string": "'UTC'",
  "year(date): int": "year($1)",
  "quarter(date): int": "quarter($1)",
  "month(date): int": "month($1)",
  "weekofyear(date): int": "week($1)",
  "day dayofmonth(date): int": "day($1)",
  "dayofweek(date): int": "dayofweek($1) + 1",
  "weekday(date): int": "isodow($1) - 1",
  "dayofyear(date): int": "dayofyear($1)",
  "hour(timestamp): int": "hour($1)",
  "minute(timestamp): int": "minute($1)",
  "second(timestamp): int": "second($1)",
  "dayname(date): string": "strftime($1, '%a')",
  "monthname(date): string": "strftime($1, '%b')",
  "extract date_part datepart(string!, timestamp)": extract,
  "extract date_part datepart(string!, interval)": extractFromInterval,
  "date_add dateadd(date, integral): date": "$1 + CAST($2 AS INTEGER)",
  "date_sub(date, integral): date": "$1 - CAST($2 AS INTEGER)",
  "datediff date_diff(date, date): int": "$1 - $2",
  "add_months(date, int): date": "$1 + to_months($2)",
  "strict months_between(timestamp, timestamp, boolean = true): double": monthsBetween,
  "last_day(date): date": "last_day($1)",
  "strict next_day(date, string): date": `if(regexp_full_match(lower($2), '${DAY_NAME}'), $1 + 7 - (isodow($1) - list_position(${WEEKDAYS}, lower(left($2, 2))) + 7)::INT % 7, ${failure("next_day needs a day of the week, but got ", "$2")})`,
  "strict trunc(date, string!): date": ([date, level]) => truncated(DATE_LEVELS, level, date),
  "strict date_trunc(string!, timestamp): timestamp": ([level, time]) =>
    truncated({ ...DATE_LEVELS, ...TIME_LEVELS }, level, time),
  "timestampadd(string!, bigint, timestamp): timestamp"([unit, count, time]) {
    const [months, micros] = [MONTHS_IN[wordOf(unit)], MICROS_IN[wordOf(unit)]];
    if (!micros && !months) throw new Refusal(`${show(unit.value)} is not a unit of time. Use one such as DAY`);
    return `${time.sql} + ${months ? `to_months(CAST(${count.sql} * ${months} AS INTEGER))` : `to_microseconds(${count.sql} * ${micros})`}`;
  },
  "timestampdiff(string!, timestamp, timestamp): bigint": timestampDiff,
  "strict date_format to_char to_varchar(timestamp, string!): string": ([time, pattern]) =>
    formatTimestamp(time.sql, String(pattern.value)),
  [`strict from_unixtime(bigint, string! = '${DEFAULT_PATTERN}'): string`]: ([count, pattern]) =>
    formatTimestamp(`make_timestamp(${count.sql} * 1000000)`, String(pattern.value)),
  "to_date(any)": ([x]) => cast(x, DATE),
  "try_to_date(any)": ([x]) => cast(x, DATE, true),
  "to_timestamp to_timestamp_ltz(any)": ([x]) => cast(x, TIMESTAMP),
  "to_timestamp_ntz(any)": ([x]) => cast(x, TIMESTAMP_NTZ),
  "try_to_timestamp(any)": ([x]) => cast(x, TIMESTAMP, true),
  "strict to_date(string, string!): date": ([text, pattern]) => parsed(text, pattern).sql,
  "strict try_to_date(string, string!): date": ([text, pattern]) => parsed(text, pattern, true).sql,
  "strict to_timestamp to_timestamp_ltz(string, string!): timestamp": ([text, pattern]) => parsed(text, pattern),
  "strict try_to_timestamp(string, string!): timestamp": ([text, pattern]) => parsed(text, pattern, true),
  "to_date try_to_date(date, string): date": "$1",
  "to_date try_to_date(timestamp, string): date": "$1",
  "to_timestamp to_timestamp_ltz try_to_timestamp(date, string): timestamp": "$1",
  "to_timestamp to_timestamp_ltz try_to_timestamp(timestamp, string): timestamp": "$1",
  "unix_timestamp(): bigint": seconds(NOW),
  [`strict unix_timestamp to_unix_timestamp(string, string! = '${DEFAULT_PATTERN}'): bigint`]: ([text, pattern]) =>
    sharing([parsed(text, pattern)], (time) => ({ ...time, sql: `epoch_us(${time.sql}) // 1000000` })).sql,
  "unix_timestamp to_unix_timestamp(date, string?): bigint": seconds("$1"),
  "unix_timestamp to_unix_timestamp(timestamp, string?): bigint": "epoch_us($1) // 1000000",
  "unix_seconds(=timestamp): bigint": seconds("$1"),
  "unix_millis(=timestamp): bigint": floorDivide("epoch_us($1)", 1000),
  "unix_micros(=timestamp): bigint": "epoch_us($1)",
  "unix_date(=date): int": "$1 - DATE '1970-01-01'",
  "date_from_unix_date(int): date": "DATE '1970-01-01' + $1",
  "timestamp_seconds(numeric)": ([count]) => cast(count, TIMESTAMP),
  "timestamp_millis(integral): timestamp": fromUnits(1000),
  "timestamp_micros(integral): timestamp": fromUnits(1),
  "strict from_utc_timestamp(timestamp, string): timestamp": ([time, zone]) => localOf(time.sql, zoneOf(zone)),
  "strict to_utc_timestamp(timestamp, string): timestamp": ([time, zone]) => utcOf(time.sql, zoneOf(zone)),
  "strict convert_timezone(string, string, any)": ([from, to, time]) =>
    typed(localOf(utcOf(cast(time, TIMESTAMP_NTZ).sql, zoneOf(from)), zoneOf(to)), TIMESTAMP_NTZ),
  "window_time(struct): timestamp": ([window]) => `${fieldOf(window, "end").sql} - INTERVAL 1 MICROSECOND`,
  "make_date(int, int, int): date": "make_date($1, $2, $3)",
  "strict make_timestamp make_timestamp_ltz(int, int, int, int, int, numeric, string?): timestamp": makeTimestamp,
  "make_ym_interval(int = 0, int = 0)": ([years, months]) =>
    typed(`${years.sql} * 12 + ${months.sql}`, intervalType("year", "month")),
  "make_dt_interval(int = 0, int = 0, int = 0, double = 0)": ([days, hours, minutes, second]) =>
    typed(
      `((${days.sql} * 24::BIGINT + ${hours.sql}) * 60 + ${minutes.sql}) * 60000000 + ${roundedDigits("round", second.sql, 6)} * 1000000`,
      intervalType("day", "second"),
    ),
};
