import { describe, expect, test } from "@jest/globals";
import { Decimal } from "decimal.js";
import { DateTime, Duration, IANAZone, Interval } from "luxon";
import { Temporal } from "temporal-polyfill";
import { hashPartitionOf } from "../../src/task/keys/partition.js";
import { add, sharedContext } from "../engine/harness.js";

const sc = sharedContext();
const Money = Decimal.clone({ precision: 5 });
const paris = (iso: string) => DateTime.fromISO(iso, { zone: "Europe/Paris" });

/** Different values of each class, in their natural order. */
const ASCENDING = {
  PlainDate: ["-000001-12-31", "2025-01-01", "2025-01-02[u-ca=gregory]"].map((text) => Temporal.PlainDate.from(text)),
  PlainTime: ["09:00", "09:00:00.000000001", "10:00"].map((text) => Temporal.PlainTime.from(text)),
  PlainDateTime: ["2025-01-01T09:00", "2025-01-01T10:00"].map((text) => Temporal.PlainDateTime.from(text)),
  PlainYearMonth: ["2024-12", "2025-01"].map((text) => Temporal.PlainYearMonth.from(text)),
  PlainMonthDay: ["02-29", "10-01", "10-02"].map((text) => Temporal.PlainMonthDay.from(text)),
  Instant: [-1n, 0n, 1n, 10n ** 20n].map((nanos) => new Temporal.Instant(nanos)),
  ZonedDateTime: ["2025-10-26T02:30+02:00[Europe/Paris]", "2025-10-26T02:30+01:00[Europe/Paris]"].map((text) =>
    Temporal.ZonedDateTime.from(text),
  ),
  "Temporal.Duration": [{ hours: -1 }, { milliseconds: 1500 }, { days: 2 }].map((each) => Temporal.Duration.from(each)),
  Decimal: ["-Infinity", "-2", "0.1", "9", "10", "10.000000000000000000000001", "NaN"].map((text) => new Decimal(text)),
  "a clone of Decimal": [new Money("1.5"), new Money("20")],
  DateTime: [
    paris("2025-01-01T00:30").setLocale("fr"),
    DateTime.fromISO("2025-01-01T00:00Z", { zone: IANAZone.create("UTC") }),
    DateTime.fromISO("2025-01-01T09:00+05:30", { setZone: true }),
    DateTime.local(2026, 1, 1),
    DateTime.fromISO("soon"),
  ],
  "Luxon's Duration": [Duration.fromObject({ minutes: 1.5 }), Duration.fromISO("P1M"), Duration.invalid("lost")],
  Interval: [1, 2].map((days) => Interval.after(paris("2025-01-01"), { days })),
};

const describeValue = (value) => [value.constructor, String(value), value.locale, value.zone?.type, value.milliseconds];

describe.each(Object.entries(ASCENDING))("%s", (_, values: object[]) => {
  const twice = () => sc.parallelize([...values, ...values].reverse(), 3);

  test("is a key, a value and a captured variable", async () => {
    const counted = await twice()
      .map((value) => [value, 1])
      .reduceByKey(add)
      .join(sc.parallelize([0]).flatMap(() => values.map((value) => [value, { value }])))
      .cache()
      .sortByKey()
      .collect();
    expect(counted.map(([key]) => describeValue(key))).toEqual(values.map(describeValue));
    expect(counted.map(([, [count, { value }]]) => [count, describeValue(value)])).toEqual(
      values.map((value) => [2, describeValue(value)]),
    );
  });
});

const keyCount = (keys: unknown[]) => sc.parallelize(keys, 2).distinct().count();

test("values that are equal are one key", async () => {
  const used = paris("2025-01-01");
  expect([used.weekNumber, used.toFormat("LLLL")]).toEqual([1, "January"]);
  const zoned = (zone: string) => new Temporal.ZonedDateTime(0n, zone);
  const pairs = [
    [new Decimal("1.0"), new Money("1.00")],
    [new Decimal(0), new Decimal("-0")],
    [used, paris("2025-01-01")],
    [Duration.fromObject({ hours: 1, days: 2 }), Duration.fromObject({ days: 2, hours: 1, minutes: 0 })],
    [zoned("Asia/Calcutta"), zoned("Asia/Kolkata")],
  ];
  expect(await keyCount(pairs.flat())).toBe(pairs.length);
});

test("values that only look alike are different keys", async () => {
  const day = paris("2025-01-01");
  const keys = [
    ...[day, day.toUTC(), day.setLocale("de"), day.toJSDate()],
    ...["UTC", "Europe/Paris"].map((zone) => new Temporal.ZonedDateTime(0n, zone)),
    ...[Temporal.PlainDate.from("2025-01-01"), "2025-01-01", new Decimal(1), 1, {}],
  ];
  expect(await keyCount(keys)).toBe(keys.length);
});

test("a key's partition is a stored format", () => {
  const keys = [ASCENDING.PlainDate[1], ASCENDING.Instant[2], ASCENDING.ZonedDateTime[0], new Decimal("0.1")];
  expect([...keys, ASCENDING.DateTime[0]].map((key) => hashPartitionOf(key, 1000))).toEqual([734, 512, 599, 856, 922]);
});

test("a clone of Decimal keeps its settings, and zero its sign", async () => {
  const [third, zero] = await sc
    .parallelize([1, -0], 2)
    .map((number) => new Money(number).div(3))
    .collect();
  expect([third.constructor, third.toString(), zero.valueOf()]).toEqual([Money, "0.33333", "-0"]);
});

test("they cross in a broadcast, an accumulator and a zero value", async () => {
  const rates = sc.broadcast(new Map([["eur", new Decimal("1.1")]]));
  const total = sc.accumulator(new Decimal(0), (a, b) => a.plus(b));
  const amounts = sc.parallelize([1, 2], 2).map((amount) => rates.value.get("eur").times(amount));
  await amounts.foreach((amount) => total.add(amount));
  const sum = await amounts.fold(new Decimal(0), (a, b) => a.plus(b));
  expect([total.value.toString(), sum.toString()]).toEqual(["3.3", "3.3"]);
});

test("a property that the job added crosses too, and is refused in a key", async () => {
  const noted = Object.assign(Temporal.PlainDate.from("2025-01-01"), { note: "new year" });
  const [copy] = await sc.parallelize([noted]).collect();
  expect([copy.toString(), copy.note]).toEqual(["2025-01-01", "new year"]);
  await expect(keyCount([noted])).rejects.toThrow("cannot be a key");
});

test("decimals sort among numbers, and instants among Dates", async () => {
  const values = [1, new Decimal("1.5"), 2n, new Date(0), new Temporal.Instant(1n), DateTime.fromMillis(1)];
  const sorted = sc.parallelize(values.toReversed(), 2).sortBy((value) => value);
  expect((await sorted.collect()).map(String)).toEqual(values.map(String));
  const months = sc.parallelize(
    ["P1M", "P30D"].map((text) => Temporal.Duration.from(text)),
    1,
  );
  await expect(months.sortBy((value) => value).collect()).rejects.toThrow("P1M has no natural order");
});
