// What a logical type means in JavaScript. One that is unknown or badly defined is ignored, as the specification asks.
import { types } from "node:util";
import { CorruptError } from "./errors.js";
import { type Long, toLong } from "./tap.js";
import type { Definition } from "./types.js";

export interface LogicalType {
  readonly name: string;
  fromStored(stored: never): unknown;
  /** A value that it cannot convert is returned unchanged, and must then fit the underlying type. */
  toStored(value: unknown): unknown;
}

const MS_PER_DAY = 86_400_000;
const TICKS_PER_MS = { millis: 1n, micros: 1000n, nanos: 1_000_000n };
/** Far beyond any database's, and small enough that a hostile number is quick to print. */
const MAX_DECIMAL_DIGITS = 4000;
const DURATION_PARTS = ["months", "days", "milliseconds"] as const;

export function logicalTypeOf(definition: Definition): LogicalType | undefined {
  const { type, logicalType, size } = definition;
  if (typeof logicalType !== "string") return undefined;
  const unit = /^(?:local-)?timestamp-(millis|micros|nanos)$/.exec(logicalType)?.[1];
  if (unit && type === "long") return timestamp(logicalType, TICKS_PER_MS[unit as keyof typeof TICKS_PER_MS]);
  if (logicalType === "date" && type === "int") return DATE;
  if (logicalType === "decimal" && (type === "bytes" || type === "fixed")) return decimal(definition);
  if (logicalType === "uuid" && type === "fixed" && size === 16) return UUID;
  if (logicalType === "duration" && type === "fixed" && size === 12) return DURATION;
  return undefined;
}

const isValidDate = (value: unknown): value is Date => types.isDate(value) && !Number.isNaN(value.getTime());

/** A time that no Date can hold, such as the largest long for "never", stays as it is stored. */
function dateOr(stored: Long, ms: number): Date | Long {
  const date = new Date(ms);
  return isValidDate(date) ? date : stored;
}

const DATE: LogicalType = {
  name: "date",
  fromStored: (days: number) => dateOr(days, days * MS_PER_DAY),
  toStored: (value) => (isValidDate(value) ? Math.floor(value.getTime() / MS_PER_DAY) : value),
};

function timestamp(name: string, ticksPerMs: bigint): LogicalType {
  const perMs = Number(ticksPerMs);
  const msOf = (ticks: Long): number =>
    typeof ticks === "number"
      ? Math.floor(ticks / perMs)
      : Number(ticks / ticksPerMs) - Number(ticks % ticksPerMs < 0n);
  return {
    name,
    fromStored: (ticks: Long) => dateOr(ticks, msOf(ticks)),
    toStored: (value) => (isValidDate(value) ? toLong(BigInt(value.getTime()) * ticksPerMs) : value),
  };
}

const UUID: LogicalType = {
  name: "uuid",
  fromStored: (bytes: Buffer) => bytes.toString("hex").replace(/^(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-"),
  toStored: (value) =>
    typeof value === "string" && /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i.test(value)
      ? Buffer.from(value.replaceAll("-", ""), "hex")
      : value,
};

const DURATION: LogicalType = {
  name: "duration",
  fromStored: (bytes: Buffer) =>
    Object.fromEntries(DURATION_PARTS.map((part, index) => [part, bytes.readUInt32LE(4 * index)])),
  toStored(value) {
    const parts = DURATION_PARTS.map((part) => (value as Record<string, unknown> | null | undefined)?.[part]);
    if (!parts.every((part) => typeof part === "number" && part >>> 0 === part)) return value;
    const bytes = Buffer.alloc(12);
    parts.forEach((part, index) => bytes.writeUInt32LE(part as number, 4 * index));
    return bytes;
  },
};

function decimal({ type, size, precision, scale = 0 }: Definition): LogicalType | undefined {
  if (!isBetween(precision, 1, MAX_DECIMAL_DIGITS) || !isBetween(scale, 0, precision)) return undefined;
  return {
    name: `decimal(${precision}, ${scale})`,
    fromStored(bytes: Buffer) {
      if (bytes.length > MAX_DECIMAL_DIGITS) throw new CorruptError(`a decimal has ${bytes.length} bytes`);
      const unscaled = BigInt.asIntN(8 * bytes.length, BigInt(`0x0${bytes.toString("hex")}`));
      const digits = String(unscaled < 0n ? -unscaled : unscaled).padStart(scale + 1, "0");
      const point = digits.length - scale;
      return `${unscaled < 0n ? "-" : ""}${digits.slice(0, point)}${scale > 0 ? "." : ""}${digits.slice(point)}`;
    },
    toStored(value) {
      const unscaled = unscaledOf(value, precision, scale);
      if (unscaled === undefined) return value;
      const minBytes = Math.floor((unscaled < 0n ? ~unscaled : unscaled).toString(2).length / 8) + 1;
      const byteCount = type === "fixed" ? Math.max(size as number, minBytes) : minBytes;
      const hex = BigInt.asUintN(8 * byteCount, unscaled).toString(16);
      return Buffer.from(hex.padStart(2 * byteCount, "0"), "hex");
    },
  };
}

/** Nothing is rounded: a value with more digits than the type holds has no unscaled form. */
function unscaledOf(value: unknown, precision: number, scale: number): bigint | undefined {
  if (typeof value !== "string" && typeof value !== "number" && typeof value !== "bigint") return undefined;
  const match = /^([+-]?\d+)(?:\.(\d+))?(?:e([+-]?\d{1,3}))?$/i.exec(String(value));
  if (!match) return undefined;
  const [, whole, fraction = "", exponent = "0"] = match;
  const shift = scale + Number(exponent) - fraction.length;
  const [digits, factor] = [BigInt(whole + fraction), 10n ** BigInt(Math.abs(shift))];
  if (shift < 0 && digits % factor !== 0n) return undefined;
  const unscaled = shift < 0 ? digits / factor : digits * factor;
  return String(unscaled).replace("-", "").length <= precision ? unscaled : undefined;
}

function isBetween(value: unknown, min: number, max: number): value is number {
  return typeof value === "number" && Number.isInteger(value) && value >= min && value <= max;
}
