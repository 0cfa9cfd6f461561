// The text of a value type's stored state, for a reader that does not have the package. The state's form tells the
// type, since a bundler may have renamed the class.
import { NANOS_PER_MS } from "./value-type.js";

type Amounts = Readonly<Record<string, number | undefined>>;

const DATE_UNITS = { years: "Y", months: "M", weeks: "W", days: "D" };
const SECOND_PARTS = { seconds: 1e9, milliseconds: 1e6, microseconds: 1e3, nanoseconds: 1 };
const DURATION_UNITS = [...Object.keys(DATE_UNITS), "hours", "minutes", ...Object.keys(SECOND_PARTS)];

const fractionText = (digits: string): string => `.${digits}`.replace(/\.?0*$/, "");

function instantText(nanos: bigint): string {
  const rest = ((nanos % NANOS_PER_MS) + NANOS_PER_MS) % NANOS_PER_MS;
  const [seconds, millis] = new Date(Number((nanos - rest) / NANOS_PER_MS)).toISOString().slice(0, -1).split(".");
  return `${seconds}${fractionText(millis + String(rest).padStart(6, "0"))}Z`;
}

function dateTimeText([ms, offsetMinutes, zone]: readonly unknown[]): string {
  const offsetMs = Math.round((offsetMinutes as number) * 60_000);
  const clock = new Date(Math.abs(offsetMs)).toISOString().slice(11, 19).replace(/:00$/, "");
  const local = new Date((ms as number) + offsetMs).toISOString().slice(0, -1);
  const offset = zone === 0 ? "Z" : `${offsetMs < 0 ? "-" : "+"}${clock}`;
  return `${local}${offset}${typeof zone === "string" ? `[${zone}]` : ""}`;
}

function durationText(given: Amounts): string {
  const amounts: Amounts = { ...given, months: (given.months ?? 0) + 3 * (given.quarters ?? 0) };
  const sign = Object.values(amounts).some((amount) => amount! > 0) ? 1 : -1;
  const partsOf = (units: Record<string, string>): string =>
    Object.entries(units).reduce((text, [unit, mark]) => text + (amounts[unit] ? sign * amounts[unit] + mark : ""), "");
  let nanos = 0n;
  for (const [unit, size] of Object.entries(SECOND_PARTS)) {
    const amount = sign * (amounts[unit] ?? 0);
    nanos += BigInt(Math.trunc(amount)) * BigInt(size) + BigInt(Math.round((amount % 1) * size));
  }
  const digits = String(nanos < 0n ? -nanos : nanos).padStart(10, "0");
  const seconds = nanos ? `${nanos < 0n ? "-" : ""}${digits.slice(0, -9)}${fractionText(digits.slice(-9))}S` : "";
  const [date, time] = [partsOf(DATE_UNITS), partsOf({ hours: "H", minutes: "M" }) + seconds];
  return date || time ? `${sign < 0 ? "-" : ""}P${date}${time && `T${time}`}` : "PT0S";
}

/** ISO 8601, or a decimal's digits. */
export function textOfState(state: unknown): string {
  if (typeof state === "string") return state;
  if (typeof state === "bigint") return instantText(state);
  if (!Array.isArray(state)) return `Invalid: ${(state as { reason: string }).reason}`;
  const [first, zone, calendar] = state as [unknown, string, string];
  if (typeof first === "bigint")
    return `${instantText(first)}[${zone}]${calendar === "iso8601" ? "" : `[u-ca=${calendar}]`}`;
  if (Array.isArray(first)) return state.map(dateTimeText).join("/");
  if (typeof first === "object") return durationText(first as Amounts);
  if (state.length < DURATION_UNITS.length) return dateTimeText(state);
  return durationText(Object.fromEntries(DURATION_UNITS.map((unit, at) => [unit, state[at] as number])));
}
