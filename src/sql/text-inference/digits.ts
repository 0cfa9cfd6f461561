// Which numeric type keeps all the digits of a column's numbers.
import { MAX_PRECISION } from "../ddl.js";
import type { DataType } from "../schema.js";

/** A double keeps any number with this many digits. */
export const SAFE_DIGITS = 15;
const PARTS = /^[+-]?0*(\d*)\.?(\d*)(?:e([+-]?\d+))?$/i;

export interface Digits {
  /** The most digits before the point, and after it. */
  whole: number;
  scale: number;
  /** Some number would change in a double. */
  exceedsDouble: boolean;
  /** Some integer would not fit in 64 bits. */
  exceedsBigint: boolean;
}

export const noDigits = (): Digits => ({ whole: 0, scale: 0, exceedsDouble: false, exceedsBigint: false });

export function mergeDigits(into: Digits, other: Digits): Digits {
  into.whole = Math.max(into.whole, other.whole);
  into.scale = Math.max(into.scale, other.scale);
  into.exceedsDouble ||= other.exceedsDouble;
  into.exceedsBigint ||= other.exceedsBigint;
  return into;
}

const significantOf = (text: string): string => text.replace(/e.*|\D/gi, "").replace(/^0+|0+$/g, "");

/** numpy prints the double 0.1 as 1.000000000000000056e-01, so reading that as a double loses nothing. */
function fitsDouble(plain: string, hasExponent: boolean): boolean {
  const [value, digits] = [Number(plain), significantOf(plain)];
  if (!Number.isFinite(value)) return false;
  if (digits === significantOf(String(value))) return true;
  return (
    hasExponent &&
    digits.length > 0 &&
    digits.length <= 100 &&
    digits === significantOf(value.toPrecision(digits.length))
  );
}

/** Adds a finite number in the plain form. Returns whether a double would change it. */
export function addDigits(digits: Digits, plain: string, isInteger: boolean): boolean {
  if (plain.length <= SAFE_DIGITS && (isInteger || !(plain.includes("e") || plain.includes("E")))) {
    const point = isInteger ? -1 : plain.indexOf(".");
    digits.whole = Math.max(digits.whole, (point < 0 ? plain.length : point) - Number(plain[0] === "-"));
    if (point >= 0) digits.scale = Math.max(digits.scale, plain.length - point - 1);
    return false;
  }
  const [, whole, fraction, exponent] = PARTS.exec(plain)!;
  const shift = Number(exponent ?? 0);
  const isChanged = isInteger ? !Number.isSafeInteger(Number(plain)) : !fitsDouble(plain, exponent !== undefined);
  mergeDigits(digits, {
    whole: whole.length + shift,
    scale: fraction.length - shift,
    exceedsDouble: isChanged,
    exceedsBigint: isInteger && whole.length > 18 && BigInt.asIntN(64, BigInt(plain)) !== BigInt(plain),
  });
  return isChanged;
}

/**
 * The narrowest type that keeps every digit, or `undefined` if there is none. `int` means integers that a double holds
 * exactly, and a decimal has only the precision that it needs, so that both can still widen in a stream.
 */
export function exactTypeOf(digits: Digits, hasFractions: boolean, hasNonFinite: boolean): DataType | undefined {
  const { whole, scale, exceedsDouble, exceedsBigint } = digits;
  if (!exceedsDouble) return { kind: hasFractions || hasNonFinite ? "double" : "int" };
  if (hasNonFinite || whole + scale > MAX_PRECISION) return undefined;
  return hasFractions || exceedsBigint ? { kind: "decimal", precision: whole + scale, scale } : { kind: "bigint" };
}

/** The digits that a column of this inferred type may have held. */
export function digitsOf(type: DataType): Digits {
  if (type.kind === "decimal") {
    return { whole: type.precision - type.scale, scale: type.scale, exceedsDouble: true, exceedsBigint: true };
  }
  return { ...noDigits(), whole: type.kind === "bigint" ? 19 : 16, exceedsDouble: type.kind === "bigint" };
}

/** An inferred type as a query sees it, with room for arithmetic. */
export function queriedTypeOf(type: DataType): DataType {
  if (type.kind === "decimal") return { ...type, precision: MAX_PRECISION };
  return type.kind === "int" ? { kind: "bigint" } : type;
}
