import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, describe, expect, test } from "@jest/globals";
import fc from "fast-check";
import { col, Context, expr } from "millrace";
import { OVERLOADS } from "../../src/sql/spark/functions/index.js";
import { directoryWith, millrace } from "../cli/millrace.js";
import { projectRoot, tempDir } from "../support/files.js";
import { sweep } from "../support/sweep.js";
import { answerOf, verdictOn } from "./spark/answers.js";
import { queryOf, recordedAnswers, WRITTEN_CASES } from "./spark/written-cases.js";

const folder = tempDir();
const sc = new Context({ master: "local[1]", sqlDialect: "spark", warehouse: join(folder, "warehouse") });
afterAll(() => sc.stop());

const valuesOf = async (query: string, parameters?: object) =>
  (await sc.sql(query, parameters).collect()).map(Object.values);

sweep.scaled("queries give the answers that were recorded from Spark", { quick: 8, full: 1 }, async (step) => {
  const sparks = recordedAnswers();
  const wrong = [];
  for (const line of WRITTEN_CASES.filter((_, at) => at % step === 0)) {
    const ours = await answerOf(sc, queryOf(line));
    if (verdictOn(line, ours, sparks[line]) !== "same") wrong.push({ line, ours, sparks: sparks[line] });
  }
  expect(wrong).toEqual([]);
});

test("columns are named as in Spark", async () => {
  const line = WRITTEN_CASES.at(-1);
  expect(await sc.sql(queryOf(line)).columns()).toEqual(recordedAnswers()[line].names);
});

test.each([
  ["SELECT\n  soundex('a')", /no function soundex, .* This is at line 2, column 3\./],
  ["SELECT strftime(now(), '%Y')", "no function strftime"],
  ["SELECT date_formt(now(), 'y')", "Did you mean date_format?"],
  ["SELECT approx_count_distinct(1)", "Use count(DISTINCT …)"],
  ["SELECT upper(array(1))", "upper is not supported for (array<int>). It takes (string)"],
  ["SELECT 'a' RLIKE '(?<=b)a'", "has a lookaround"],
  ["SELECT 'a' RLIKE '(a)\\\\1'", "has a backreference"],
  ["SELECT 'a' RLIKE '[a-z&&[^b]]'", "has a class inside a class"],
  ["SELECT regexp_replace('abc', '.*', 'x')", "can match no characters"],
  ["SELECT regexp_extract('a\\n', 'a$', 0)", "ends in a line break"],
  [
    "SELECT date_format(now(), f) FROM VALUES ('y') AS t(f)",
    "Argument 2 of date_format must be a literal or a parameter",
  ],
  ["SELECT get_json_object(\"{'a': 1}\", '$.a')", "JSON with single quotes"],
  ["SELECT '${day}'", "variables are not supported"],
  ["SELECT * FROM range(3) TABLESAMPLE (1 ROWS)", "line 1, column 24: TABLESAMPLE is not supported"],
  ["SELECT session_window.start FROM range(1) GROUP BY session_window(id)", "no function session_window"],
  ["SELECT [1]", 'expected an expression, but found "["'],
  ["SELECT di FROM range(1)", /Column "di" does not exist\..*"?id/],
  ["SELECT CAST('1.5' AS INT)", 'cannot be cast to int, for which TRY_CAST would give null: "1.5"'],
  ["FROM read_text('a')", "no function read_text"],
])("%j is refused", (query, message) => expect(valuesOf(query)).rejects.toThrow(message));

test("the functions whose result changes have Spark's types", async () => {
  const query = `SELECT typeof(rand()), random() BETWEEN 0 AND 1, length(uuid()), current_date = to_date(now()), curdate() <= localtimestamp(),
    abs(unix_timestamp() - unix_seconds(current_timestamp)), typeof(current_timestamp())`;
  expect(await valuesOf(query)).toEqual([["double", true, 36, true, true, 0, "timestamp"]]);
});

test("a random value is computed once, however often a translation uses it", async () => {
  expect(
    await valuesOf("SELECT count(*) FROM range(500) WHERE pmod(CAST(rand() * 8 AS INT) - 4, 2) NOT IN (0, 1)"),
  ).toEqual([[0]]);
});

test("a double is rounded as the decimal that it prints as", async () => {
  const tied = "SELECT (id * 7919 % 2000003 - 1000000) / 1000.0 AS exact FROM range(20000)";
  const isWrong = (name: string) => `${name}(double(exact), 2) <> double(${name}(exact, 2))`;
  expect(await valuesOf(`SELECT exact FROM (${tied}) WHERE ${isWrong("round")} OR ${isWrong("bround")}`)).toEqual([]);
});

test("deeply nested calls do not grow exponentially", async () => {
  const nested = Array.from({ length: 6 }).reduce(
    (sql) => `CAST(CAST(CAST(${sql} AS DOUBLE) / 1 AS STRING) AS DECIMAL(9,1))`,
    "id",
  );
  expect(await valuesOf(`SELECT ${nested} FROM range(2)`)).toEqual([["0.0"], ["1.0"]]);
});

describe("parameters", () => {
  test("have types, and can be patterns, lists, tables and names", async () => {
    const when = new Date("2024-03-09T10:00:00Z");
    const values = {
      when,
      pattern: "dd/MM",
      ids: [0, 2],
      none: [],
      rows: sc.sql("FROM range(4)"),
      name: "id",
      big: 2n ** 60n,
      point: { x: 1.5 },
    };
    const query = `SELECT date_format(:when, :pattern), IDENTIFIER(:name) + :big - :big, (:point).x FROM :rows
      WHERE id IN (:ids) AND id NOT IN :none`;
    expect(await valuesOf(query, values)).toEqual([
      ["09/03", 0, 1.5],
      ["09/03", 2, 1.5],
    ]);
  });

  test("stay text", async () => {
    const text = fc.string({ unit: fc.constantFrom(..."'\"`\\$1&;-{}\0\né😀 ") });
    const property = fc.asyncProperty(text, async (value) => {
      const query =
        "SELECT :v AS a, replace(concat(:v, '.'), '.') AS b, transform(array(1), x -> nvl2(x, :v, ''))[0] AS c";
      expect(await valuesOf(query, { v: value })).toEqual([[value, value, value]]);
    });
    await fc.assert(property, { seed: 1, numRuns: 40 });
  });
});

test("a query reads files, views and tables, and commands cast as Spark does", async () => {
  writeFileSync(join(folder, "sales.csv"), "item,price,odd name\ntea,2.7,x\nrye,-1.5,y\n");
  await sc.sql(String.raw`
    CREATE TEMP VIEW v AS SELECT * FROM '${join(folder, "sales.csv")}';
    CREATE DATABASE work;
    CREATE TABLE work.sales (item STRING COMMENT 'it\'s; odd', price INT) PARTITIONED BY (day DATE);
    INSERT INTO work.sales PARTITION (day = "2024-03-09") SELECT item || "\t", price FROM v`);
  expect(await valuesOf("SELECT work.sales.item, price, year(day) FROM work.sales ORDER BY price")).toEqual([
    ["rye\t", -1, 2024],
    ["tea\t", 2, 2024],
  ]);
  expect(await valuesOf(`SELECT max(\`odd name\`) FROM csv.\`${join(folder, "sales.csv")}\``)).toEqual([["y"]]);
});

test("a file's column has the type that the query needs", async () => {
  const path = join(folder, "odd.csv");
  writeFileSync(path, "n;amount;none\n2;1.234,5;\nNA;99,5;\n10;7,25;\n");
  expect(await valuesOf(`SELECT max(n), sum(none), max(amount), sum(amount) FROM '${path}'`)).toEqual([
    [10, null, 1234.5, 1341.25],
  ]);
  expect(await valuesOf(`SELECT count(*), min(replace(amount, ',', '')) FROM '${path}' WHERE n <> 'NA'`)).toEqual([
    [2, "1.2345"],
  ]);
});

test("an insert leaves a nested column null", async () => {
  await sc.sql("CREATE TABLE tagged (id INT, tags ARRAY<STRING>); INSERT INTO tagged (id) VALUES (1)");
  expect(await valuesOf("FROM tagged")).toEqual([[1, null]]);
});

test("an interval keeps its type through a view, and is Spark's text in a result", async () => {
  await sc.sql(`CREATE TEMP VIEW ages AS SELECT n * INTERVAL '1 02:00:00.5' DAY TO SECOND AS age, make_ym_interval(0, n) AS months
    FROM VALUES (9), (30), (-2), (NULL) AS t(n)`);
  expect(
    await valuesOf("SELECT CAST(max(age) AS INT), string(min(age)), int(max(months)), int(min(months)) FROM ages"),
  ).toEqual([[30 * 26 * 3600 + 15, "INTERVAL '-2 04:00:01' DAY TO SECOND", 30, -2]]);
  await expect(sc.sql("FROM range(1)").selectExpr("INTERVAL 1 DAY").collect()).rejects.toThrow("cannot be an interval");
  expect(await valuesOf("SELECT DATE '2024-03-09' - DATE '2024-03-01'")).toEqual([["INTERVAL '8' DAY"]]);
});

test("a DataFrame's expressions and casts are in the dialect", async () => {
  const rows = sc
    .createDataFrame([
      { s: "a,b", n: 12345678.5 },
      { s: "it's", n: 1 },
    ])
    .as("r");
  const first = rows.select("s").filter(String.raw`r.s RLIKE '^\\w,' AND s <> 'it\'s' AND n > 1`);
  expect(await first.selectExpr("split(s, ',')[1]", "posexplode(split(s, ',')) AS (at, part)").collect()).toEqual([
    { "split(s, ,)[1]": "b", at: 0, part: "a" },
    { "split(s, ,)[1]": "b", at: 1, part: "b" },
  ]);
  expect(await rows.select(col("n").cast("string")).collect()).toEqual([{ n: "1.23456785E7" }, { n: "1.0" }]);
  expect(await rows.groupBy(expr("n > 0 AS isUp")).agg(expr("count_if(s LIKE 'a%') AS n")).collect()).toEqual([
    { isUp: true, n: 1 },
  ]);
});

test("another dialect is refused", () => {
  expect(() => new Context({ sqlDialect: "hive" })).toThrow(/sqlDialect .*"duckdb".*"spark"/);
});

test("the manual lists every function", () => {
  const [, section] = readFileSync(join(projectRoot, "docs/spark-sql.md"), "utf8").split(/^## (?:Functions|Limits)$/m);
  const listed = new Set(section.match(/(?<=`)\w+(?=`)/g));
  const names = OVERLOADS.flatMap(({ names }) => names).filter((name) => /^\w/.test(name));
  expect([...listed].sort()).toEqual([...new Set(names)].sort());
});

sweep("millrace sql takes --dialect", async () => {
  const { stdout } = await millrace(
    ["sql", "--dialect", "spark", "--format", "jsonl", "-e", `SELECT split("a;b", '\\\\W')[0] AS x`],
    { cwd: folder },
  );
  expect(stdout).toBe('{"x":"a"}\n');
});

sweep("a stream in the dialect nulls missing columns, and makes dead letters of bad rows", async () => {
  const records = [
    { at: "2024-03-09T12:01:00+02:00", tags: ["a", "b"], user: { id: 1 } },
    { at: "soon", tags: ["a"], user: { id: 2 } },
  ];
  const cwd = directoryWith({ "in/a.json": records.map((record) => JSON.stringify(record)).join("\n") });
  const query = `SELECT date_format(window.start, 'HH:mm') AS start, count(tag) AS n, max(user.country) AS country, max(extra.codes[0]) AS code
    FROM batch LATERAL VIEW explode(tags) t AS tag GROUP BY window(at, '5 minutes')`;
  const { stdout, stderr } = await millrace(
    ["stream", "--dialect", "spark", "--once", "--dir", "in", "--format", "json", "--query", query],
    { cwd },
  );
  expect(stdout).toMatch(/\|10:00\s*\|2\s*\|NULL\s*\|NULL\s*\|/);
  expect(stderr).toMatch(/"soon"/);
});
