// The default dialect: the functions that it takes from the Spark dialect, and the offsets of timestamps.
import { join } from "node:path";
import { afterAll, describe, expect, test } from "@jest/globals";
import { col, Context, expr } from "millrace";
import { OVERLOADS } from "../../src/sql/spark/functions/index.js";
import { mayBeBorrowed } from "../../src/sql/text/borrowed-functions.js";
import { tempDir } from "../support/files.js";

const sc = new Context({ master: "local[1]", warehouse: join(tempDir(), "warehouse") });
afterAll(() => sc.stop());

const SALES = `(VALUES (1, 'a', '2024-03-09', TIMESTAMP '2024-03-09 10:05:00', [3, 1]),
  (2, 'a', '2024-04-01', TIMESTAMP '2024-04-01 10:45:00', []), (4, 'b', NULL, NULL, NULL)) AS sales(id, kind, day, ts, items)`;
const valuesOf = async (query: string, parameters?: unknown[]) =>
  (await sc.sql(query, parameters).collect()).map(Object.values);
const textOf = async (expression: string, parameters?: unknown[]) =>
  (await valuesOf(`SELECT CAST(${expression} AS VARCHAR) FROM ${SALES} WHERE id = 1`, parameters))[0][0];

describe("Spark's functions in the default dialect", () => {
  test.each([
    ["date_format(ts, 'd MMM yyyy')", "9 Mar 2024"],
    ["datediff(to_date('10/03/2024', 'dd/MM/yyyy'), to_date(day))", "1"],
    ["date_sub(day, 3)", "2024-03-06"],
    ["date_add(day, 3)", "2024-03-12"],
    ["to_timestamp(day)", "2024-03-09 00:00:00"],
    ["from_unixtime(unix_timestamp(ts) + 60)", "2024-03-09 10:06:00"],
    ["trunc(ts, 'MM')", "2024-03-01"],
    ["timestampdiff(HOUR, to_date(day), ts)", "10"],
    ["window(ts, '1 hour').start", "2024-03-09 10:00:00"],
    ["get_json_object('{\"a\": {\"b\": 1}}', '$.a.b')", "1"],
    ["from_json('{\"a\": 1}', 'a INT').a", "1"],
    ["named_struct('a', id).a + struct(id, kind).id", "2"],
    ["size(map('a', 1, 'b', 2)) + element_at(items, -1)", "3"],
    ["sort_array(transform(items, x -> pmod(x - id - 5, 4)))", "[1, 3]"],
    ["exists(items, x -> x > 2) AND NOT forall(items, x -> x > 2)", "true"],
    ["regexp_like('a1', '\\d$')", "true"],
    ["initcap(lpad(kind, 2))", " A"],
  ])("%s", async (expression, expected) => expect(await textOf(expression)).toBe(expected));

  test.each([
    ["array(7, 8)[1]", "7"],
    ["array(SELECT 5)", "[5]"],
    ["datediff('day', DATE '2024-03-01', ts)", "8"],
    ["epoch(to_timestamp('60'))", "60.0"],
    ["map(['a'], [1])['a']", "1"],
    ["trunc(2.75, 1)", "2.7"],
    ["element_at(MAP {'a': 1}, 'a')", "[1]"],
    ['from_json(\'{"a": 1}\', \'{"a": "INT"}\').a', "1"],
    ["CAST({a: 1} AS STRUCT(a INT)).a", "1"],
    ["(SELECT x FROM (VALUES (1)) AS e(x))", "1"],
    ["concat(initcap(kind), NULL, log(100))", "A2.0"],
  ])("%s keeps DuckDB's meaning", async (expression, expected) => expect(await textOf(expression)).toBe(expected));

  test("work in GROUP BY, in aggregates and windows, and with parameters", async () => {
    const month = "date_format(ts, 'yyyy-MM')";
    expect(
      await valuesOf(`SELECT ${month}, count(*) FROM ${SALES} GROUP BY ${month} HAVING ${month} > '2024-03'`),
    ).toEqual([["2024-04", 1]]);
    expect(
      await valuesOf(
        `SELECT percentile(id, 0.5) FILTER (WHERE kind = 'a'), collect_list(DISTINCT kind).len() FROM ${SALES}`,
      ),
    ).toEqual([[1.5, 2]]);
    expect(
      await valuesOf(`SELECT percentile_approx(id, [0.5]) OVER (PARTITION BY kind) FROM ${SALES} ORDER BY id`),
    ).toEqual([[[1]], [[1]], [[4]]]);
    expect(await textOf("date_format(ts, ?)", ["HH''mm"])).toBe("10'05");
  });

  test("make rows", async () => {
    expect(await valuesOf(`SELECT id, explode_outer(items) FROM ${SALES} WHERE id < 3`)).toEqual([
      [1, 3],
      [1, 1],
      [2, null],
    ]);
    expect(await sc.sql(`SELECT posexplode(items) FROM ${SALES}`).collect()).toEqual([
      { pos: 0, col: 3 },
      { pos: 1, col: 1 },
    ]);
  });

  test("name a column as it was written", async () => {
    const query = `SELECT to_date(day), upper(initcap(kind)), initcap(kind) k, initcap(kind) AS j, n: pmod(id, 2) FROM ${SALES}`;
    expect(await sc.sql(query).columns()).toEqual(["to_date(day)", "upper(initcap(kind))", "k", "j", "n"]);
  });

  test("work in a DataFrame's expressions", async () => {
    const sales = sc.sql(`SELECT * FROM ${SALES}`).filter("datediff(ts, '2024-03-10') < 0");
    expect(await sales.selectExpr('date_format(ts, "MM") AS month', "array(id)[1] AS one").collect()).toEqual([
      { month: "03", one: 1 },
    ]);
    expect(await sales.groupBy("kind").agg(expr("percentile(id, 0.5) AS p")).collect()).toEqual([{ kind: "a", p: 1 }]);
  });

  test("report a mistake with its place", async () => {
    await expect(textOf("date_format(ts, 'YYYY')")).rejects.toThrow(
      /YYYY .* write yyyy\. This is at line 1, column 13/,
    );
    await expect(textOf("to_date(dya)")).rejects.toThrow(/"dya" not found/);
  });

  test("are all there, apart from those that are DuckDB's syntax or need Spark's intervals", async () => {
    const own = new Set(
      (
        await valuesOf("SELECT function_name FROM duckdb_functions() WHERE function_type NOT IN ('table', 'pragma')")
      ).flat(),
    );
    const names = [...new Set(OVERLOADS.flatMap(({ names }) => names))].filter((name) => /^\w/.test(name));
    const isNew = (name: string) => mayBeBorrowed(name, { count: 99, hasClauses: false }) && name !== "map";
    expect(names.filter((name) => own.has(name) && isNew(name))).toEqual([]);
    expect(
      names
        .filter((name) => !own.has(name) && !isNew(name))
        .sort()
        .join(" "),
    ).toBe(
      "and any between bigint binary boolean char coalesce collect_list collect_set current_timestamp date decimal div double endswith explode extract " +
        "float grouping grouping_id if ifnull ilike in int like localtimestamp make_dt_interval make_ym_interval not nvl nvl2 or " +
        "overlay percentile_cont percentile_disc size smallint some startswith timestamp tinyint when",
    );
  });
});

describe("the offset of a timestamp", () => {
  const TEXT = "2024-03-09T12:05:00+02:00";
  const UTC = new Date("2024-03-09T10:05:00Z");

  test.each([
    "CAST(s AS TIMESTAMP)",
    "TRY_CAST(s AS DATETIME)",
    "s::TIMESTAMP",
    "t.s::TEXT::TIMESTAMP",
    "CAST(t.s::TIMESTAMP AS TIMESTAMP)",
    "CASE WHEN true THEN s END::TIMESTAMP",
    "CAST(max(s) AS TIMESTAMP)",
    "CAST((SELECT s) AS TIMESTAMP)",
    "coalesce(TRY_CAST('25:00:00+01' AS TIMESTAMP), CAST(NULL AS TIMESTAMP), CAST(s AS TIMESTAMP))",
    "s::timestamp(3) without time zone",
    "CAST([s] AS TIMESTAMP[])[1]",
    "({timestamp: s}::STRUCT(timestamp TIMESTAMP)).timestamp",
    "to_json(s)::TIMESTAMP",
    "to_timestamp(s)",
    "CAST(replace(s, '+', ' +') AS TIMESTAMP)",
    `lag(NULL::TIMESTAMP, 1, '${TEXT}') OVER ()`,
    `TIMESTAMP '${TEXT}'`,
    `coalesce(NULL::TIMESTAMP, '${TEXT}')`,
    `greatest(TIMESTAMP '2000-01-01', '${TEXT}')`,
    "from_utc_timestamp(s::TIMESTAMP, 'UTC')",
  ])("is applied by %s", async (expression) => {
    expect(await valuesOf(`SELECT ${expression} FROM (VALUES ('${TEXT}')) AS t(s)`)).toEqual([[UTC]]);
  });

  test.each([
    "ts = $",
    "$ = ts",
    "ts <= $ AND ts >= $",
    "ts BETWEEN $ AND $",
    "ts IN ('2000-01-01', $)",
    "NOT ts NOT IN ($)",
    "NOT ts <> $",
    "ts IS NOT DISTINCT FROM $",
    "CASE ts WHEN NULL THEN false WHEN $ THEN true END",
    "id = 1 AND nullif(ts, $) IS NULL",
  ])("is applied in %s", async (condition) => {
    const query = (value: string) => `SELECT id FROM ${SALES} WHERE ${condition.replaceAll("$", () => value)}`;
    expect(await valuesOf(query(`'${TEXT}'`))).toEqual([[1]]);
    expect(await valuesOf(query("$1"), [TEXT])).toEqual([[1]]);
  });

  test("is applied in a key of GROUP BY", async () => {
    const query = `SELECT CAST(s AS TIMESTAMP), count(*) FROM (VALUES ('${TEXT}'), ('2024-03-09 10:05:00')) AS t(s) GROUP BY`;
    for (const key of ["CAST(s AS TIMESTAMP)", "t.s::TIMESTAMP", "ALL"])
      expect(await valuesOf(`${query} ${key}`)).toEqual([[UTC, 2]]);
  });

  test("is applied to a list that is a parameter", async () => {
    expect(await valuesOf(`SELECT id FROM ${SALES} WHERE ts IN (?)`, [[TEXT]])).toEqual([[1]]);
  });

  test("stays in text that is not read as a timestamp, and a cast keeps its column's name", async () => {
    const query = `SELECT '${TEXT}' AS a, s = '${TEXT}' AS b, s::TIMESTAMP, 1 AS timestamp FROM (VALUES ('${TEXT}')) AS t(s)`;
    expect(await sc.sql(query).collect()).toEqual([{ a: TEXT, b: true, "CAST(s AS TIMESTAMP)": UTC, timestamp: 1 }]);
  });

  test("is applied by a DataFrame's operations", async () => {
    const sales = sc.sql(`SELECT * FROM ${SALES}`);
    for (const condition of [
      col("ts").eq(TEXT),
      col("ts").isin(TEXT),
      col("ts").between(TEXT, TEXT),
      `ts = "${TEXT}"`,
    ]) {
      expect(await sales.filter(condition).count()).toBe(1);
    }
    const texts = sc.sql("SELECT ? AS s", [TEXT]);
    expect(await sales.join(texts, col("s").eq(col("ts"))).count()).toBe(1);
    expect(await texts.select(col("s").cast("timestamp"), expr("CAST(s AS TIMESTAMP) AS t")).collect()).toEqual([
      { s: UTC, t: UTC },
    ]);
  });

  test("is applied by an insert", async () => {
    await sc.sql(`CREATE TABLE events (ts TIMESTAMP, earlier ARRAY<TIMESTAMP>) PARTITIONED BY (hour TIMESTAMP);
      INSERT INTO events PARTITION (hour = '${TEXT}') VALUES ('${TEXT}', ['${TEXT}'])`);
    expect(await sc.table("events").collect()).toEqual([{ ts: UTC, earlier: [UTC], hour: UTC }]);
  });
});

test("a Context's methods work when they are taken off it", async () => {
  const { sql, parallelize } = sc;
  expect(await sql`SELECT ${1} AS a`.collect()).toEqual([{ a: 1 }]);
  expect(await parallelize([1, 2]).count()).toBe(2);
});
