import { types } from "node:util";
import { MillraceError } from "../../support/errors.js";
import { show } from "../../support/show.js";
import {
  compareDecimal,
  type Decimal,
  DECIMAL,
  epochNanosOf,
  NANOS_PER_MS,
  valueTypeOf,
} from "../../support/value-types/index.js";
import { bytesOf } from "./equality.js";

/** Negative if `a` comes first, positive if `b` does, and zero for a tie. */
export type Comparator<Value> = (a: Value, b: Value) => number;

const enum Rank {
  missing,
  boolean,
  number,
  string,
  date,
  bytes,
  array,
  value,
}

/** The value types that are points in time, as a Date is. */
const INSTANTS = new Set(["Temporal.Instant", "Temporal.ZonedDateTime", "luxon.DateTime"]);

function rankOf(value: unknown): Rank {
  if (value === null || value === undefined) return Rank.missing;
  if (typeof value === "number" || typeof value === "bigint") return Rank.number;
  if (typeof value === "string") return Rank.string;
  if (typeof value === "boolean") return Rank.boolean;
  if (Array.isArray(value)) return Rank.array;
  if (types.isDate(value)) return Rank.date;
  if (types.isUint8Array(value)) return Rank.bytes;
  const type = valueTypeOf(value);
  if (type) return type.name === DECIMAL.name ? Rank.number : INSTANTS.has(type.name) ? Rank.date : Rank.value;
  throw new MillraceError(
    `${show(value)} has no natural order. Pass a comparator, or order by a number, a string, a date or an array of them.`,
  );
}

function compareNumbers(a: number | bigint, b: number | bigint): number {
  return a < b ? -1 : a > b ? 1 : Number(a !== a) - Number(b !== b);
}

/** Numbers by size with `NaN` last, strings by UTF-16 code unit, arrays element by element, and `null` first. */
export function compareNaturally(a: unknown, b: unknown): number {
  if (typeof a === "number" && typeof b === "number") return compareNumbers(a, b);
  if (typeof a === "string" && typeof b === "string") return a < b ? -1 : a === b ? 0 : 1;
  const rank = rankOf(a);
  const difference = rank - rankOf(b);
  if (difference !== 0 || rank === Rank.missing) return difference;
  if (rank === Rank.array) return compareArrays(a as unknown[], b as unknown[]);
  if (rank === Rank.bytes) return Buffer.compare(bytesOf(a as Uint8Array), bytesOf(b as Uint8Array));
  if (typeof a !== "object" && typeof b !== "object") return compareNumbers(a as number, b as number);
  if (rank === Rank.date && !valueTypeOf(a) && !valueTypeOf(b))
    return compareNumbers((a as Date).getTime(), (b as Date).getTime());
  return compareWithValue(a, b, rank);
}

/** Compares two of one rank, of which at least one has a value type. */
function compareWithValue(a: unknown, b: unknown, rank: Rank): number {
  const [type, other] = [valueTypeOf(a), valueTypeOf(b)];
  if (type === other) return type!.compare(a as object, b as object);
  if (rank === Rank.date) return compareNumbers(instantOf(a), instantOf(b));
  if (rank === Rank.value) return compareNaturally(type!.name, other!.name);
  return type ? compareDecimal(a as Decimal, String(b)) : -compareDecimal(b as Decimal, String(a));
}

function instantOf(time: unknown): number | bigint {
  if (!types.isDate(time)) return epochNanosOf(time) ?? NaN;
  return Number.isNaN(time.getTime()) ? NaN : BigInt(time.getTime()) * NANOS_PER_MS;
}

function compareArrays(a: readonly unknown[], b: readonly unknown[]): number {
  for (let index = 0; index < a.length && index < b.length; index++) {
    const order = compareNaturally(a[index], b[index]);
    if (order !== 0) return order;
  }
  return a.length - b.length;
}

export interface Ordering {
  readonly compare: Comparator<unknown> | undefined;
  readonly ascending: boolean;
}

export function comparatorOf({ compare, ascending }: Ordering): Comparator<unknown> {
  const forwards = compare ? checked(compare) : compareNaturally;
  return ascending ? forwards : (a, b) => forwards(b, a);
}

/** `(a, b) => a > b` is a common mistake, and would silently produce a wrong order. */
function checked(compare: Comparator<unknown>): Comparator<unknown> {
  return (a, b) => {
    const order: unknown = compare(a, b);
    if (typeof order === "number") return order;
    if (typeof order === "bigint") return Number(order);
    throw new MillraceError(`A comparator must return a number, as (a, b) => a - b does, but returned ${show(order)}.`);
  };
}
