import { join } from "node:path";
import { expect, test } from "@jest/globals";
import { Decimal } from "decimal.js";
import { DateTime, Duration, Interval } from "luxon";
import { Temporal } from "temporal-polyfill";
import { sparkTypeOf } from "../../src/sql/schema.js";
import { sharedContext } from "../engine/harness.js";
import { gather, recordsOf, streamIn } from "../streaming/support.js";
import { outputLines, tempDir } from "../support/files.js";

const sc = sharedContext();
const spark = sharedContext({ sqlDialect: "spark" });
const day = Temporal.PlainDate.from("2025-03-01");
const instant = Temporal.Instant.from("2025-03-01T10:00:00.123456Z");
const midnight = DateTime.fromISO("2025-03-01", { zone: "Europe/Paris" });

/** A value, its column's type, and its text in SQL. */
const COLUMNS = {
  date: [day, "date", "2025-03-01"],
  instant: [instant, "timestamp", "2025-03-01 10:00:00.123456"],
  zoned: [instant.toZonedDateTimeISO("Asia/Tokyo"), "timestamp", "2025-03-01 10:00:00.123456"],
  wall: [Temporal.PlainDateTime.from("0099-03-01T10:00"), "timestamp", "0099-03-01 10:00:00"],
  luxon: [midnight, "timestamp", "2025-02-28 23:00:00"],
  money: [new Decimal("12345678901234567890.125"), "decimal(38,3)", "12345678901234567890.125"],
  tiny: [new Decimal("-1.5e-9"), "decimal(38,10)", "-0.0000000015"],
  time: [Temporal.PlainTime.from("10:30"), "string", "10:30:00"],
  took: [Duration.fromISO("PT90M"), "string", "PT90M"],
};
const mapColumns = (pick) => Object.fromEntries(Object.entries(COLUMNS).map(([name, each]) => [name, pick(each)]));
const row = mapColumns(([value]) => value);
const schema = Object.entries(COLUMNS)
  .map(([name, [, type]]) => `${name} ${type}`)
  .join(",");
const asText = (prefix = "") => Object.keys(COLUMNS).map((name) => `CAST(${prefix}${name} AS STRING) AS ${name}`);
const texts = mapColumns(([, , text]) => text);

test.each([
  ["inferred", undefined, undefined],
  ["declared", schema, `nest struct<${schema.replaceAll(" ", ":")}>`],
])("values fit %s columns, nested or not", async (_, flat, nested) => {
  const frame = sc.createDataFrame([row], flat);
  expect((await frame.schema()).map(({ type }) => sparkTypeOf(type))).toEqual(
    Object.values(COLUMNS).map(([, type]) => type),
  );
  expect(await frame.selectExpr(...asText()).collect()).toEqual([texts]);
  const outer = sc.createDataFrame([{ nest: row }], nested);
  expect(await outer.selectExpr(...asText("nest.")).collect()).toEqual([texts]);
});

test("a column widens to hold the values of all partitions", async () => {
  const rows = [
    { amount: 7, at: day },
    { amount: new Decimal("0.125"), at: new Date(0) },
    { amount: new Decimal("10.5"), at: null },
  ];
  for (const partitions of [1, 3]) {
    expect(await sc.parallelize(rows, partitions).toDF().collect()).toEqual([
      { amount: "7.000", at: new Date("2025-03-01") },
      { amount: "0.125", at: new Date(0) },
      { amount: "10.500", at: null },
    ]);
  }
});

test("a schema takes what it can hold exactly", async () => {
  const frame = sc.createDataFrame(
    [[midnight, new Decimal("0.1"), new Decimal(7), day]],
    "a DATE, b DOUBLE, c INT, d STRING",
  );
  expect(await frame.collect()).toEqual([{ a: new Date("2025-03-01"), b: 0.1, c: 7, d: "2025-03-01" }]);
});

class Secret {
  #number = 1;
  get number() {
    return this.#number;
  }
}

test.each([
  ["nanoseconds", () => new Temporal.Instant(1n), undefined, "has nanoseconds"],
  ["a time of day", () => instant, "v DATE", "Temporal.Instant(2025-03-01T10:00:00.123456Z), which does not fit date"],
  ["more decimal places", () => new Decimal("1.005"), "v DECIMAL(5,2)", "Decimal(1.005), which does not fit"],
  ["digits that a double lacks", () => new Decimal(1).div(3), "v DOUBLE", "does not fit double"],
  ["39 digits", () => new Decimal("1e38"), undefined, "at most 38 digits"],
  ["NaN", () => new Decimal(NaN), undefined, "SQL has no value for"],
  ["an invalid time", () => DateTime.fromISO("soon"), "v TIMESTAMP", "Invalid DateTime: unparsable"],
  ["private state", () => new Secret(), undefined, "an object with no fields"],
])("%s is an error, and is not rounded", async (_, make, type, message) => {
  const rows = sc.range(1).map(() => ({ v: make() }));
  await expect(sc.createDataFrame(rows, type).collect()).rejects.toThrow(message);
});

test("parameters have their types in both dialects", async () => {
  const select = `SELECT CAST(? + ? AS STRING) AS later, CAST(? * 2 AS STRING) AS twice, ? = DATE '2025-03-01' AS same`;
  const values = [instant, Temporal.Duration.from("P1DT1H"), new Decimal("0.15"), day];
  for (const context of [sc, spark]) {
    expect(await context.sql(select, values).collect()).toEqual([
      { later: "2025-03-02 11:00:00.123456", twice: "0.30", same: true },
    ]);
  }
  expect(await sc.sql("SELECT typeof(?) AS type", [row.time]).collect()).toEqual([{ type: "TIME" }]);
  await expect(async () => sc.sql("SELECT ?", [new Temporal.Instant(1n)]).collect()).rejects.toThrow("nanoseconds");
});

test("a stream's query learns their columns, and widens a decimal", async () => {
  const { ssc, advance, letters } = streamIn(tempDir());
  const batches = [[row], [{ ...row, money: new Decimal("0.0625") }]];
  const rows = gather(ssc.queueStream(batches).sql(`SELECT ${asText().join()} FROM batch`));
  await ssc.start();
  await advance(2000);
  await ssc.stop();
  expect([recordsOf(rows), letters()]).toEqual([[texts, { ...texts, money: "0.0625" }], []]);
});

test("Parquet keeps their types", async () => {
  const path = join(tempDir(), "out");
  await sc.createDataFrame([row]).write.parquet(path);
  const read = sc.read.parquet(path);
  expect(await read.schema()).toEqual(await sc.createDataFrame([row]).schema());
  expect(await read.selectExpr("epoch_us(instant) AS micros", "money").collect()).toEqual([
    { micros: Number(instant.epochNanoseconds / 1000n), money: texts.money },
  ]);
});

test("CSV and JSON have their text", async () => {
  const [folder, span] = [tempDir(), Interval.after(midnight, { days: 1 })];
  const rows = sc.parallelize([{ day, span, amount: new Decimal("0.10") }], 1);
  await rows.saveAsJsonFile(join(folder, "json"));
  await rows.saveAsCsvFile(join(folder, "csv"), { header: false });
  await sc.parallelize([day], 1).saveAsCsvFile(join(folder, "bare"), { header: false });
  expect(["json", "csv", "bare"].flatMap((name) => outputLines(join(folder, name)))).toEqual([
    `{"day":"2025-03-01","span":"${span.toISO()}","amount":"0.1"}`,
    `2025-03-01,${span.toISO()},0.1`,
    "2025-03-01",
  ]);
});

test("Avro's logical types take them, and round nothing", async () => {
  const save = async (type, value) => {
    const path = join(tempDir(), "out");
    await sc
      .parallelize([{ v: value }], 1)
      .saveAsAvroFile(path, { schema: { type: "record", name: "R", fields: [{ name: "v", type }] } });
    return (await sc.avroFile(path).first()).v;
  };
  const logical = (type, logicalType, more = {}) => ({ type, logicalType, ...more });
  const cents = logical("bytes", "decimal", { precision: 5, scale: 2 });
  expect(await save(["string", logical("int", "date")], day)).toEqual(new Date("2025-03-01"));
  expect(await save(logical("long", "timestamp-micros"), instant)).toEqual(new Date("2025-03-01T10:00:00.123Z"));
  expect(await save(logical("int", "time-millis"), row.time)).toBe(37_800_000);
  expect(await save(logical("fixed", "duration", { name: "D", size: 12 }), row.took)).toEqual({
    months: 0,
    days: 0,
    milliseconds: 5_400_000,
  });
  expect(await save(cents, new Decimal("1.5"))).toBe("1.50");
  await expect(save(cents, new Decimal("1.005"))).rejects.toThrow("is Decimal(1.005), but must be decimal(5, 2)");
  await expect(save(logical("long", "timestamp-millis"), instant)).rejects.toThrow("must be timestamp-millis");
});
