import { copyFileSync, mkdirSync, readFileSync, renameSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { describe, expect, test } from "@jest/globals";
import { fileRelation, relationOfPath } from "../../src/sql/files/read.js";
import { parseSchema } from "../../src/sql/schema.js";
import { sharedContext } from "../engine/harness.js";
import { describeWithSharedData, sharedData, tempDir } from "../support/files.js";
import { sweep } from "../support/sweep.js";
import { byId, directoryWith, filesIn, fileWith, newPath, typesOf } from "./file-support.js";

const sc = sharedContext();
const csv = (text, options?) => sc.read.csv(fileWith("in.csv", text), options);

/** Puts one Parquet file with a query's rows at a path. */
async function parquetAt(path: string, query: string) {
  const directory = newPath();
  await sc.sql(query).write.parquet(directory);
  mkdirSync(join(path, ".."), { recursive: true });
  renameSync(join(directory, filesIn(directory)[1]), path);
  return path;
}

describe("CSV", () => {
  test.each([
    [["1", " -20 ", ""], "bigint", [1, -20, null]],
    [["1", "9007199254740993"], "bigint", [1, 9007199254740993n]],
    [["1", "2.50", ".5", "1.5e-7", "NaN", "0.30000000000000004"], "double", [1, 2.5, 0.5, 1.5e-7, NaN, 0.1 + 0.2]],
    [["TRUE", "false"], "boolean", [true, false]],
    [["2024-02-29"], "date", [new Date("2024-02-29")]],
    [
      ["2024-02-29", "2024-01-01 10:00", "2024-01-01T10:00:00.5+0200"],
      "timestamp",
      [new Date("2024-02-29"), new Date("2024-01-01T10:00Z"), new Date("2024-01-01T08:00:00.5Z")],
    ],
  ])("%j is %s", async (texts, kind, values) => {
    const frame = csv(`id,x\n${texts.map((text, id) => `${id},${text}\n`).join("")}`);
    expect(await typesOf(frame)).toEqual({ id: "bigint", x: kind });
    expect((await frame.collect()).map(({ x }) => x)).toEqual(values);
  });

  test("a column that any other type would change stays text", async () => {
    const odd = ["007", "+4420", "12E3", "1".repeat(40), "1.0e+999", "1_000", "0x1F", "true"];
    const rows = [
      odd.map(() => "1"),
      odd,
      ["2024-01-31", "2024-01-31", "2024-01-31"],
      ["2024-02-30", "01/02/2024", "2024-01-31 10:00:00.123456789"],
    ];
    for (const pair of [rows.slice(0, 2), rows.slice(2)]) {
      const read = await csv(pair.map((row) => row.join(",")).join("\n"), { header: false }).collect();
      expect(read.map(Object.values)).toEqual(pair);
    }
  });

  test("the last of many rows counts as much as the first", async () => {
    const frame = csv(`a,b,c\n${"1,1,\n".repeat(5000)}x,1.5,3\n`);
    expect(await typesOf(frame)).toEqual({ a: "string", b: "double", c: "bigint" });
  });

  test("files as people save them read as in csvFile, with the header's order", async () => {
    const text = "\ufeffReport;;\r\n\r\nname;2024;2023\r\nZoë;1;2\r\n;;\r\n";
    const frame = sc.read.csv(fileWith("sales.csv.gz", gzipSync(Buffer.from(text, "utf16le"))), { skipLines: 2 });
    expect(await frame.columns()).toEqual(["name", "2024", "2023"]);
    expect(await frame.collect()).toEqual([{ name: "Zoë", 2024: 1, 2023: 2 }]);
  });

  test("Spark's spellings and csvFile's schema both work", async () => {
    const path = fileWith("in.csv", "1\tNA\n2\t\n");
    const reader = sc.read.format("CSV").option("HEADER", "false").options({ sep: "\\t", inferSchema: "false" });
    expect(await reader.load(path, { nullValue: "NA" }).collect()).toEqual([
      { _c0: "1", _c1: null },
      { _c0: "2", _c1: "" },
    ]);
    const typed = csv("a,b,c\n007,1,2\n", { schema: { a: "integer", b: "string" } });
    expect(await typed.collect()).toEqual([{ a: 7, b: "1", c: 2 }]);
    expect(() => sc.read.csv(path, { inferShema: true })).toThrow('Did you mean "inferSchema"?');
  });

  test("a schema finds its columns by name, and never takes a row of data for a header unasked", async () => {
    const schema = "id INT, price DECIMAL(4,1)";
    const expected = [{ id: 1, price: "2.3" }];
    expect(await csv("Price,note,ID\n2.25,x,1\n", { schema }).collect()).toEqual(expected);
    expect(await csv("a,b\n1,2.25\n", { schema, header: true }).collect()).toEqual(expected);
    expect(await csv("1,2.25\n", { schema, header: false }).collect()).toEqual(expected);
    await expect(csv("1,2.25\n3,4\n", { schema }).collect()).rejects.toThrow(/in\.csv: .*Pass \{ header: false \}/);
  });

  test("a bad row has its file and line, or is skipped", async () => {
    await expect(csv("a,b\n1,2\n3\n").count()).rejects.toThrow("in.csv:3: it has 1 field");
    const text = "a\n1\n300\n";
    await expect(csv(text, { schema: "a TINYINT" }).count()).rejects.toThrow('in.csv:3: column "a" holds "300"');
    expect(await csv(text, { schema: "a TINYINT", mode: "DROPMALFORMED" }).collect()).toEqual([{ a: 1 }]);
  });
});

describe("JSON", () => {
  test("columns come from every record of every file", async () => {
    const directory = directoryWith({
      "a.json": '[{"id":1,"p":{"x":1}}]',
      "b.json": '{"id":2,"p":{"y":[1.5]}}\n',
      _skip: "?",
    });
    expect(await sc.read.json(directory).collect()).toEqual([
      { id: 1, p: { x: 1, y: null } },
      { id: 2, p: { x: null, y: [1.5] } },
    ]);
  });

  test("a field of unlike types is text, as in Spark", async () => {
    const directory = directoryWith({
      "k=1/a.json": '{"id":1,"v":5}\n{"id":2,"v":{"a":[1]}}',
      "k=2/b.json": '{"id":3,"v":"x"}',
    });
    expect(await sc.read.json(directory).collect()).toEqual([
      { id: 1, v: "5", k: 1 },
      { id: 2, v: '{"a":[1]}', k: 1 },
      { id: 3, v: "x", k: 2 },
    ]);
  });

  test("a record that does not fit the schema is a bad one", async () => {
    const path = fileWith("in.json", '{"id":1,"other":2}\n{"id":[2]}\n7\n');
    const reader = sc.read.schema("id INT, name STRING");
    await expect(reader.json(path).count()).rejects.toThrow(
      'in.json:2: column "id" holds [ 2 ], which does not fit int',
    );
    expect(await reader.json(path, { onBadRecord: "skip" }).collect()).toEqual([{ id: 1, name: null }]);
  });

  test("no records and no schema is an error that names the file", async () => {
    await expect(sc.read.json(fileWith("in.json", "")).count()).rejects.toThrow("in.json has no records");
  });
});

describe("Parquet", () => {
  test("files with different columns merge, and odd names are literal", async () => {
    const directory = tempDir();
    const odd = await parquetAt(join(directory, "it's [1]*.parquet"), "SELECT 1 AS id, 'x' AS a");
    const other = await parquetAt(join(directory, "it's 1.parquet"), "SELECT 2.5::DOUBLE AS id, true AS b");
    expect(await sc.read.parquet(odd).collect()).toEqual([{ id: 1, a: "x" }]);
    const merged = [
      { id: 1, a: "x", b: null },
      { id: 2.5, a: null, b: true },
    ];
    for (const frame of [sc.read.parquet(directory), sc.read.parquet(odd, other), sc.read.parquet([odd, other], {})]) {
      expect(byId(await frame.collect())).toEqual(merged);
    }
  });

  test.each([
    [(bytes) => bytes.subarray(0, -5), "it is cut short"],
    [() => "", "it is cut short"],
    [() => "id,name\n1,a\n2,b\n", "it is not a Parquet file"],
  ])("a damaged file is named: %#", async (damage, reason) => {
    const sound = await parquetAt(newPath(), "SELECT 1 AS id");
    const directory = directoryWith({ a: readFileSync(sound), b: damage(readFileSync(sound)) });
    await expect(sc.read.parquet(directory).count()).rejects.toThrow(`${join(directory, "b")}: ${reason}`);
  });

  test.each([
    ["sales", "id"],
    ["sales", "filename"],
    ["run=1", "id"],
  ])("a filter on a partition skips files, under %s and beside a column %s", async (parent, name) => {
    const directory = join(tempDir(), parent);
    for (const day of [1, 2, 3]) await parquetAt(join(directory, `day=2024-01-0${day}/a`), `SELECT ${day} AS ${name}`);
    const frame = sc.read.parquet(directory).filter("day = DATE '2024-01-02'");
    expect(await frame.collect()).toEqual([{ [name]: 2, day: new Date("2024-01-02") }]);
    const plan = await frame.runAction("explain", undefined, (query, sql) => query.rows(`EXPLAIN ${sql}`));
    expect(JSON.stringify(plan)).toContain("Scanning Files: 1/3");
  });

  test.each(["sales", "run=1"])("partitions under %s have Spark's values, and hide a file's column", async (parent) => {
    const directory = join(tempDir(), parent);
    const none = "__HIVE_DEFAULT_PARTITION__";
    const folders = ["n=01/t=2024-01-01 10%3A00%3A00/s=a+b%2Fé%2541", `n=${none}/t=${none}/s=${none}`];
    for (const [id, folder] of folders.entries()) {
      await parquetAt(join(directory, folder, "a"), `SELECT 'hidden' AS N, ${id} AS id, 'kept' AS filename`);
    }
    expect(byId(await sc.read.parquet(directory).collect())).toEqual([
      { id: 0, filename: "kept", n: 1, t: new Date("2024-01-01T10:00Z"), s: "a+b/é%41" },
      { id: 1, filename: "kept", n: null, t: null, s: null },
    ]);
  });

  test("a partition that another program named with a bare % keeps it", async () => {
    const directory = tempDir();
    const names = ["100%", "5%25", "a+b"];
    for (const [id, name] of names.entries()) await parquetAt(join(directory, `k=${name}/a`), `SELECT ${id} AS id`);
    expect(byId(await sc.read.parquet(directory).collect()).map(({ k }) => k)).toEqual(["100%", "5%", "a+b"]);
  });
});

describe("partitions", () => {
  test("each takes the narrowest of Spark's types, or the schema's", async () => {
    const directory = directoryWith({
      "i=01/l=1/d=1/t=2024-01-01 10%3A00%3A00/s=1/a.json": '{"id":1,"I":"shadowed"}',
      "i=__HIVE_DEFAULT_PARTITION__/l=3000000000/d=1.5/t=2024-01-02/s=x/deeper/a.json": '{"id":2}',
    });
    const frame = sc.read.json(directory);
    expect(await typesOf(frame)).toEqual({
      id: "bigint",
      i: "int",
      l: "bigint",
      d: "double",
      t: "timestamp",
      s: "string",
    });
    expect((await frame.collect())[0]).toEqual({ id: 1, i: 1, l: 1, d: 1, t: new Date("2024-01-01T10:00Z"), s: "1" });
    expect(await sc.read.schema("i STRING, id INT").json(directory).first()).toMatchObject({ id: 1, i: "01" });
    await expect(sc.read.schema("id INT, s INT").json(directory).count()).rejects.toThrow('whose s is "x"');
  });

  test("they begin under the path, a glob's fixed start or basePath", async () => {
    const directory = directoryWith({ "a=1/b=2/x.txt": "line" });
    const rowOf = (path, options?) => sc.read.text(join(directory, path), options).first();
    expect(await rowOf("a=1")).toEqual({ value: "line", b: 2 });
    expect(await rowOf("a=1/b=2/x.txt")).toEqual({ value: "line" });
    expect(await rowOf("a=*/*/*.txt")).toEqual({ value: "line", a: 1, b: 2 });
    expect(await rowOf("a=1/b=2", { basePath: directory })).toEqual({ value: "line", a: 1, b: 2 });
  });

  test("directories that disagree are an error", async () => {
    const directory = directoryWith({ "a=1/x.txt": "", "y.txt": "" });
    await expect(sc.read.text(directory).count()).rejects.toThrow("y.txt is not partitioned, but");
  });

  test("a table with no files has its columns", async () => {
    const [schema, partitionSchema] = [parseSchema("id INT"), parseSchema("day DATE")];
    const relation = fileRelation({ format: "parquet", paths: [newPath()], schema, partitionSchema, allowEmpty: true });
    expect(await typesOf(sc.dataFrameOf(relation))).toEqual({ id: "int", day: "date" });
  });
});

test("Avro files with different schemas merge, and what SQL has no type for is JSON", async () => {
  const directory = tempDir();
  const node = { type: "record", name: "Node", fields: [{ name: "next", type: ["null", "Node"] }] };
  const save = (name, types, record) => {
    const fields = Object.entries(types).map(([name, type]) => ({ name, type }));
    return sc
      .parallelize([record], 2)
      .saveAsAvroFile(join(directory, name), { schema: { type: "record", name, fields } });
  };
  await save("a", { id: "int", any: ["int", "string"], node }, { id: 1, any: 5, node: { next: { next: null } } });
  await save("b", { id: "long", at: { type: "long", logicalType: "timestamp-millis" } }, { id: 2, at: 1500 });
  expect(byId(await sc.read.avro(directory).collect())).toEqual([
    { id: 1, any: "5", node: { next: '{"next":null}' }, at: null },
    { id: 2, any: null, node: null, at: new Date(1500) },
  ]);
});

test("Hive's text has no quoting, and null for what is missing or does not parse", async () => {
  const path = fileWith("000000_0", 'heading\n1|"a|x,y|k:1,j|extra\nnone|\\N||k:v\n3\n');
  const reader = sc.read.format("hive-text").schema("id INT, text STRING, list ARRAY<STRING>, map MAP<STRING,INT>");
  const options = { "field.delim": "|", "collection.delim": ",", "mapkey.delim": ":", "skip.header.line.count": "1" };
  expect(await reader.load(path, options).collect()).toEqual([
    { id: 1, text: '"a', list: ["x", "y"], map: new Map(Object.entries({ k: 1, j: null })) },
    { id: null, text: null, list: [], map: new Map([["k", null]]) },
    { id: 3, text: null, list: null, map: null },
  ]);
});

test.each([
  ["a|1\nb|\nc|\\N\n", []],
  ["a,1\nb,2\n", [/000000_0 has lines without the delimiter "\|"/]],
  ["name|n\na|1\nb|n/a\n", [/000000_0 has values in the column "n" that do not fit int/]],
])("Hive's text %j warns of the nulls that it did not spell", async (text, expected) => {
  const warnings = [];
  const listening = sc.events$.subscribe((event) => event.kind === "warning" && warnings.push(event.message));
  const reader = sc.read.format("hive-text").schema("name STRING, n INT");
  await reader.load(fileWith("000000_0", text), { "field.delim": "|" }).collect();
  listening.unsubscribe();
  expect(warnings).toEqual(expected.map((pattern) => expect.stringMatching(pattern)));
});

test("a path alone tells its format, by name or by content", async () => {
  const rows = [{ id: 1, word: "a" }];
  const rowsAt = (path) => sc.dataFrameOf(relationOfPath(path)).collect();
  for (const format of ["parquet", "avro", "json", "csv"]) {
    const [directory, bare] = [newPath(), newPath()];
    await sc.createDataFrame(rows).write.format(format).save(directory);
    copyFileSync(join(directory, filesIn(directory)[1]), bare);
    for (const path of [directory, join(directory, "part-*"), bare]) expect(await rowsAt(path)).toEqual(rows);
  }
  expect(await rowsAt(fileWith("notes", "some words\n"))).toEqual([{ value: "some words" }]);
});

describeWithSharedData("public files", () => {
  const parquet = (name) => sc.read.parquet(sharedData("parquet", name));

  test("each Parquet file has the rows and columns that its footer names", async () => {
    const expected = JSON.parse(readFileSync(sharedData("parquet/expected.json"), "utf8"));
    expect(Object.keys(expected)).toHaveLength(8);
    for (const [name, { rows, columns }] of Object.entries<{ rows: number; columns: string[] }>(expected)) {
      const read = await parquet(name).collect();
      expect([name, read.length, Object.keys(read[0])]).toEqual([name, rows, columns]);
    }
  });

  test("Spark's INT96 timestamps and old lists have their values", async () => {
    const moments = ["2024-01-01T20:34:56.123Z", "2024-01-01T01:00Z", "9999-12-31T03:00Z", "2024-12-30T23:00Z"];
    expect(await parquet("int96_from_spark.parquet").take(5)).toEqual([
      ...moments.map((text) => ({ a: new Date(text) })),
      { a: null },
    ]);
    expect(JSON.stringify(await parquet("old_list_structure.parquet").collect())).toBe('[{"a":[[1,2],[3,4]]}]');
  });

  sweep.allButFirst(["parquet", "json"])("the Bible gives Spark's answers through %s", async (format) => {
    const path = newPath();
    const verses = sc.read
      .schema("book STRING, chapter INT, verse INT, text STRING")
      .csv(sharedData("workshop/kjvdat.txt"), { header: false, sep: "|", quote: false });
    await verses.write.format(format).partitionBy("book").save(path);
    const read = sc.read.format(format).load(path);
    expect(await read.filter("contains(text, 'God')").count()).toBe(3586);
    const books = await read.groupBy("book").count().collect();
    const sparks = readFileSync(sharedData("workshop/spark-output/kjv-spark-sql-verses-per-book.txt"), "utf8");
    expect(books.map(({ book, count }) => `[${book},${count}]`).sort()).toEqual(sparks.trim().split("\n").sort());
  });
});
