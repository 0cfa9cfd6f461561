// Text with an offset, tested for equality with a timestamp, in the default dialect and in DataFrames.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeEach, describe, expect, test } from "@jest/globals";
import { col, Context } from "millrace";
import { count, trim } from "millrace/sql";
import { tempDir } from "../support/files.js";

const sc = new Context({ master: "local[1]" });
let warnings: string[] = [];
sc.events$.subscribe((event) => event.kind === "warning" && warnings.push(event.message));
beforeEach(() => void (warnings = []));
afterAll(() => sc.stop());

const TEXT = "2024-03-09T10:00:00+02:00";
const UTC = new Date("2024-03-09T08:00:00Z");
// Without its offset, the text would equal the timestamp of row 2.
const ROWS = `(VALUES (1, '${TEXT}', TIMESTAMP '2024-03-09 08:00:00'), (2, '${TEXT}', TIMESTAMP '2024-03-09 10:00:00')) AS r(id, s, t)`;
const valuesOf = async (query: string, parameters?: unknown[]) =>
  (await sc.sql(query, parameters).collect()).map(Object.values);

describe("in a query", () => {
  test.each([
    "s = t",
    "r.t==r.s",
    "NOT s <> t",
    "id = id AND NOT (t != s)",
    "s IN (t, NULL)",
    "NOT t NOT IN (s)",
    "s IS NOT DISTINCT FROM t",
    "CASE s WHEN t THEN true END",
    "CASE WHEN id > 0 THEN s END = t",
    "nullif(t, s) IS NULL",
    "left(s, 5) || substr(s, 6) = t + INTERVAL 0 HOUR",
    "json_object('at', s)->>'at' IN (t)",
    "to_timestamp(t::VARCHAR, 'yyyy-MM-dd HH:mm:ss') = s",
    "nvl(s = t, false) AND id::VARCHAR = id",
    "EXISTS (SELECT 1 WHERE s = t)",
  ])("%s applies the offset", async (condition) => {
    expect(await valuesOf(`SELECT id FROM ${ROWS} WHERE ${condition}`)).toEqual([[1]]);
    expect(warnings).toEqual([]);
  });

  test.each<[string, unknown]>([
    ["s = ?", UTC],
    ["s IN (?)", [UTC]],
  ])("%s applies it beside a Date", async (condition, value) => {
    expect(await valuesOf(`SELECT count(*) FROM ${ROWS} WHERE ${condition}`, [value])).toEqual([[2]]);
  });

  test("a key of GROUP BY applies it", async () => {
    expect(await valuesOf(`SELECT s = t, min(id) FROM ${ROWS} GROUP BY s = t ORDER BY 2`)).toEqual([
      [true, 1],
      [false, 2],
    ]);
  });

  test("a result keeps its column's name, and text still equals text by its characters", async () => {
    const query = `SELECT s = t, s = replace(s, 'T', ' ') AS same FROM ${ROWS} WHERE id = 1`;
    expect(await sc.sql(query).collect()).toEqual([{ "(s = t)": true, same: false }]);
  });

  test("a column that needs another of its types does not hide the comparison", async () => {
    const path = join(tempDir(), "notes.csv");
    writeFileSync(path, "id,amount\n1,\n2,\n");
    sc.read.csv(path, { header: true, inferSchema: true }).createOrReplaceTempView("notes");
    const query = `SELECT r.id FROM ${ROWS} JOIN notes ON r.id = notes.id + coalesce(abs(amount), 0) AND s = t`;
    expect(await valuesOf(query)).toEqual([[1]]);
  });

  test.each([
    `SELECT 1 FROM ${ROWS} WHERE (id, s) = (id, t)`,
    `SELECT 1 FROM ${ROWS} LEFT JOIN (SELECT id, t AS s FROM ${ROWS}) USING (s, id)`,
    `SELECT 1 FROM ${ROWS} LEFT SEMI JOIN (SELECT id, t AS s FROM ${ROWS}) USING (id, \`s\`)`,
    `SELECT list_filter([s], x -> x = t) FROM ${ROWS}`,
  ])("where no cast can be added, a warning gives the place: %s", async (query) => {
    await valuesOf(query);
    expect(warnings).toEqual([expect.stringMatching(/compares text with a timestamp at line 1, column \d+/)]);
  });
});

describe("in a DataFrame", () => {
  const rows = sc.sql(`SELECT * FROM ${ROWS}`);
  const idsOf = async (frame: typeof rows) => (await frame.orderBy("id").collect()).map(({ id }) => id);

  test("a condition applies the offset", async () => {
    for (const condition of [trim("s").eq(col("t")), col("t").isin(col("s")), col("t").eqNullSafe(col("s")), "s = t"]) {
      expect(await idsOf(rows.filter(condition))).toEqual([1]);
    }
    expect(await idsOf(rows.filter(col("s").eq(UTC)))).toEqual([1, 2]);
  });

  test("a join by name applies it", async () => {
    expect(await idsOf(rows.select("id", "s").join(rows.select("id", col("t").as("s")), ["id", "s"]))).toEqual([1]);
  });

  test("an operand may mix an aggregate with a group's key", async () => {
    const isTwice = count("s").plus(col("id")).eq(col("id").multiply(2));
    expect(await idsOf(rows.groupBy("id").agg(isTwice.as("isTwice")).filter("isTwice"))).toEqual([1]);
  });
});
