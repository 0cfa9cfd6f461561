// The JavaScript forms of SQL values, shared by the driver and the workers so that both return the same.
import { types } from "node:util";
import { scalarOf } from "../support/value-types/index.js";

export type Row = Record<string, unknown>;

export const MS_PER_DAY = 86_400_000;

/** Whether a parameter's value is a timestamp to SQL. */
export const isTimestamp = (value: unknown): boolean => types.isDate(value) || scalarOf(value)?.kind === "timestamp";

/** Returns a number if that is exact, and otherwise a bigint. */
export function integerOf(value: bigint | string): number | bigint {
  const number = Number(value);
  return Number.isSafeInteger(number) ? number : BigInt(value);
}

/** A Date holds whole milliseconds, so the rest is dropped. */
export function dateOfMicros(micros: bigint | number): Date {
  if (typeof micros === "number") return new Date((micros - (micros % 1000)) / 1000 - (micros % 1000 < 0 ? 1 : 0));
  return new Date(Number(micros / 1000n - (micros % 1000n < 0n ? 1n : 0n)));
}

/** Assigning to `__proto__` would change the object's class and lose the value. */
export function setField(row: Row, name: string, value: unknown): void {
  if (name !== "__proto__") row[name] = value;
  else Object.defineProperty(row, name, { value, enumerable: true, writable: true, configurable: true });
}
