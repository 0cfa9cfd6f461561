// Parquet and Avro files that disagree on a column's type, and Parquet files that cannot be read.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "@jest/globals";
import { quoteLiteral } from "../../src/sql/quote.js";
import { sc } from "../streaming/support.js";
import { tempDir } from "../support/files.js";
import { sweep } from "../support/sweep.js";
import { warningsOf } from "./file-support.js";

/** DuckDB writes the file, so that it can have types that our writer does not use. */
const copyTo = (path: string, select: string, options = "") =>
  sc
    .sql("SELECT 1")
    .runAction("copy", undefined, (query) =>
      query.run(`COPY (${select}) TO ${quoteLiteral(path)} (FORMAT parquet${options})`),
    );

/** A directory of files `0`, `1`, …, each with one row whose column `v` has one of these values. */
async function tableOf(format: string, values: string[]) {
  const directory = tempDir();
  for (const [id, value] of values.entries()) {
    const [path, select] = [join(directory, `${id}`), `SELECT ${id} AS id, ${value} AS v`];
    await (format === "parquet" ? copyTo(path, select) : sc.sql(select).write.avro(path));
  }
  return directory;
}

const textsOf = async (frame) =>
  (await frame.orderBy("id").selectExpr("CAST(v AS STRING) AS v").collect()).map(({ v }) => v);
const [ID, HALF] = ["9007199254740993", "CAST(1.5 AS DOUBLE)"];

sweep.allButFirst([
  ["CAST(0 AS BIGINT)", "CAST(0.5 AS DOUBLE)"],
  ["2", "CAST(1.5 AS DECIMAL(12,1))"],
  ["CAST(1.3 AS DECIMAL(5,1))", "CAST(1.25 AS DECIMAL(6,2))"],
  ["CAST(0.1 AS FLOAT)", "CAST(0.1 AS DOUBLE)"],
  ["DATE '2024-01-01'", "TIMESTAMP '2024-01-01 10:00:00'"],
  ["{'a': 0}", "{'a': CAST(0.5 AS DOUBLE)}"],
  ["1", "5000000000"],
])("a filter on merged Parquet does not take %s for %s", async (narrow, wide) => {
  const table = sc.read.parquet(await tableOf("parquet", [narrow, wide]));
  const [column, value] = wide.startsWith("{") ? ["v.a", `(${wide}).a`] : ["v", wide];
  expect(await table.filter(`${column} = ${value}`).select("id").collect()).toEqual([{ id: 1 }]);
});

test("many Parquet files are merged if one has another column, and otherwise are not all opened to bind", async () => {
  const directory = await tableOf("parquet", Array(40).fill("1"));
  const sqlOf = () => sc.read.parquet(directory).runAction("sql", undefined, async (_, sql) => sql);
  expect(await sqlOf()).toContain("union_by_name = false");
  expect(await sc.read.parquet(directory).selectExpr("sum(id) AS n").first()).toEqual({ n: 780 });
  await copyTo(join(directory, "last"), "SELECT 40 AS id, 1 AS v, 'x' AS late");
  expect(await sc.read.parquet(directory).filter("late = 'x'").collect()).toEqual([{ id: 40, v: 1, late: "x" }]);
});

describe.each(["parquet", "avro"])("merged %s files", (format) => {
  const reader = () => sc.read.format(format);

  sweep.allButFirst([
    [ID, HALF],
    ["CAST('1234567890123456789.12' AS DECIMAL(22,2))", HALF],
    ["CAST('1.25' AS DECIMAL(38,10))", `CAST('${"9".repeat(38)}' AS DECIMAL(38,0))`],
    [`{'a': ${ID}, 'b': 1}`, `{'a': ${HALF}}`],
    [`[${ID}]`, `[${HALF}]`],
    ["10", "'nine'"],
  ])("warn that %s is changed to match %s", async (...values) => {
    const directory = await tableOf(format, values);
    const [, warnings] = await warningsOf(sc, () => reader().load(directory).collect());
    expect(warnings).toEqual([expect.stringMatching(`^The column "v" is .* in ${directory}/0.*, but is read as`)]);
  });

  sweep.allButFirst([
    [
      ["16777217", "CAST(1.5 AS FLOAT)"],
      ["16777217.0", "1.5"],
    ],
    [
      ["CAST(7 AS BIGINT)", HALF],
      ["7.0", "1.5"],
    ],
    [
      ["CAST('0.1' AS DECIMAL(5,1))", HALF],
      ["0.1", "1.5"],
    ],
  ])("keep %j with no warning", async (values, texts) => {
    const directory = await tableOf(format, values);
    expect(await warningsOf(sc, () => textsOf(reader().load(directory)))).toEqual([texts, []]);
  });

  test("are each converted to a schema directly", async () => {
    const frame = reader()
      .schema("id INT, v DECIMAL(20,1)")
      .load(await tableOf(format, [ID, HALF]));
    expect(await warningsOf(sc, () => textsOf(frame))).toEqual([[`${ID}.0`, "1.5"], []]);
  });

  test("fail only the query that uses an incompatible column, and name the file", async () => {
    const directory = await tableOf(format, ["DATE '2024-01-01'", "5"]);
    const frame = reader().load(directory);
    expect(await frame.selectExpr("sum(id) AS n").collect()).toEqual([{ n: 1 }]);
    await expect(frame.collect()).rejects.toThrow(`The column "v" is int in ${directory}/1`);
  });
});

test("Parquet's nanoseconds give way, with a warning, to a time that they cannot reach", async () => {
  const times = ["'2024-01-01 00:00:00.123456001'::TIMESTAMP_NS", "TIMESTAMP '9999-01-01'"];
  const directory = await tableOf("parquet", times);
  expect(await warningsOf(sc, () => textsOf(sc.read.parquet(directory)))).toEqual([
    ["2024-01-01 00:00:00.123456", "9999-01-01 00:00:00"],
    [expect.stringContaining(`(in nanoseconds) in ${directory}/0`)],
  ]);
});

describe("a Parquet file among others", () => {
  const footerStart = (bytes: Buffer) => bytes.length - 8 - bytes.readUInt32LE(bytes.length - 8);
  const changed = (bytes: Buffer, from: string, to: string) =>
    Buffer.from(bytes.toString("latin1").replace(from, to), "latin1");

  async function directoryAfter(damage: (bytes: Buffer) => Buffer, select = "SELECT range AS n FROM range(100)") {
    const directory = tempDir();
    for (const name of ["a", "b"]) await copyTo(join(directory, name), select, ", COMPRESSION gzip");
    writeFileSync(join(directory, "b"), damage(readFileSync(join(directory, "b"))));
    return directory;
  }

  test.each<[string, (bytes: Buffer) => Buffer]>([
    ["is empty", () => Buffer.of()],
    ["is corrupt (", (bytes) => bytes.fill(0xff, 60, 70)],
    ["is corrupt (TProtocol", (bytes) => bytes.fill(0, footerStart(bytes), bytes.length - 8)],
    ["is corrupt (Footer length", (bytes) => bytes.fill(0x0f, bytes.length - 8, bytes.length - 4)],
    ['not supported (Unsupported compression codec "LZO"', (bytes) => changed(bytes, "\x01n\x15\x04", "\x01n\x15\x06")],
  ])("is named if it %s", async (reason, damage) => {
    const directory = await directoryAfter(damage);
    await expect(sc.read.parquet(directory).collect()).rejects.toMatchObject({
      failure: { path: join(directory, "b"), reason: expect.stringContaining(reason) },
    });
  });

  test("is named if it has decimals of over 38 digits", async () => {
    const select = "SELECT 1 AS n, {'x': 1::DECIMAL(38,0)} AS v";
    // The footer gives the precision twice, as a zigzag number.
    const widen = (bytes: Buffer) =>
      changed(changed(bytes, "\x15\x00\x15\x4c", "\x15\x00\x15\x4e"), "\x15\x00\x15\x4c", "\x15\x00\x15\x4e");
    const directory = await directoryAfter(widen, select);
    const [, warnings] = await warningsOf(sc, () => sc.read.parquet(directory).count());
    expect(warnings).toEqual([expect.stringContaining(`"v" of ${directory}/b has decimals of over 38 digits`)]);
  });

  test("is not blamed for the query's own error", async () => {
    const frame = sc.read.parquet(await directoryAfter((bytes) => bytes));
    await expect(frame.selectExpr("error('bad page')").collect()).rejects.toThrow(/: bad page$/);
  });
});
