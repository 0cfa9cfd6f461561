// What a logical type means in JavaScript. One that is unknown or badly defined is ignored, as the specification asks.
import { types } from "node:util";
import { dateNanosOf, epochNanosOf, NANOS_PER_DAY, NANOS_PER_MS, scalarOf } from "../../support/value-types/index.js";
import { BIG_DECIMAL, decimal } from "./decimals.js";
import { type Long, toLong } from "./tap.js";
import type { Definition } from "./types.js";

export interface LogicalType {
  readonly name: string;
  fromStored(stored: never): unknown;
  /** A value that it cannot convert is returned unchanged, and must then fit the underlying type. */
  toStored(value: unknown): unknown;
}

/** Whether logical types are converted. With `"exact"` they are, but a date or a timestamp is a `StoredTime`. */
export type LogicalForm = boolean | "exact";

/** A time with its unit, which is the writer's. It keeps the digits that a Date would drop. */
export class StoredTime {
  constructor(
    readonly count: Long,
    readonly unitNanos: bigint,
  ) {}

  toJSON(): Long {
    return this.count;
  }
}

const MS_PER_DAY = 86_400_000;
const TICKS_PER_MS = { millis: 1n, micros: 1000n, nanos: 1_000_000n };
const DURATION_PARTS = ["months", "days", "milliseconds"] as const;

export function logicalTypeOf(definition: Definition, form: LogicalForm): LogicalType | undefined {
  const { type, logicalType, size } = definition;
  if (typeof logicalType !== "string") return undefined;
  const unit = /^(?:local-)?timestamp-(millis|micros|nanos)$/.exec(logicalType)?.[1];
  const inForm = (logical: LogicalType, unitNanos: bigint): LogicalType =>
    form === "exact" ? { ...logical, fromStored: (count: Long) => new StoredTime(count, unitNanos) } : logical;
  if (unit && type === "long") {
    const ticksPerMs = TICKS_PER_MS[unit as keyof typeof TICKS_PER_MS];
    return inForm(timestamp(logicalType, ticksPerMs), NANOS_PER_MS / ticksPerMs);
  }
  if (logicalType === "date" && type === "int") return inForm(DATE, NANOS_PER_DAY);
  if (logicalType === "big-decimal" && type === "bytes") return BIG_DECIMAL;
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

/** Nothing is rounded: a time that is finer than the unit has no count. */
const countOf = (nanos: bigint | undefined, unitNanos: bigint): Long | undefined =>
  nanos === undefined || nanos % unitNanos !== 0n ? undefined : toLong(nanos / unitNanos);

const TIME_UNITS: Record<string, bigint | undefined> = { "time-millis": NANOS_PER_MS, "time-micros": 1000n };

/** A time of day is read as its count, and may be written from a PlainTime. */
export function timeOfDayCount(definition: Definition | undefined, value: unknown): Long | undefined {
  const [unitNanos, scalar] = [TIME_UNITS[String(definition?.logicalType)], scalarOf(value)];
  return typeof unitNanos === "bigint" && scalar?.kind === "time" ? countOf(scalar.nanos, unitNanos) : undefined;
}

const DATE: LogicalType = {
  name: "date",
  fromStored: (days: number) => dateOr(days, days * MS_PER_DAY),
  toStored: (value) =>
    isValidDate(value)
      ? Math.floor(value.getTime() / MS_PER_DAY)
      : (countOf(dateNanosOf(value), NANOS_PER_DAY) ?? value),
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
    toStored: (value) =>
      isValidDate(value)
        ? toLong(BigInt(value.getTime()) * ticksPerMs)
        : (countOf(epochNanosOf(value), NANOS_PER_MS / ticksPerMs) ?? value),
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
    const scalar = scalarOf(value);
    if (scalar && scalar.kind !== "interval") return value;
    const parts = scalar
      ? [scalar.months, scalar.days, countOf(scalar.nanos, NANOS_PER_MS)]
      : DURATION_PARTS.map((part) => (value as Record<string, unknown> | null | undefined)?.[part]);
    if (!parts.every((part) => typeof part === "number" && part >>> 0 === part)) return value;
    const bytes = Buffer.alloc(12);
    parts.forEach((part, index) => bytes.writeUInt32LE(part as number, 4 * index));
    return bytes;
  },
};
