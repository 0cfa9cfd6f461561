// Temporal's classes, whether they are the engine's or a polyfill's. Only the standard's members are used.
import { MillraceError } from "../errors.js";
import { compareValues, nanosOfDate, type Scalar, type ValueType } from "./value-type.js";

const TIME_UNITS = { hour: 36e11, minute: 6e10, second: 1e9, millisecond: 1e6, microsecond: 1e3, nanosecond: 1 };
type TimeUnit = keyof typeof TIME_UNITS;
const TIME_UNIT_NAMES = Object.keys(TIME_UNITS) as TimeUnit[];
const DURATION_UNITS = (["year", "month", "week", "day", ...TIME_UNIT_NAMES] as const).map(
  (unit) => `${unit}s` as const,
);

/** The members of all the classes together. */
interface Temporal extends Record<TimeUnit | (typeof DURATION_UNITS)[number] | "year" | "month" | "day", number> {
  readonly constructor: TemporalClass;
  readonly epochNanoseconds: bigint;
  readonly calendarId: string;
  readonly timeZoneId: string;
  readonly monthCode: string;
  withCalendar(id: string): Temporal;
  equals(other: Temporal | string): boolean;
  toString(): string;
}

interface TemporalClass {
  new (...args: unknown[]): Temporal;
  from(text: string): Temporal;
  compare(a: Temporal, b: Temporal): number;
}

type TemporalType<State> = ValueType<Temporal, TemporalClass, State>;

const textOf = (value: Temporal): string => value.toString();

function temporalType(shortName: string, scalarOf: (value: Temporal) => Scalar): TemporalType<string> {
  const name = `Temporal.${shortName}`;
  return {
    name,
    fields: [],
    isClass: ({ prototype }) => Object.getOwnPropertyDescriptor(prototype, Symbol.toStringTag)?.value === name,
    stateOf: textOf,
    revive: (type, text) => type.from(text),
    keyOf: textOf,
    compare: (a, b) => a.constructor.compare(a, b),
    textOf,
    scalarOf,
  };
}

const dateNanosOf = (value: Temporal): bigint =>
  nanosOfDate(value.calendarId === "iso8601" ? value : value.withCalendar("iso8601"));

const timeNanosOf = (value: Temporal): bigint =>
  BigInt(TIME_UNIT_NAMES.reduce((sum, unit) => sum + value[unit] * TIME_UNITS[unit], 0));

const instantOf = (value: Temporal): Scalar => ({ kind: "timestamp", nanos: value.epochNanoseconds });
const compareInstants = (a: Temporal, b: Temporal): number => compareValues(a.epochNanoseconds, b.epochNanoseconds);

const INSTANT: TemporalType<bigint> = {
  ...temporalType("Instant", instantOf),
  stateOf: (value) => value.epochNanoseconds,
  revive: (type, nanos) => new type(nanos),
  keyOf: (value) => String(value.epochNanoseconds),
  compare: compareInstants,
};

// Its text has an offset, which would no longer parse once the rules of its zone have changed.
const ZONED_DATE_TIME: TemporalType<unknown[]> = {
  ...temporalType("ZonedDateTime", instantOf),
  stateOf: (value) => [value.epochNanoseconds, value.timeZoneId, value.calendarId],
  revive: (type, state) => new type(...state),
  // A zone may have several names, which only `equals` knows.
  keyOf: (value) => `${value.epochNanoseconds} ${value.calendarId}`,
  equals: (a, b) => a.timeZoneId === b.timeZoneId || a.equals(textOf(b)),
  compare: compareInstants,
  dateOf: (value) => (timeNanosOf(value) === 0n ? dateNanosOf(value) : undefined),
};

const hasCalendarUnits = ({ years, months, weeks }: Temporal): boolean => years !== 0 || months !== 0 || weeks !== 0;

// Its text would turn 1,500 milliseconds into a second and a half.
const DURATION: TemporalType<number[]> = {
  ...temporalType("Duration", (value) => ({
    kind: "interval",
    months: 12 * value.years + value.months,
    days: 7 * value.weeks + value.days,
    nanos: TIME_UNIT_NAMES.reduce((sum, unit) => sum + BigInt(value[`${unit}s`]) * BigInt(TIME_UNITS[unit]), 0n),
  })),
  stateOf: (value) => DURATION_UNITS.map((unit) => value[unit]),
  revive: (type, state) => new type(...state),
  compare(a, b) {
    const uneven = [a, b].find(hasCalendarUnits);
    if (!uneven) return a.constructor.compare(a, b);
    throw new MillraceError(
      `The duration ${textOf(uneven)} has no natural order, because the length of its years, months or weeks ` +
        `depends on a date. Order by total({ unit: "days", relativeTo }).`,
    );
  },
};

const PLAIN_MONTH_DAY: TemporalType<string> = {
  ...temporalType("PlainMonthDay", () => ({ kind: "text" })),
  compare: (a, b) => compareValues(a.monthCode, b.monthCode) || a.day - b.day,
};

export const TEMPORAL_TYPES = [
  temporalType("PlainDate", (value) => ({ kind: "date", nanos: dateNanosOf(value) })),
  temporalType("PlainDateTime", (value) => ({ kind: "timestamp", nanos: dateNanosOf(value) + timeNanosOf(value) })),
  temporalType("PlainTime", (value) => ({ kind: "time", nanos: timeNanosOf(value) })),
  temporalType("PlainYearMonth", () => ({ kind: "text" })),
  PLAIN_MONTH_DAY,
  INSTANT,
  ZONED_DATE_TIME,
  DURATION,
];
