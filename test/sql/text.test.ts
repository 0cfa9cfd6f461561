import { once } from "node:events";
import { existsSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { join } from "node:path";
import { afterAll, describe, expect, test } from "@jest/globals";
import fc from "fast-check";
import { Context } from "millrace";
import { splitStatements, tokenize } from "../../src/sql/text/tokens.js";
import { tempDir } from "../support/files.js";

const warehouse = join(tempDir(), "warehouse");
const sc = new Context({ master: "local[2]", warehouse });
afterAll(() => sc.stop());

const values = async (text: string, parameters?: object) =>
  (await sc.sql(text, parameters).collect()).map(Object.values);
sc.sql("FROM (VALUES (1, 'a'), (2, 'b'), (3, NULL)) AS t(n, word)").createOrReplaceTempView("Words");

test("only a semicolon outside quotes and comments ends a statement", () => {
  const text = "SELECT ';''', `;`, \";\", E'\\';', $x$;$x$ -- ;\n /* ; /* ; */ ; */ FROM t;; USE a;";
  expect(splitStatements(tokenize(text)).map((tokens) => tokens.map(({ text }) => text).join(" "))).toEqual([
    "SELECT ';''' , `;` , \";\" , E'\\';' , $x$;$x$ FROM t",
    "USE a",
  ]);
});

describe("parameters", () => {
  test.each([
    ["SELECT ?, ?, '?'", [1, "x"], [1, "x", "?"]],
    ["SELECT $2, $1, $2 || '!'", [1, "x"], ["x", 1, "x!"]],
    ["SELECT :a,:b, $a::STRING", { a: 1, b: null, unused: 3 }, [1, null, "1"]],
    ["SELECT {n:n}, [7, 8][1:n], n<=:n FROM words LIMIT :n", { n: 1 }, [{ n: 1 }, [7], true]],
    ["SELECT ?, ?, ?", [2n ** 60n, new Date(5), [1, 2]], [2n ** 60n, new Date(5), [1, 2]]],
  ])("%s", async (text, parameters, row) => {
    expect(await values(text, parameters)).toEqual([row]);
  });

  test("any text stays a value, or a name", async () => {
    const texts = fc.string({ minLength: 1, unit: fc.constantFrom(..."'\"`\\;-/*$?:é😀 a\n)") });
    const property = fc.asyncProperty(texts, async (text) => {
      expect(await sc.sql`SELECT ${text} AS IDENTIFIER(${[text]})`.collect()).toEqual([{ [text]: text }]);
    });
    await fc.assert(property, { seed: 6, numRuns: 40 });
  });

  test("an array fills IN, at any length", async () => {
    const many = Array.from({ length: 1500 }, (_, index) => index + 2);
    expect(await sc.sql`FROM words WHERE word IN (${["a", "z"]})`.count()).toBe(1);
    expect(await sc.sql`FROM words WHERE n IN ${many}`.count()).toBe(2);
    expect(await sc.sql`FROM words WHERE word IN (${[]})`.count()).toBe(0);
    expect(await sc.sql`FROM words WHERE word NOT IN (${[]})`.count()).toBe(3);
  });

  test("a DataFrame is a table", async () => {
    const sizes = sc.createDataFrame([{ n: 2, size: "two" }]);
    const joined = sc.sql`SELECT word, s.size FROM IDENTIFIER(${"words"}) JOIN ${sizes} s USING (n)`;
    expect(await joined.collect()).toEqual([{ word: "b", size: "two" }]);
    await expect(sc.sql`SELECT ${sizes}`.collect()).rejects.toThrow("can stand only for a table");
  });

  test("one that is missing, or has no place, is an error", async () => {
    await expect(values("SELECT ?, ?", [1])).rejects.toThrow("? at line 1, column 11 has no value");
    await expect(values("SELECT :book", { boook: 1 })).rejects.toThrow('Did you mean "boook"?');
    await expect(values("SELECT :constructor", {})).rejects.toThrow("has no value");
    await expect(sc.sql`SELECT '${1}'`.collect()).rejects.toThrow("must stand outside quotes");
    expect(() => sc.sql("SELECT ?", "x" as never)).toThrow("in an array or an object");
  });
});

describe("names", () => {
  test.each([
    ["SELECT 'é😀', WORDS.n FROM /* c */ `wOrDs` WHERE n = 1; -- end", [["é😀", 1]]],
    ["WITH words AS (SELECT n * 10 AS n FROM words) SELECT max(n) FROM words", [[30]]],
    ["SELECT (WITH words AS (SELECT 7) FROM words), count(*) FROM words", [[7, 3]]],
    ["WITH RECURSIVE r(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM r WHERE n < 3) SELECT sum(n) FROM r", [[6]]],
    ["SELECT count(*) FROM words a, words AS b WHERE a.n IN (SELECT n FROM (TABLE words))", [[9]]],
    ["SELECT a FROM (PIVOT words ON word IN ('a') USING sum(n))", [[1]]],
    ["SELECT 1e999 > 0", [[true]]],
  ])("%s", async (text, rows) => {
    expect(await values(text)).toEqual(rows);
  });

  test("a query keeps the view that it was made with", async () => {
    const queries = [1, 2, 3].map((n) => {
      sc.sql("SELECT ? AS n", [n]).registerTempTable("batch");
      return sc.sql("SELECT n FROM batch");
    });
    sc.sql("SELECT n + 1 AS n FROM batch").createOrReplaceTempView("batch");
    queries.push(sc.table("BATCH") as never);
    sc.dropTempView("batch");
    expect((await Promise.all(queries.map((query) => query.collect()))).flat().map(({ n }) => n)).toEqual([1, 2, 3, 4]);
    await expect(values("FROM batch")).rejects.toThrow('There is no table or view "batch"');
  });

  test("views made in SQL take their turn with the others", async () => {
    sc.sql("CREATE TEMP VIEW v(x) AS SELECT 1");
    const first = sc.sql("SELECT x FROM v");
    sc.sql("SELECT 2 AS x").createOrReplaceTempView("v");
    expect([await first.collect(), await values("FROM v")]).toEqual([[{ x: 1 }], [[2]]]);
    await expect(sc.sql("CREATE TEMP VIEW v AS SELECT 3")).rejects.toThrow("already exists");
    await sc.sql("DROP VIEW v; DROP VIEW IF EXISTS v");
    await expect(sc.sql("DROP VIEW v")).rejects.toThrow('There is no view "v"');
    expect(existsSync(warehouse)).toBe(false);
  });

  test("a file is read by its path", async () => {
    const path = join(tempDir(), "sales.csv");
    writeFileSync(path, "item;price\ntea;3\n");
    expect(await values(`SELECT sales.price FROM '${path}'`)).toEqual([[3]]);
    expect(await values(`SELECT item FROM csv.\`${path}\` AS s`)).toEqual([["tea"]]);
    expect((await values(`DESCRIBE '${path}'`)).map(([name]) => name)).toEqual(["item", "price"]);
    await expect(values("FROM IDENTIFIER(?)", [["csv", path]])).rejects.toThrow("There is no database");
  });
});

test("Spark's habits", async () => {
  expect(await sc.sql("SELECT COUNT(*) FROM words").collect()).toEqual([{ "count(1)": 3 }]);
  expect(await values("SELECT word FROM words ORDER BY word")).toEqual([[null], ["a"], ["b"]]);
  expect(await values("SELECT size(collect_list(word)), size(collect_set(n > 0)) FROM words")).toEqual([[2, 1]]);
  expect(await values("SELECT collect_list(word) FROM words WHERE false")).toEqual([[[]]]);
  expect(await values("SELECT explode([1, 2]), nvl(NULL, 5), nvl2(NULL, 1, 2), current_database()")).toEqual([
    [1, 5, 2, "default"],
    [2, 5, 2, "default"],
  ]);
});

test.each([
  ["SELECT 'é😀',\r\n  n FROM words x y", 'line 2, column 18: "y" is not expected'],
  ["SELECT '😀😀' a b", "line 1, column 15"],
  ["SELECT * FROM words WHERE", "line 1, column 26: the query ends too soon"],
  ["SELECT 1;\nSELECT 'a", "line 2, column 8: this quote is never closed"],
  ["SELEC 1", "expected a statement such as SELECT"],
  ["CREATE TABLE t (\n a INT,\n b STRNG)", /line 3, column 4: .*Use string/],
  ["CREATE TABLE t (a INT) STORED AS ORC", "column 34: expected one of PARQUET, AVRO, TEXTFILE"],
  ["CREATE EXTERNAL TABLE t (a INT)", "expected LOCATION"],
  ["FROM wrds", 'Did you mean "words"?'],
  ["FROM sales.csv", "in single quotes: 'sales.csv'"],
  ["SELECT 1) AS a, (SELECT 2", "line 1, column 9"],
  ["PIVOT words ON word USING sum(n)", "must list its values"],
  [";", "has no statement"],
])("%j is explained", async (text, message) => {
  await expect(values(text)).rejects.toThrow(message);
});

test("nothing changes a setting, loads an extension or reaches the network", async () => {
  const settings = "SELECT current_setting('memory_limit'), current_setting('TimeZone')";
  const before = await values(settings);
  for (const text of [
    "LOAD json",
    "INSTALL './none'",
    "SET memory_limit = '9GB'",
    "RESET TimeZone",
    "PRAGMA version",
  ]) {
    await expect(values(text)).rejects.toThrow("is refused");
  }
  await expect(values("EXPLAIN ANALYZE SET TimeZone = 'CET'")).rejects.toThrow("expected a query");
  await expect(values("CREATE TABLE t AS SET TimeZone = 'CET'")).rejects.toThrow("not a plain query");
  await expect(values("FROM enable_logging()")).rejects.toThrow("not a table function that a query may call");
  expect(await values(settings)).toEqual(before);

  let connections = 0;
  const server = createServer((_, response) => response.end("a\n1\n")).on("connection", () => connections++);
  await once(server.listen(0, "127.0.0.1"), "listening");
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}/a.csv`;
  try {
    await expect(values(`FROM '${url}'`)).rejects.toThrow("http:// is not supported");
    await expect(values("FROM read_csv(?)", [url])).rejects.toThrow("loads no extensions");
    expect(connections).toBe(0);
  } finally {
    server.close();
  }
});

test.each([
  ["SELECT word FROM words WHERE word RLIKE 'a'", "regexp_matches(a, b)"],
  ["SELECT n FROM words WHERE n div 2 = 1", "a // b"],
  ["SELECT item FROM words LATERAL VIEW explode([1]) t AS item", "unnest(items) AS t(item)"],
  ["SELECT CAST([1] AS ARRAY<INT>)", "--dialect spark"],
  ["SELECT 1 <=> 1", "IS NOT DISTINCT FROM"],
])("Spark's %s is told what to write", async (text, cure) => {
  await expect(values(text)).rejects.toThrow(cure);
});

test("Spark's LEFT SEMI JOIN, LEFT ANTI JOIN and current_timestamp() work as written", async () => {
  const joined = (how) => values(`SELECT a.range FROM range(2) a ${how} JOIN range(1) b USING (range)`);
  expect([await joined("LEFT SEMI"), await joined("left anti")]).toEqual([[[0]], [[1]]]);
  expect(await values("SELECT current_timestamp() = now()")).toEqual([[true]]);
});

test.each(["sum(word)", "word * 2", "word > 100", "word BETWEEN 1 AND 2", "year(word)"])(
  "%s is told why its column is text",
  async (expression) => {
    await expect(values(`SELECT ${expression} FROM words`)).rejects.toThrow(/even one value.*TRY_CAST/);
  },
);

test("a view of files takes the reader's options, and read.table finds it", async () => {
  const path = join(tempDir(), "sales.csv");
  writeFileSync(path, "# Exported today\nitem;price\ntea;3\nbroken\n");
  await sc.sql`CREATE TEMP VIEW sold USING csv OPTIONS (path ${path}, skipLines 1, sep ';', onBadRecord 'skip')`;
  expect(await sc.read.table("sold").collect()).toEqual([{ item: "tea", price: 3 }]);
  expect(() => sc.read.option("sep", ",").table("sold")).toThrow("the table's own columns and options");
  await sc.sql("DROP VIEW sold");
  await expect(values("CREATE TEMP VIEW sold USING csv OPTIONS (sep ';')")).rejects.toThrow("OPTIONS with a path");
});
