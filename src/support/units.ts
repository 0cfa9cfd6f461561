import { MillraceError } from "./errors.js";
import { show } from "./show.js";

/** Milliseconds, or text such as `"500ms"`, `"2s"`, `"5m"`, `"1h"` or `"7d"`. */
export type Duration = number | string;

/** Bytes, or text such as `"64k"`, `"512m"` or `"2g"`, in powers of 1,024. */
export type Size = number | string;

export const KIB = 1024;
export const MIB = 1024 * KIB;
export const GIB = 1024 * MIB;

const MS_PER_UNIT = new Map(Object.entries({ ms: 1, s: 1000, m: 60_000, min: 60_000, h: 3_600_000, d: 86_400_000 }));
const BYTES_PER_UNIT = new Map(Object.entries({ b: 1, k: KIB, m: MIB, g: GIB, t: 1024 * GIB }));

function quantity(value: unknown, pattern: RegExp, units: ReadonlyMap<string, number>): number {
  if (typeof value === "number") return value;
  const match = typeof value === "string" ? pattern.exec(value.trim().toLowerCase()) : null;
  return match ? Math.round(Number(match[1]) * (units.get(match[2]) ?? NaN)) : NaN;
}

export function parseDuration(what: string, value: Duration): number {
  const ms = quantity(value, /^(\d+(?:\.\d+)?) ?([a-z]+)$/, MS_PER_UNIT);
  if (Number.isSafeInteger(ms) && ms >= 0) return ms;
  throw new MillraceError(
    `${what} must be whole milliseconds or text such as "500ms", "2s" or "5m", but is ${show(value)}.`,
  );
}

export function parseSize(what: string, value: Size): number {
  const bytes = quantity(value, /^(\d+(?:\.\d+)?) ?([bkmgt])(?:i?b)?$/, BYTES_PER_UNIT);
  if (Number.isSafeInteger(bytes) && bytes > 0) return bytes;
  throw new MillraceError(`${what} must be bytes or text such as "512m" or "2g", but is ${show(value)}.`);
}

export function formatSize(bytes: number): string {
  if (bytes < KIB) return `${bytes} B`;
  const [unit, name] = bytes < MIB ? [KIB, "KiB"] : bytes < GIB ? [MIB, "MiB"] : [GIB, "GiB"];
  return `${Number((bytes / unit).toFixed(1))} ${name}`;
}
