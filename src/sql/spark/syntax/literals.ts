// Reads Spark's literals: strings with escapes, numbers with suffixes, and intervals.
import { MAX_PRECISION } from "../../ddl.js";
import { show } from "../../../support/show.js";
import { Refusal } from "../refusal.js";
import { typed, type Typed } from "../typed.js";
import {
  decimalType,
  INTERVAL_UNITS,
  intervalType,
  type IntervalUnit,
  isMonths,
  type SparkType,
  UNIT_NAMES,
  unitsOf,
} from "../types.js";

const ESCAPES: Readonly<Record<string, string>> = {
  0: "\0",
  b: "\b",
  n: "\n",
  r: "\r",
  t: "\t",
  Z: "\x1a",
  "%": "\\%",
  _: "\\_",
};

/** The value of a string token. */
export function stringOf(text: string): string {
  if (/\$\{\S+\}/.test(text))
    throw new Refusal("Spark replaces ${…} with a variable, and variables are not supported. Pass a parameter");
  if (/^r/i.test(text)) return text.slice(2, -1);
  const escape = new RegExp(`${text[0]}{2}|\\\\(?:([01][0-7]{2})|u([\\da-fA-F]{4})|U([\\da-fA-F]{8})|([^]))`, "g");
  return text.slice(1, -1).replace(escape, (_, octal?: string, short?: string, long?: string, other?: string) => {
    const hex = short ?? long;
    if (octal ?? hex) return String.fromCodePoint(Math.min(octal ? parseInt(octal, 8) : parseInt(hex!, 16), 0x10ffff));
    return other === undefined ? text[0] : (ESCAPES[other] ?? other);
  });
}

const INTEGER_SUFFIXES = { y: ["tinyint", 8], s: ["smallint", 16], l: ["bigint", 64] } as const;

function decimalLiteralType(digits: string): SparkType {
  const [, whole, fraction, exponent = "0"] = /^-?(\d*)\.?(\d*)(?:e(.*))?$/.exec(digits)!;
  const scale = fraction.length - Number(exponent);
  const precision = Math.max((whole + fraction).replace(/^0+(?=.)/, "").length - Math.min(scale, 0), scale);
  if (precision > MAX_PRECISION)
    throw new Refusal(`${digits} has more than ${MAX_PRECISION} digits. For a double, end it with D`);
  return decimalType(precision, Math.max(scale, 0));
}

function numberType(digits: string, suffix: string): SparkType {
  if (suffix === "bd" || (suffix === "" && /^[^e]*\.[^e]*$/.test(digits))) return decimalLiteralType(digits);
  if (suffix === "f" || suffix === "d" || (suffix === "" && digits.includes("e"))) {
    const isFloat = suffix === "f";
    if (Number.isFinite(isFloat ? Math.fround(Number(digits)) : Number(digits)))
      return { kind: isFloat ? "float" : "double" };
  } else if (/^-?\d+$/.test(digits)) {
    const fits = (bits: number): boolean => BigInt.asIntN(bits, BigInt(digits)) === BigInt(digits);
    if (suffix === "") return fits(32) ? { kind: "int" } : fits(64) ? { kind: "bigint" } : decimalLiteralType(digits);
    const [kind, bits] = INTEGER_SUFFIXES[suffix as keyof typeof INTEGER_SUFFIXES] ?? [];
    if (kind && fits(bits)) return { kind };
  }
  throw new Refusal(`${digits}${suffix} is not a number that its type can hold`);
}

/** `text` may have a sign, and a suffix such as `L`. */
export function numberOf(text: string): Typed {
  const [, digits, suffix] = /^(-?[\d.]+(?:e[+-]?\d+)?)(.*)$/s.exec(text.toLowerCase())!;
  const value = Number(digits);
  // A larger integer would be rounded as a JavaScript number.
  return { ...typed(`'${digits}'`, numberType(digits, suffix)), value: Math.abs(value) < 2 ** 53 ? value : undefined };
}

const OTHER_UNITS: Readonly<Record<string, readonly [IntervalUnit, number]>> = {
  week: ["day", 7 * INTERVAL_UNITS.day],
  millisecond: ["second", 1000],
  microsecond: ["second", 1],
};

/** The field that a unit such as `weeks` counts in, and the unit's length. */
export function unitOf(word: string): readonly [IntervalUnit, number] | undefined {
  const name = word.toLowerCase().replace(/s$/, "") as IntervalUnit;
  return UNIT_NAMES.includes(name)
    ? [name, INTERVAL_UNITS[name]]
    : Object.hasOwn(OTHER_UNITS, name)
      ? OTHER_UNITS[name]
      : undefined;
}

const intervalOf = (length: bigint, type: SparkType): Typed => ({
  ...typed(String(length), type),
  value: Number(length),
});

function lengthOf(amount: string, unitLength: number): bigint {
  const [, sign, whole, fraction = ""] = /^([+-]?)\s*(\d+)(?:\.(\d*))?$/.exec(amount) ?? [];
  if (whole === undefined || (fraction && unitLength !== INTERVAL_UNITS.second)) {
    throw new Refusal(`${show(amount)} is not a count for an interval. Only seconds may have a fraction`);
  }
  const length = BigInt(whole) * BigInt(unitLength) + BigInt(fraction.padEnd(6, "0").slice(0, 6));
  return sign === "-" ? -length : length;
}

/** Such as `1 day 2 hours`. */
export function intervalOfUnits(text: string): Typed {
  const words = text
    .trim()
    .replace(/^interval\s+/i, "")
    .split(/(?<![+-])\s+/);
  const units = words.filter((_, at) => at % 2 === 1).map(unitOf);
  if (words.length % 2 === 1 || units.includes(undefined)) {
    throw new Refusal(`${show(text)} is not an interval. Write counts and units, as in '1 day 2 hours'`);
  }
  const fields = UNIT_NAMES.filter((name) => units.some((unit) => unit![0] === name));
  const type = intervalType(fields[0], fields.at(-1));
  if (isMonths(type) !== isMonths(intervalType(type.to))) {
    throw new Refusal("An interval cannot have both months and days. Add two intervals, one after the other");
  }
  return intervalOf(
    units.reduce((sum, unit, at) => sum + lengthOf(words[2 * at], unit![1]), 0n),
    type,
  );
}

/** Such as `'1 02:30'`, from DAY to MINUTE. */
export function intervalOfFields(text: string, from: IntervalUnit, to: IntervalUnit): Typed {
  const units = unitsOf(intervalType(from, to));
  const [, sign, rest] = /^([+-]?)(.*)$/s.exec(text.trim())!;
  const lengths = rest.split(/[ :-]/).map((amount, at) => lengthOf(amount, INTERVAL_UNITS[units[at]] ?? 1));
  const overflows = lengths.some((length, at) => at > 0 && length >= INTERVAL_UNITS[units[at - 1]]);
  if (units.length < 2 || lengths.length !== units.length || overflows || units.slice(0, -1).includes("month")) {
    throw new Refusal(`${show(text)} is not an interval from ${from} to ${to}`);
  }
  return intervalOf(lengths.reduce((sum, length) => sum + length) * (sign === "-" ? -1n : 1n), intervalType(from, to));
}
