// Run by `npm run test:spark`. Real Spark reads what we write, and we read what it writes.
import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { beforeAll, expect, test } from "@jest/globals";
import { sharedContext } from "../engine/harness.js";
import { ALL_TYPES, ALL_TYPES_ROWS, byId, filesIn } from "../sql/file-support.js";
import { tempDir } from "../support/files.js";
import { runPyspark, SPARK_TIMEOUT_MS } from "./pyspark.js";

const sc = sharedContext();
const folder = tempDir();
const DDL = `${ALL_TYPES}, place STRING`;
const PLACES = ["a/b=c: 100% + São", null, "NULL"];
const ROWS = ALL_TYPES_ROWS.map((row, at) => ({ ...row, place: PLACES[at] }));

const SPARK_TYPES = {
  id: "int",
  flag: "boolean",
  tiny: "tinyint",
  small: "smallint",
  big: "bigint",
  single: "float",
  real: "double",
  money: "decimal(38,10)",
  text: "string",
  bytes: "binary",
  at: "timestamp",
  list: "array<bigint>",
  tags: "map<string,date>",
  byNumber: "map<int,string>",
  nested: "struct<at:timestamp,items:array<struct<price:decimal(5,2)>>>",
  place: "string",
  day: "date",
};
const SPARK_ROWS = [
  '{"id":1,"flag":true,"tiny":-128,"small":32767,"big":-9223372036854775808,"single":0.1,"real":0.30000000000000004,' +
    '"money":-1234567890123456789012345678.0123456789,"text":"a \\"b\\", é\\n😀","bytes":"AP8K",' +
    '"at":"1969-12-31T23:59:59.999Z","list":[1,null,4611686018427387904],"tags":{"due":"2024-02-29"},' +
    '"byNumber":{"7":"seven"},"nested":{"at":"2024-01-01T12:00:00.123Z","items":[{"price":9.90},null]},' +
    '"place":"a/b=c: 100% + São","day":"1969-07-20"}',
  '{"id":2}',
  '{"id":3,"single":"-Infinity","real":"NaN","list":[],"tags":{},"nested":{"items":[]},"place":"NULL"}',
];

let seen;

beforeAll(async () => {
  const frame = sc.createDataFrame(ROWS, DDL);
  const ours = (name) => join(folder, "ours", name);
  await frame.write.partitionBy("place", "day").parquet(ours("parquet"));
  // Spark has no maps with other keys than text in Avro, and reads none from JSON.
  for (const format of ["avro", "json"]) {
    await frame.drop("byNumber").write.partitionBy("place", "day").format(format).save(ours(format));
  }
  await sc
    .sql("SELECT sum(2) AS total, NULL AS nothing, TIME '10:00:00' AS clock, '2024-01-01'::TIMESTAMP_NS AS nanos")
    .write.parquet(ours("others"));
  await frame.select("id", "at").limit(0).write.parquet(ours("empty"));
  await runPyspark("exchange_files.py", folder, [folder, DDL.replace("byNumber MAP<INT,STRING>, ", "")]);
  seen = JSON.parse(readFileSync(join(folder, "seen.json"), "utf8"));
}, SPARK_TIMEOUT_MS);

test("Spark reads our partitioned Parquet, with every type", () => {
  expect(seen.parquet).toEqual({ types: SPARK_TYPES, rows: SPARK_ROWS });
});

test.each(["avro", "json"])("Spark reads our partitioned %s", (format) => {
  expect(seen[format].rows).toEqual(SPARK_ROWS.map((row) => row.replace('"byNumber":{"7":"seven"},', "")));
});

test("Spark reads DuckDB's own types, and the schema of no rows", () => {
  expect(seen.others).toEqual({
    types: { total: "bigint", nothing: "int", clock: "string", nanos: "timestamp" },
    rows: ['{"total":2,"clock":"10:00:00","nanos":"2024-01-01T00:00:00.000Z"}'],
  });
  expect(seen.empty).toEqual({ types: { id: "int", at: "timestamp" }, rows: [] });
});

test("the two name their directories alike", () => {
  const foldersOf = (owner) => new Set(filesIn(join(folder, owner, "parquet")).map(dirname));
  expect(foldersOf("ours")).toEqual(foldersOf("theirs"));
});

test.each([
  ["parquet", () => sc.read.format("parquet"), ROWS],
  ["legacy", () => sc.read.format("parquet"), ROWS],
  ["json", () => sc.read.format("json").schema(DDL), ROWS],
  ["avro", () => sc.read.format("avro"), ROWS.map((row) => ({ ...row, byNumber: undefined }))],
])("we read Spark's %s", async (name, reader, rows) => {
  const read = await reader()
    .load(join(folder, "theirs", name))
    .collect();
  expect(byId(structuredClone(read))).toEqual(structuredClone(rows));
});
