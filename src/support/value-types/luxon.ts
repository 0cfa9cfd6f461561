// Luxon's DateTime, Duration and Interval. Two values are one key if their `equals` says so.
import { isDeepStrictEqual } from "node:util";
import { BoundedCache } from "../bounded-cache.js";
import { compareValues, type Members, NANOS_PER_MS, nanosOfDate, type ValueType } from "./value-type.js";

interface Zone {
  readonly constructor: { create(name: string): Zone };
  readonly type: string;
  readonly name: string;
  offset(ms: number): number;
}

/** What is not a cache in Luxon's Locale. No public member has all of it. */
const LOCALE_FIELDS = ["locale", "numberingSystem", "outputCalendar", "weekSettings", "intl", "specifiedLocale"];
type Locale = Record<string, unknown>;

interface LuxonValue<Class> {
  readonly constructor: Class;
  readonly isValid: boolean;
  readonly invalidReason: string;
  readonly invalidExplanation: string | null;
  toISO(): string;
}

interface LuxonClass<Value> {
  new (config: object): Value;
  invalid(reason: string, explanation: string | null): Value;
}

interface DateTime extends LuxonValue<DateTimeClass>, Record<"year" | "month" | "day" | "offset", number> {
  readonly zone: Zone;
  readonly loc: Locale;
  toMillis(): number;
}

interface DateTimeClass extends LuxonClass<DateTime> {
  fromMillis(ms: number, options: { zone: string | number }): DateTime;
}

interface Duration extends LuxonValue<DurationClass> {
  readonly loc: Locale;
  readonly conversionAccuracy: string;
  readonly matrix: object;
  toObject(): Record<string, number>;
  toMillis(): number;
}

interface DurationClass extends LuxonClass<Duration> {
  fromObject(values: object, options?: object): Duration;
}

interface Interval extends LuxonValue<IntervalClass> {
  readonly start: DateTime;
  readonly end: DateTime;
}

interface IntervalClass extends LuxonClass<Interval> {
  fromDateTimes(start: DateTime | Date, end: DateTime | Date): Interval;
}

const MS_PER_DAY = 86_400_000;
const MAX_SHARED_PARTS = 1024;

/** Returns a function that makes a part of a class's values, such as a zone, once for each id. */
function sharedParts<Class extends object, Id, Part>(make: (type: Class, id: Id) => Part) {
  const caches = new WeakMap<Class, BoundedCache<Id, Part>>();
  return (type: Class, id: Id): Part => {
    if (!caches.has(type)) caches.set(type, new BoundedCache(MAX_SHARED_PARTS));
    return caches.get(type)!.obtain(id, () => make(type, id));
  };
}

const localeTextOf = ({ loc }: { loc: Locale }): string => JSON.stringify(LOCALE_FIELDS.map((name) => loc[name]));
const localeKeyOf = ({ loc }: { loc: Locale }): string => [loc.locale, loc.numberingSystem, loc.outputCalendar].join();

/** The options of Luxon's factories would not do, since this thread's `Settings` fill in any that is null. */
const localeFrom = sharedParts((type: DateTimeClass | DurationClass, text: string) => {
  const { loc } = new type({ ts: 0, values: {} });
  (JSON.parse(text) as unknown[]).forEach((value, at) => (loc[LOCALE_FIELDS[at]] = value));
  return loc;
});

/** Minutes for a fixed offset, a name for an IANA zone, and `null` for the system's. */
type ZoneId = number | string | null;

const zoneIdOf = ({ zone }: DateTime): ZoneId =>
  zone.type === "iana" ? zone.name : zone.type === "fixed" ? zone.offset(0) : null;

const zoneFrom = sharedParts((type: DateTimeClass, id: ZoneId) => {
  const zoneOf = (zone: string | number): Zone => type.fromMillis(0, { zone }).zone;
  // As an option, "UTC" would name a fixed offset.
  return typeof id === "string" ? zoneOf("Europe/London").constructor.create(id) : zoneOf(id ?? "system");
});

type InvalidState = { readonly reason: string; readonly explanation: string | null };
type ValidType<Value, Class, State> = Omit<ValueType<Value, Class, State>, "name" | "isClass" | "textOf">;

/** Adds what the three classes share: each has invalid values, which are equal if their reasons are, and sort last. */
function luxonType<Value extends LuxonValue<Class>, Class extends LuxonClass<Value>, State extends unknown[]>(
  shortName: string,
  valid: ValidType<Value, Class, State>,
): ValueType<Value, Class, State | InvalidState> {
  const invalidTextOf = (value: Value): string => `Invalid ${shortName}: ${value.invalidReason}`;
  return {
    name: `luxon.${shortName}`,
    fields: [...valid.fields, "invalid", `isLuxon${shortName}`],
    isClass: (type: Members) =>
      Object.hasOwn(type, `is${shortName}`) && Object.hasOwn(type, "invalid") && "invalidExplanation" in type.prototype,
    accepts: (value) => !value.isValid || valid.accepts!(value),
    stateOf: (value) =>
      value.isValid ? valid.stateOf(value) : { reason: value.invalidReason, explanation: value.invalidExplanation },
    revive: (type, state) =>
      Array.isArray(state) ? valid.revive(type, state) : type.invalid(state.reason, state.explanation),
    keyOf: (value) => (value.isValid ? valid.keyOf(value) : `${invalidTextOf(value)}: ${value.invalidExplanation}`),
    compare: (a, b) => (a.isValid && b.isValid ? valid.compare(a, b) : Number(b.isValid) - Number(a.isValid)),
    textOf: (value) => (value.isValid ? value.toISO() : invalidTextOf(value)),
    scalarOf: (value) => (value.isValid ? valid.scalarOf(value) : { kind: "invalid" }),
    dateOf: (value) => (value.isValid ? valid.dateOf?.(value) : undefined),
  };
}

/** Luxon's amounts may have fractions. What is lost below a nanosecond is the error of a double. */
const nanosOf = (amount: number, nanosPerUnit: bigint): bigint =>
  BigInt(Math.trunc(amount)) * nanosPerUnit + BigInt(Math.round((amount % 1) * Number(nanosPerUnit)));

type DateTimeState = [ms: number, offset: number, zone: ZoneId, locale: string];

const VALID_DATE_TIME: ValidType<DateTime, DateTimeClass, DateTimeState> = {
  fields: ["ts", "_zone", "loc", "weekData", "localWeekData", "c", "o"],
  accepts: ({ zone }) => zone.type === "iana" || zone.type === "fixed" || zone.type === "system",
  stateOf: (value) => [value.toMillis(), value.offset, zoneIdOf(value), localeTextOf(value)],
  // Finding the offset in a named zone takes many times longer than the rest. The system's zone may be another here.
  revive: (type, [ts, offset, zone, locale]) =>
    new type({ ts, o: zone === null ? undefined : offset, zone: zoneFrom(type, zone), loc: localeFrom(type, locale) }),
  keyOf: (value) => `${value.toMillis()} ${zoneIdOf(value)} ${localeKeyOf(value)}`,
  compare: (a, b) => compareValues(a.toMillis(), b.toMillis()),
  scalarOf: (value) => ({ kind: "timestamp", nanos: nanosOf(value.toMillis(), NANOS_PER_MS) }),
  dateOf: (value) => ((value.toMillis() + value.offset * 60_000) % MS_PER_DAY === 0 ? nanosOfDate(value) : undefined),
};

const standardMatrixOf = sharedParts(
  (type: DurationClass, conversionAccuracy: string) => type.fromObject({}, { conversionAccuracy }).matrix,
);

type DurationState = [values: Record<string, number>, conversionAccuracy: string, locale: string];

const VALID_DURATION: ValidType<Duration, DurationClass, DurationState> = {
  fields: ["values", "loc", "conversionAccuracy", "matrix"],
  accepts: (value) => isDeepStrictEqual(value.matrix, standardMatrixOf(value.constructor, value.conversionAccuracy)),
  stateOf: (value) => [value.toObject(), value.conversionAccuracy, localeTextOf(value)],
  revive: (type, [values, conversionAccuracy, locale]) =>
    new type({ values, conversionAccuracy, loc: localeFrom(type, locale) }),
  keyOf(value) {
    const amounts = Object.entries(value.toObject()).filter(([, amount]) => amount !== 0);
    return `${amounts.sort().join()} ${localeKeyOf(value)}`;
  },
  compare: (a, b) => compareValues(a.toMillis(), b.toMillis()),
  scalarOf(value) {
    const amounts = value.toObject();
    const of = (unit: string): number => amounts[unit] ?? 0;
    const [months, days] = [12 * of("years") + 3 * of("quarters") + of("months"), 7 * of("weeks") + of("days")];
    if (!Number.isInteger(months)) return { kind: "text" };
    const parts = { hours: 3_600_000n, minutes: 60_000n, seconds: 1000n, milliseconds: 1n };
    let nanos = nanosOf(days % 1, BigInt(MS_PER_DAY) * NANOS_PER_MS);
    for (const [unit, ms] of Object.entries(parts)) nanos += nanosOf(of(unit), ms * NANOS_PER_MS);
    return { kind: "interval", months, days: Math.trunc(days), nanos };
  },
};

const dateTimeClassOf = sharedParts(
  (type: IntervalClass) => type.fromDateTimes(new Date(0), new Date(0)).start.constructor,
);

const VALID_INTERVAL: ValidType<Interval, IntervalClass, DateTimeState[]> = {
  fields: ["s", "e"],
  accepts: ({ start, end }) => VALID_DATE_TIME.accepts!(start) && VALID_DATE_TIME.accepts!(end),
  stateOf: ({ start, end }) => [VALID_DATE_TIME.stateOf(start), VALID_DATE_TIME.stateOf(end)],
  revive(type, state) {
    const [start, end] = state.map((each) => VALID_DATE_TIME.revive(dateTimeClassOf(type, undefined), each));
    return type.fromDateTimes(start, end);
  },
  keyOf: ({ start, end }) => `${VALID_DATE_TIME.keyOf(start)}/${VALID_DATE_TIME.keyOf(end)}`,
  compare: (a, b) => VALID_DATE_TIME.compare(a.start, b.start) || VALID_DATE_TIME.compare(a.end, b.end),
  scalarOf: () => ({ kind: "text" }),
};

export const LUXON_TYPES = [
  luxonType("DateTime", VALID_DATE_TIME),
  luxonType("Duration", VALID_DURATION),
  luxonType("Interval", VALID_INTERVAL),
];
