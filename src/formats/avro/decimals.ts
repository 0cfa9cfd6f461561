// The logical types `decimal` and `big-decimal`, whose values are exact text.
import { scalarOf, valueTextOf } from "../../support/value-types/index.js";
import { avsc } from "./avsc.js";
import { CorruptError } from "./errors.js";
import type { LogicalType } from "./logical.js";
import type { Definition } from "./types.js";

/** Far beyond any database's, and small enough that a hostile number is quick to print. */
const MAX_DECIMAL_DIGITS = 4000;
const DECIMAL_TEXT = /^([+-]?\d+)(?:\.(\d+))?(?:e([+-]?\d{1,3}))?$/i;
const MAX_VARINT_BYTES = 5;

/** The number `unscaled` × 10^-`scale`. */
interface Scaled {
  readonly unscaled: bigint;
  readonly scale: number;
}

export function decimal({ type, size, precision, scale = 0 }: Definition): LogicalType | undefined {
  if (!isBetween(precision, 1, MAX_DECIMAL_DIGITS) || !isBetween(scale, 0, precision)) return undefined;
  const minBytes = type === "fixed" ? (size as number) : 0;
  if (type === "fixed" && precision > Math.floor((8 * minBytes - 1) * Math.LN2 * Math.LOG10E)) return undefined;
  return {
    name: `decimal(${precision}, ${scale})`,
    fromStored: (bytes: Buffer) => textOf(bytes, scale),
    toStored(value) {
      const unscaled = unscaledOf(value, precision, scale);
      return unscaled === undefined ? value : bytesOf(unscaled, minBytes);
    },
  };
}

/** Each value has its own scale. Its bytes hold the unscaled value as Avro `bytes`, and then the scale as an `int`. */
export const BIG_DECIMAL: LogicalType = {
  name: "big-decimal",
  fromStored(stored: Buffer) {
    const tap = new avsc.Tap(stored);
    const length = tap.readInt();
    const bytes = length > 0 ? tap.readFixed(length) : undefined;
    const scale = tap.readInt();
    if (!bytes || tap.pos !== stored.length || !(Math.abs(scale) <= MAX_DECIMAL_DIGITS)) {
      throw new CorruptError("a big-decimal is not a number and a scale");
    }
    return textOf(bytes, scale);
  },
  toStored(value) {
    const parsed = parse(value);
    if (!parsed) return value;
    const bytes = bytesOf(parsed.unscaled, 0);
    const tap = new avsc.Tap(Buffer.alloc(bytes.length + 2 * MAX_VARINT_BYTES));
    tap.writeLong(bytes.length);
    tap.pos += bytes.copy(tap.buf, tap.pos);
    tap.writeLong(parsed.scale);
    return tap.buf.subarray(0, tap.pos);
  },
};

function textOf(bytes: Buffer, scale: number): string {
  if (bytes.length > MAX_DECIMAL_DIGITS) throw new CorruptError(`a decimal has ${bytes.length} bytes`);
  const unscaled = BigInt.asIntN(8 * bytes.length, BigInt(`0x0${bytes.toString("hex")}`));
  if (scale <= 0) return String(unscaled * 10n ** BigInt(-scale));
  const digits = String(unscaled < 0n ? -unscaled : unscaled).padStart(scale + 1, "0");
  return `${unscaled < 0n ? "-" : ""}${digits.slice(0, -scale)}.${digits.slice(-scale)}`;
}

function bytesOf(unscaled: bigint, minBytes: number): Buffer {
  const byteCount = Math.max(minBytes, Math.floor((unscaled < 0n ? ~unscaled : unscaled).toString(2).length / 8) + 1);
  const hex = BigInt.asUintN(8 * byteCount, unscaled).toString(16);
  return Buffer.from(hex.padStart(2 * byteCount, "0"), "hex");
}

function parse(given: unknown): Scaled | undefined {
  const value = scalarOf(given)?.kind === "decimal" ? valueTextOf(given) : given;
  if (typeof value !== "string" && typeof value !== "number" && typeof value !== "bigint") return undefined;
  const match = DECIMAL_TEXT.exec(String(value));
  if (!match) return undefined;
  const [, whole, fraction = "", exponent = "0"] = match;
  return { unscaled: BigInt(whole + fraction), scale: fraction.length - Number(exponent) };
}

/** Nothing is rounded: a value with more digits than the type holds has no unscaled form. */
function unscaledOf(value: unknown, precision: number, scale: number): bigint | undefined {
  const parsed = parse(value);
  if (!parsed) return undefined;
  const shift = scale - parsed.scale;
  const factor = 10n ** BigInt(Math.abs(shift));
  if (shift < 0 && parsed.unscaled % factor !== 0n) return undefined;
  const unscaled = shift < 0 ? parsed.unscaled / factor : parsed.unscaled * factor;
  return String(unscaled).replace("-", "").length <= precision ? unscaled : undefined;
}

function isBetween(value: unknown, min: number, max: number): value is number {
  return typeof value === "number" && Number.isInteger(value) && value >= min && value <= max;
}
