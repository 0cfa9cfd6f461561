// The ways of writing a value that DuckDB and our readers are known to read alike, for each type.
import type { DataType } from "../schema.js";
import { INTEGER } from "../text-inference/classify.js";
import { type Digits, SAFE_DIGITS } from "../text-inference/digits.js";
import * as protocol from "./protocol.js";

export type Form =
  | "integer"
  // One that a double would round, and 64 bits hold.
  | "longInteger"
  // One that only a decimal holds.
  | "hugeInteger"
  // Such as 12.0.
  | "wholeFraction"
  | "fraction"
  // It has over 15 characters, or an exponent.
  | "longFraction"
  | "nonFinite"
  | "code"
  | "day"
  | "time"
  | "timeWithOffset"
  // It comes with one of the two above, if a Date would not hold the time.
  | "beyondDate"
  | "boolean"
  | "placeholder"
  | "other";

const FRACTION = /^-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?$/;
const NON_FINITE = /^(?:NaN|nan|-?Infinity|-?[Ii]nf)$/;

/** As our reader takes them, unless one is too large for a double. */
export const isJsonNumber = (text: string): boolean =>
  FRACTION.test(text) ? Number.isFinite(Number(text)) : /^(?:NaN|-?Infinity)$/.test(text);

function longFormOf(text: string): Form {
  if (INTEGER.test(text)) {
    if (Number.isSafeInteger(Number(text))) return "integer";
    return text.length <= 20 && BigInt.asIntN(64, BigInt(text)) === BigInt(text) ? "longInteger" : "hugeInteger";
  }
  if (NON_FINITE.test(text)) return "nonFinite";
  const isPlain = text !== "-0" && FRACTION.test(text) && Number.isFinite(Number(text));
  return isPlain ? "longFraction" : "other";
}

/** Adds the form of a value that the kernel has shown. `text` is as it is written, without quotes. */
export function addForm(forms: Set<Form>, signature: number, text: string): void {
  switch (signature & protocol.KIND_MASK) {
    case protocol.NO_SIGNATURE:
      return void forms.add(longFormOf(text));
    case protocol.NUMBER:
      if (signature & protocol.ZERO_FRACTION) return void forms.add(/^-0\./.test(text) ? "fraction" : "wholeFraction");
      return void forms.add(text.includes(".") ? "fraction" : "integer");
    case protocol.CODE:
      return void forms.add("code");
    case protocol.MOMENT:
      if (signature & protocol.IS_BEYOND_DATE) forms.add("beyondDate");
      if (signature & protocol.HAS_OFFSET) return void forms.add("timeWithOffset");
      return void forms.add(signature & protocol.HAS_TIME ? "time" : "day");
    default:
      forms.add(signature === protocol.TRUE || signature === protocol.FALSE ? "boolean" : "other");
  }
}

export const WHOLE: readonly Form[] = ["integer", "wholeFraction"];
const SHORT: readonly Form[] = [...WHOLE, "fraction"];

const FORMS_OF: Partial<Record<DataType["kind"], readonly Form[]>> = {
  void: [],
  boolean: ["boolean"],
  tinyint: WHOLE,
  smallint: WHOLE,
  int: WHOLE,
  bigint: [...WHOLE, "longInteger"],
  float: SHORT,
  double: [...SHORT, "longFraction", "nonFinite"],
  decimal: [...SHORT, "longInteger", "hugeInteger"],
  date: ["day"],
  timestamp: ["day", "time", "timeWithOffset", "beyondDate"],
};

const MAX_WHOLE_DIGITS: Partial<Record<DataType["kind"], number>> = {
  tinyint: 2,
  smallint: 4,
  int: 9,
  float: SAFE_DIGITS,
};

/** Whether DuckDB gives values of these forms the same meaning in a scalar type, other than text, as our readers do. */
export function readsAlike(type: DataType, forms: Iterable<Form>, { whole, scale }: Digits): boolean {
  const known = FORMS_OF[type.kind];
  if (!known || ![...forms].every((form) => known.includes(form))) return false;
  if (type.kind === "decimal") return scale <= type.scale && whole <= type.precision - type.scale;
  return whole <= (MAX_WHOLE_DIGITS[type.kind] ?? Infinity);
}

/** DuckDB drops an offset when it reads a TIMESTAMP, so a time that has one is read as a TIMESTAMPTZ. */
export const fromZoned = (sql: string): string => `make_timestamp(epoch_us(${sql}))`;
