// The job that wrote the checkpoints beside this file, in one batch on `LINES`. Each is named for its format version, and
// none is ever rewritten. Format 2 could hold only Luxon's values, and hashed them by their fields.
import { Decimal } from "decimal.js";
import { DateTime, Duration, Interval } from "luxon";
import { Temporal } from "temporal-polyfill";

export const LINES = ["2025-01-01", "2025-01-02", "2025-01-03", "2025-01-04"];
export const Money = Decimal.clone({ precision: 5 });

const ORIGIN = DateTime.fromISO("2025-01-01", { zone: "Europe/Paris", locale: "fr" });
const dayOf = (line) => ORIGIN.set({ day: Number(line.slice(-2)) });

/** One value of each value type. */
export function sample(line) {
  const zoned = Temporal.PlainDate.from(line).toZonedDateTime("Asia/Tokyo");
  const date = zoned.toPlainDate();
  return [
    ...[zoned, zoned.toInstant(), zoned.toPlainDateTime(), zoned.toPlainTime(), date.since("2024-12-25")],
    ...[date, date.toPlainYearMonth(), date.toPlainMonthDay(), new Decimal("-0.5"), new Money(1).div(3)],
    ...[dayOf(line), DateTime.invalid("lost"), Duration.fromISO("PT5M"), Interval.after(dayOf(line), 1000)],
  ];
}

/** Gives streams of `[key, count]`. */
export function countingJob(lines, version) {
  const keyed = version === "2" ? lines.map((line) => [dayOf(line), 1]) : lines.map((line) => [sample(line), 1]);
  const add = (a, b) => a + b;
  return [
    keyed.updateStateByKey((ones, count = 0) => count + ones.length),
    keyed.reduceByKeyAndWindow(add, (a, b) => a - b, "1h"),
  ];
}
