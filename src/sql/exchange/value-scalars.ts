// What dates, times and decimals are to SQL, whether they are Dates or belong to a value type.
import { types } from "node:util";
import { show } from "../../support/show.js";
import { dateNanosOf, epochNanosOf, scalarOf, valueTextOf } from "../../support/value-types/index.js";
import { MS_PER_DAY } from "../values.js";
import { ConversionError } from "./conversion-error.js";

export const MAX_DECIMAL_DIGITS = 38;

/** A time of day and a duration are text, since no column has their types. */
const KINDS = {
  date: "date",
  timestamp: "timestamp",
  decimal: "decimal",
  time: "string",
  interval: "string",
  text: "string",
} as const;

/** The kind of column that holds a value of a value type, or `undefined` for any other value. */
export function kindOfScalar(value: unknown): (typeof KINDS)[keyof typeof KINDS] | undefined {
  const kind = scalarOf(value)?.kind;
  if (kind !== "invalid") return kind && KINDS[kind];
  throw new ConversionError(`holds ${show(value)}, which SQL has no value for. Replace it with null.`);
}

export function wholeMicros(nanos: bigint, value: unknown): bigint {
  if (nanos % 1000n === 0n) return nanos / 1000n;
  throw new ConversionError(
    `holds ${show(value)}, which has nanoseconds, and SQL counts microseconds. Round it first, as with round("microsecond").`,
  );
}

/** The microseconds from 1970 to a time, or `undefined` if the value is none. */
export function timestampMicrosOf(value: unknown): number | bigint | undefined {
  if (types.isDate(value)) {
    const ms = value.getTime();
    if (Number.isNaN(ms)) throw new ConversionError("holds an invalid Date. Replace it with null.");
    return Number.isSafeInteger(ms * 1000) ? ms * 1000 : BigInt(ms) * 1000n;
  }
  const nanos = epochNanosOf(value);
  return nanos === undefined ? undefined : wholeMicros(nanos, value);
}

/** The same for a date, which must have no time of day. */
export function dateMicrosOf(value: unknown): number | bigint | undefined {
  if (types.isDate(value)) return value.getTime() % MS_PER_DAY ? undefined : timestampMicrosOf(value);
  const nanos = dateNanosOf(value);
  return nanos === undefined ? undefined : nanos / 1000n;
}

export const decimalTextOf = (value: unknown): string | undefined =>
  scalarOf(value)?.kind === "decimal" ? valueTextOf(value) : undefined;

/** How many digits a decimal has before its point and after it. */
export interface DecimalDigits {
  readonly whole: number;
  readonly scale: number;
}

export function digitsOfDecimal(value: unknown): DecimalDigits {
  const [, whole, fraction = "", exponent = "0"] = /(\d+)(?:\.(\d+))?(?:e(.+))?$/.exec(valueTextOf(value)!)!;
  const digits = {
    whole: Math.max(0, (whole === "0" ? 0 : whole.length) + Number(exponent)),
    scale: Math.max(0, fraction.length - Number(exponent)),
  };
  if (digits.whole + digits.scale <= MAX_DECIMAL_DIGITS) return digits;
  throw new ConversionError(
    `holds ${show(value)}, and a DECIMAL has at most ${MAX_DECIMAL_DIGITS} digits. Round it with toDecimalPlaces.`,
  );
}

/** The digits of a decimal without an exponent, which DuckDB's cast may round. */
export const plainDecimalText = (value: unknown): string => (value as { toFixed(): string }).toFixed();
