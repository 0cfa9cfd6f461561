// Parses the text of a scalar value into its carrier form (see carrier.ts).
import { parseNumber } from "../../formats/notation/numbers.js";
import type { Notation } from "../../formats/notation/options.js";
import { type NotatedKind, rewriterOf } from "../../formats/notation/rewrite.js";
import type { DataType } from "../schema.js";
import { integerOf, MS_PER_DAY } from "../values.js";
import { commonMicrosOf } from "./common-times.js";

/** Returns `undefined` for text that is not a value of the type. */
export type TextParser = (text: string) => unknown;

const INTEGER_BITS: Partial<Record<DataType["kind"], number>> = {
  tinyint: 8,
  smallint: 16,
  int: 32,
  bigint: 64,
  hugeint: 128,
};
const MICROS_PER_DAY = MS_PER_DAY * 1000;
const BOOLEANS = new Map(Object.entries({ true: true, false: false }));
const BASE64 = /^[A-Za-z0-9+/]*={0,2}$/;
const DECIMAL = /^([+-]?)(?=\.?\d)(\d*)\.?(\d*)(?:e([+-]?\d{1,3}))?$/i;
const MOMENT =
  /^((?:\d{4}|[+-]\d{6})-\d\d-(\d\d))(?:[T ](\d\d:\d\d)(?:(:\d\d)(?:\.(\d+))?)? ?(?:Z|UTC|([+-]\d\d):?(\d\d)?)?)?$/;

export function notatedKindOf({ kind }: DataType): NotatedKind | undefined {
  if (kind === "date" || kind === "timestamp") return kind;
  return INTEGER_BITS[kind] || kind === "double" || kind === "float" || kind === "decimal" ? "number" : undefined;
}

/** For a scalar type. Surrounding spaces are ignored, except in a string. */
export function leafParser(type: DataType, notation: Notation = {}): TextParser {
  if (type.kind === "string") return (text) => text;
  const parse = trimmedParser(type);
  const rewrite = rewriterOf(notatedKindOf(type), notation);
  if (!rewrite) return (text) => parse(text.trim());
  return (text) => {
    const plain = rewrite(text.trim());
    return plain === undefined ? undefined : parse(plain);
  };
}

function trimmedParser(type: DataType): TextParser {
  const bits = INTEGER_BITS[type.kind];
  if (bits) return integerParser(2 ** (bits - 1));
  switch (type.kind) {
    case "boolean":
      return (text) => BOOLEANS.get(text.toLowerCase());
    case "double":
      return parseNumber;
    case "float":
      return parseFloat32;
    case "decimal":
      return (text) => parseDecimal(text, type.precision, type.scale);
    case "binary":
      return (text) => (BASE64.test(text) && text.length % 4 === 0 ? Buffer.from(text, "base64") : undefined);
    case "timestamp":
      return parseMicros;
    case "date":
      return parseDays;
    default:
      return () => undefined;
  }
}

function integerParser(limit: number): TextParser {
  return (text) => {
    const digits = /^[+-]?\d+$/.test(text) ? text : /^([+-]?\d+)\.0*$/.exec(text)?.[1];
    const value = digits === undefined ? undefined : integerOf(digits);
    return value !== undefined && value >= -limit && value < limit ? value : undefined;
  };
}

function parseFloat32(text: string): number | undefined {
  const value = parseNumber(text);
  return Number.isFinite(value) && !Number.isFinite(Math.fround(value!)) ? undefined : value;
}

/** Rounds half away from zero, as Spark does. */
function parseDecimal(text: string, precision: number, scale: number): string | undefined {
  const [, sign, whole, fraction, exponent = "0"] = DECIMAL.exec(text) ?? [];
  if (sign === undefined) return undefined;
  const shift = scale + Number(exponent) - fraction.length;
  const [digits, factor] = [BigInt(whole + fraction), 10n ** BigInt(Math.abs(shift))];
  const unscaled = String(shift < 0 ? (digits + factor / 2n) / factor : digits * factor);
  return unscaled.length <= precision ? `${sign}${unscaled}e-${scale}` : undefined;
}

/** ISO 8601, in UTC unless it names an offset. */
export function parseMicros(text: string): number | bigint | undefined {
  const common = commonMicrosOf(text);
  if (common !== undefined) return common;
  const [, day, dayOfMonth, minute = "00:00", second = ":00", fraction = "", zoneHours = "+00", zoneMinutes = "00"] =
    MOMENT.exec(text) ?? [];
  const ms = Date.parse(`${day}T${minute}${second}${zoneHours}:${zoneMinutes}`);
  // JavaScript would turn February 30 into a day in March.
  if (Number.isNaN(ms) || new Date(day).getUTCDate() !== Number(dayOfMonth)) return undefined;
  return integerOf(BigInt(ms) * 1000n + BigInt(fraction.padEnd(6, "0").slice(0, 6)));
}

/** A date may have a time of midnight, which spreadsheets add, since dropping that loses nothing. */
function parseDays(text: string): number | undefined {
  const micros = parseMicros(text);
  if (typeof micros === "number") {
    const days = Math.round(micros / MICROS_PER_DAY);
    return days * MICROS_PER_DAY === micros ? days : undefined;
  }
  const perDay = BigInt(MICROS_PER_DAY);
  return micros === undefined || micros % perDay ? undefined : Number(micros / perDay);
}
