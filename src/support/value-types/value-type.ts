/** A value in the terms that SQL and the file formats share. Times count from 1970 in UTC, or from midnight. */
export type Scalar =
  | { readonly kind: "date" | "timestamp" | "time"; readonly nanos: bigint }
  | { readonly kind: "interval"; readonly months: number; readonly days: number; readonly nanos: bigint }
  /** `textOf` has its digits. */
  | { readonly kind: "decimal" }
  /** It has no counterpart but its text. */
  | { readonly kind: "text" }
  | { readonly kind: "invalid" };

/**
 * A package's class of immutable values, whose properties do not say what a value is. It is recognized by its shape, so
 * the package is never loaded here.
 */
export interface ValueType<Value = object, Class = object, State = unknown> {
  /** It is written to checkpoints, as are the states. Neither may change. */
  readonly name: string;
  /** The enumerable properties that the package itself gives a value. */
  readonly fields: readonly string[];
  isClass(candidate: Members): boolean;
  /** False for a value that a state cannot describe. */
  accepts?(value: Value): boolean;
  /** Plain data from which `revive` makes the same value. */
  stateOf(value: Value): State;
  revive(type: Class, state: State): Value;
  /** Equal values have the same key. Checkpointed state is partitioned by it, so it must not change. */
  keyOf(value: Value): string;
  /** Tells apart values with the same key, if there can be any. */
  equals?(a: Value, b: Value): boolean;
  compare(a: Value, b: Value): number;
  /** Text that loses nothing: ISO 8601, or digits. */
  textOf(value: Value): string;
  scalarOf(value: Value): Scalar;
  /** For a timestamp at midnight in its own zone, that date, in the `nanos` of a scalar. */
  dateOf?(value: Value): bigint | undefined;
}

/** A class, as far as recognizing it goes. */
export type Members = Record<PropertyKey, unknown> & { readonly prototype: Record<PropertyKey, unknown> };

export const NANOS_PER_MS = 1_000_000n;
export const NANOS_PER_DAY = 86_400_000n * NANOS_PER_MS;

export const compareValues = <Value>(a: Value, b: Value): number => (a < b ? -1 : a > b ? 1 : 0);

interface CalendarDate {
  readonly year: number;
  readonly month: number;
  readonly day: number;
}

const YEARS_IN_CYCLE = 400;
const DAYS_IN_CYCLE = 146_097n;

/** Counts from the year's place in the Gregorian cycle, since `Date.UTC` misreads years below 100 and has a limit. */
export function nanosOfDate({ year, month, day }: CalendarDate): bigint {
  const cycles = Math.floor((year - 2000) / YEARS_IN_CYCLE);
  const ms = Date.UTC(year - cycles * YEARS_IN_CYCLE, month - 1, day);
  return BigInt(ms) * NANOS_PER_MS + BigInt(cycles) * DAYS_IN_CYCLE * NANOS_PER_DAY;
}
