import { describe, expect, test } from "@jest/globals";
import fc from "fast-check";
import { parseSchema, sparkTypeOf } from "../../src/sql/schema.js";
import { sharedContext, upTo } from "../engine/harness.js";
import { sweep } from "../support/sweep.js";

const sc = sharedContext();
const ddlOf = async (df) => (await df.schema()).map(({ name, type }) => `${name} ${sparkTypeOf(type)}`).join(", ");
const frameOf = (records, schema?) => sc.createDataFrame(records, schema);

/** The rows, which both ways out must agree on. */
async function rowsOf(df) {
  const rows = await df.collect();
  expect(await df.rdd.collect()).toEqual(rows);
  return rows;
}

const exact = (value: bigint) => (Number.isSafeInteger(Number(value)) ? Number(value) : value);
const asText = (row) => JSON.stringify(row, (_, value) => (typeof value === "bigint" ? `${value}n` : value));
const DAY_MS = 86_400_000;
const text = fc.string({ unit: "binary", maxLength: 8 });
const decimal = fc.bigInt(1n - 10n ** 38n, 10n ** 38n - 1n).map((unscaled) => {
  const digits = String(unscaled < 0n ? -unscaled : unscaled).padStart(11, "0");
  return `${unscaled < 0n ? "-" : ""}${digits.slice(0, -10)}.${digits.slice(-10)}`;
});
const INFERABLE = [
  ["boolean", fc.boolean()],
  ["string", text],
  ["double", fc.double()],
  ["bigint", fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n).map(exact)],
  ["hugeint", fc.bigInt(-(2n ** 127n), 2n ** 127n - 1n).map(exact)],
  ["binary", fc.uint8Array({ maxLength: 5 })],
  ["timestamp", fc.date({ noInvalidDate: true })],
];
const DECLARED = [
  ["tinyint", fc.integer({ min: -128, max: 127 })],
  ["int", fc.integer()],
  ["float", fc.float()],
  ["decimal(38,10)", decimal],
  ["decimal(2,2)", fc.constantFrom("0.50", "-0.01", "0.00")],
  ["date", fc.integer({ min: -1e6, max: 1e6 }).map((days) => new Date(days * DAY_MS))],
];
const orNull = (values) => fc.option(values, { freq: 5 });

/** A type's DDL, with its values. */
function types(leaves, depth = 2) {
  if (depth === 0) return fc.constantFrom(...leaves);
  const inner = types(leaves, depth - 1);
  return fc.oneof(
    fc.constantFrom(...leaves),
    inner.map(([ddl, values]) => [`array<${ddl}>`, fc.array(orNull(values), { maxLength: 3 })]),
    inner.map(([ddl, values]) => [
      `map<string,${ddl}>`,
      fc.array(fc.tuple(text, orNull(values)), { maxLength: 3 }).map((entries) => new Map(entries)),
    ]),
    fc
      .tuple(inner, inner)
      .map(([a, b]) => [
        `struct<a:${a[0]},\`b'" .\`:${b[0]}>`,
        fc.tuple(orNull(a[1]), orNull(b[1])).map(([first, second]) => ({ a: first, [`b'" .`]: second })),
      ]),
  );
}

const tables = (leaves) =>
  fc.array(types(leaves), { minLength: 4, maxLength: 4 }).chain((columns) => {
    const row = fc
      .tuple(...columns.map(([, values]) => orNull(values)))
      .map((cells) => Object.fromEntries(cells.map((cell, index) => [`c${index}`, cell])));
    const ddl = columns.map(([type], index) => `c${index} ${type}`).join(", ");
    return fc.tuple(fc.constant(ddl), fc.array(row, { minLength: 1, maxLength: 12, size: "max" }));
  });

describe("values survive the round trip", () => {
  const settings = { seed: 6, numRuns: 15, endOnFailure: true };
  test("with a schema", () =>
    fc.assert(
      fc.asyncProperty(tables([...INFERABLE, ...DECLARED]), async ([ddl, rows]) => {
        expect(await rowsOf(frameOf(rows, ddl))).toEqual(rows);
      }),
      settings,
    ));

  test("without one", () =>
    fc.assert(
      fc.asyncProperty(tables(INFERABLE), async ([, rows]) => {
        expect(await rowsOf(frameOf(rows))).toEqual(rows);
      }),
      settings,
    ));

  test("under odd keys", async () => {
    const entries = ["__proto__", "constructor", "a.b", "*", " ", "é", "É", "$1", "a\nb", "/x", "7", "filename"].map(
      (key, n) => [key, n],
    );
    const inner = Object.fromEntries(entries);
    const [row] = await rowsOf(frameOf([{ ...inner, inner }]));
    expect(JSON.stringify(row)).toBe(JSON.stringify({ ...inner, inner }));
  });

  test("in text that starts with a byte order mark", async () => {
    const records = [{ text: "\ufeffa", nested: new Map([["\ufeff", ["\ufeffb"]]]) }];
    expect(await rowsOf(frameOf(records))).toEqual(records);
  });

  sweep("in a record of many megabytes", async () => {
    const df = sc
      .range(3)
      .map((n) => "é".repeat(n * 5e6))
      .toDF();
    expect(await df.rdd.map(({ value }) => value.length).collect()).toEqual([0, 5e6, 1e7]);
  });

  test("in order, through any number of partitions", async () => {
    const df = sc.range(0, 20_000, 1, 7).toDF("n").repartition(5);
    const parts = await df.rdd
      .map(({ n }) => n)
      .glom()
      .collect();
    expect(parts.flat()).toEqual(upTo(20_000));
    expect(parts.map((part) => part.length > 3000)).toEqual(Array(5).fill(true));
  });
});

describe("a table of many row groups", () => {
  /** Each field changes its type, or first has a value, at another row. The text fills a row group in 1,000 rows. */
  const recordAt = (n: number) => ({
    n,
    text: n % 7 === 0 ? null : ["é", "a", "€", "😀"][n % 4].repeat(n % 5 === 0 ? 4000 : n % 70),
    fraction: n === 4500 ? 0.5 : (n % 5) - 2,
    huge: n === 2500 ? 2n ** 100n : n === 1200 ? -(2n ** 60n) : 1 - n * 2 ** 31,
    late: n > 3700 && n % 3 > 0 ? n % 2 === 0 : null,
    nested: n > 1500 && n < 1600 ? { a: [n] } : null,
  });
  const records = upTo(6000).map(recordAt);

  sweep.allButFirst([1, 3])("keeps its values while their types widen, in %d partitions", async (count) => {
    const df = sc.range(0, records.length, 1, count).map(recordAt).toDF();
    expect(await df.repartition(7).rdd.map(asText).collect()).toEqual(records.map(asText));
  });

  test("is filtered by the widened type", async () => {
    const df = sc.range(0, records.length, 1, 2).map(recordAt).toDF();
    for (const [condition, isKept] of [
      ["fraction > 0.5::DOUBLE", ({ fraction }) => fraction > 0.5],
      ["fraction = 0.5::DOUBLE", ({ fraction }) => fraction === 0.5],
      ["fraction IN (-0.5::DOUBLE, 1.5::DOUBLE, 2)", ({ fraction }) => fraction === 2],
      ["huge < -9", ({ huge }) => huge < -9],
      ["late IS NULL", ({ late }) => late === null],
      ["NOT late", ({ late }) => late === false],
    ] as const) {
      expect([condition, await df.filter(condition).count()]).toEqual([condition, records.filter(isKept).length]);
    }
  });

  sweep("with more rows than a group holds, and no value in the first groups", async () => {
    const df = sc
      .range(0, 300_000, 1, 1)
      .map((n) => (n < 299_999 ? null : { flag: true }))
      .toDF();
    const flags = df.rdd.map(({ flag }) => flag);
    expect([await flags.count(), await flags.filter((flag) => flag !== null).collect()]).toEqual([300_000, [true]]);
  });

  sweep("with more column chunks than a file holds", async () => {
    const df = sc
      .range(0, 30_000, 1, 1)
      .map((n) => ({ [`c${n % 3000}`]: n }))
      .toDF();
    expect(await df.selectExpr("count(*) AS n", "sum(c2999) AS last").first()).toEqual({ n: 30_000, last: 164_990 });
  });
});

test("partitions may have their fields in another order", async () => {
  const records = [
    { a: 1, b: 2 },
    { b: 3, a: 4 },
  ];
  expect(await rowsOf(sc.parallelize(records, 2).toDF())).toEqual(records);
});

test("a filter on a nested field parses its column once", async () => {
  const df = frameOf([{ r: { at: new Date(0), a: 1, b: 2 } }]).filter("r.a > 0 AND r.b > 0");
  const plans = await df.runAction("plan", undefined, (query, sql) => query.rows(`EXPLAIN (FORMAT json) ${sql}`));
  expect(plans[0].explain_value.match(/from_json/g)?.length ?? 0).toBeLessThan(2);
  expect(await df.count()).toBe(1);
});

test("types that only DuckDB has are read the same both ways", async () => {
  const df = sc.sql(`SELECT TIME '01:02:03.5' AS time, INTERVAL 36 HOUR AS span, 'a'::ENUM('a') AS choice,
    '00000000-0000-0000-0000-000000000001'::UUID AS id, 18446744073709551615::UBIGINT AS big, [1, 2]::INT[2] AS pair,
    TIMESTAMP_NS '1969-12-31 23:59:59.9995' AS nanos, TIMESTAMPTZ '2020-01-01 00:00:00+02' AS zoned,
    TIMESTAMP_S '2020-01-01' AS seconds, 'infinity'::DATE AS never, '{"a":1}'::JSON AS json, -'nan'::DOUBLE AS nan,
    (1, 'a') AS unnamed`);
  expect(await rowsOf(df)).toEqual([
    {
      time: "01:02:03.5",
      span: "36:00:00",
      choice: "a",
      id: "00000000-0000-0000-0000-000000000001",
      big: 2n ** 64n - 1n,
      pair: [1, 2],
      nanos: new Date(-1),
      zoned: new Date("2019-12-31T22:00Z"),
      seconds: new Date("2020-01-01"),
      never: null,
      json: '{"a":1}',
      nan: NaN,
      unnamed: { col1: 1, col2: "a" },
    },
  ]);
});

describe("inference", () => {
  test.each([
    [[["a", 1]], "_1 string, _2 bigint"],
    [["a", null], "value string"],
    [[new Date(0)], "value timestamp"],
    [[{ a: 1 }, { a: 1.5, b: [{ c: 1n }, { d: true }] }], "a double, b array<struct<c:bigint,d:boolean>>"],
    [[{ a: [] }, { a: new Set(["x"]), e: {} }], "a array<string>, e struct<>"],
    [[{ m: new Map([[1, Buffer.from("x")]]) }], "m map<bigint,binary>"],
  ])("%p gives %s", async (records, ddl) => expect(await ddlOf(frameOf(records))).toBe(ddl));

  test("sees the last record of the last partition", async () => {
    const df = sc
      .range(0, 30_000, 1, 4)
      .map((n) => (n < 29_999 ? { n } : { n: 0.5, late: "x" }))
      .toDF();
    expect(await df.filter("late IS NOT NULL").collect()).toEqual([{ n: 0.5, late: "x" }]);
  });

  test("a column of nulls goes with any type", async () => {
    const nulls = frameOf([{ a: null }]);
    expect(await rowsOf(nulls.union(frameOf([{ a: true }])))).toEqual([{ a: null }, { a: true }]);
    expect(await nulls.selectExpr("sum(a) AS n", "max(upper(a)) AS s").first()).toEqual({ n: null, s: null });
    expect(await rowsOf(frameOf([null]))).toEqual([{ value: null }]);
  });

  test("no records need names or a schema", async () => {
    expect(await rowsOf(sc.emptyRDD().toDF("a", "b"))).toEqual([]);
    expect(await ddlOf(frameOf([], "a INT, b MAP<INT, DATE>"))).toBe("a int, b map<int,date>");
    await expect(sc.emptyRDD().toDF().count()).rejects.toThrow(/no records to infer columns from. Give/);
  });

  test.each([
    [[{ a: { b: [1] } }, { a: { b: ["x"] } }], /The field "a.b\[\]" holds both bigint and string values. Convert/],
    [[{ a: 2n ** 60n }, { a: 0.5 }], /"a" holds both bigint and double values. A double would round/],
    [[{ id: 1 }, { ID: 2 }], /has the keys "id" and "ID"/],
    [[{ a: { "": 1 } }], /"a" has the key ""/],
    [[{ a: 1 }, [1]], /is an array, and another is an object/],
    [[{ a: new Date(NaN) }], /invalid Date/],
    [[{ a: /x/ }], /"a" holds \/x\/, which SQL has no type for/],
    [[{ a: 2n ** 127n }], /no type for/],
    [["\ud800"], /half of a surrogate pair/],
    [[{ a: new Map([[null, 1]]) }], /null key/],
    [[{}], /no fields/],
  ])("refuses %p, in one partition or several", async (records, message) => {
    for (const count of [1, 2]) await expect(sc.parallelize(records, count).toDF().count()).rejects.toThrow(message);
  });

  test("refuses the wrong number of names, and a record that contains itself", async () => {
    await expect(frameOf([[1, 2]], ["a"]).count()).rejects.toThrow(/1 names for 2 columns/);
    const looped = sc.range(1).map(() => {
      const record = {};
      return Object.assign(record, { record });
    });
    await expect(looped.toDF().count()).rejects.toThrow(/contain itself/);
  });
});

describe("a given schema", () => {
  test("takes what fits exactly", async () => {
    const schema = "d DECIMAL(5,2), f FLOAT, m MAP<STRING,INT>, s STRUCT<x: INT>, toString INT";
    expect(await rowsOf(frameOf([{ d: 1.5, f: 0.1, m: { k: 1n }, s: [2] }], schema))).toEqual([
      { d: "1.50", f: Math.fround(0.1), m: new Map([["k", 1]]), s: { x: 2 }, toString: null },
    ]);
  });

  test("reads a decimal in any notation", async () => {
    const records = ["999.99", "-999.", "0001.500", "-0", -0, 12, 0.25, 3n, "+1e2", ".5"].map((d) => [d]);
    const expected = ["999.99", "-999.00", "1.50", "0.00", "0.00", "12.00", "0.25", "3.00", "100.00", "0.50"];
    expect((await rowsOf(frameOf(records, "d DECIMAL(5,2)"))).map(({ d }) => d)).toEqual(expected);
  });

  test.each([
    [1.5, "INT"],
    [2 ** 31, "INT"],
    ["1", "INT"],
    [1, "STRING"],
    [2n ** 63n, "BIGINT"],
    [2n ** 53n + 1n, "DOUBLE"],
    [2 ** 24 + 1, "FLOAT"],
    ["1.005", "DECIMAL(5,2)"],
    [1000, "DECIMAL(5,2)"],
    [NaN, "DECIMAL(5,2)"],
    [new Date(1), "DATE"],
    ["2020-01-01", "TIMESTAMP"],
    [["x"], "ARRAY<INT>"],
    [[1, 2], "STRUCT<x: INT>"],
  ])("refuses %p as %s", async (a, type) => {
    await expect(frameOf([{ a }], `a ${type}`).count()).rejects.toThrow(
      /The field "a(\[\])?" holds .* which does not fit/,
    );
  });

  test("refuses a key or an element that it has no column for", async () => {
    await expect(frameOf([{ A: 1 }], "a INT").count()).rejects.toThrow(/key "A", which the schema lacks/);
    await expect(frameOf([[1, 2, 3]], "a INT, b INT").count()).rejects.toThrow(/the schema has 2 columns/);
  });

  test("is read as Spark and Hive write it", () => {
    const fields = parseSchema(
      "`a b` Long NOT NULL COMMENT 'x, y', c: varchar(3), d ARRAY<STRUCT<x: DECIMAL, y MAP<INT,REAL>>>",
    );
    expect(sparkTypeOf({ kind: "struct", fields })).toBe(
      "struct<`a b`:bigint,c:string,d:array<struct<x:decimal(10,0),y:map<int,float>>>>",
    );
  });

  test.each([
    "",
    "a",
    "a INT,",
    "a INT b INT",
    "a INT, A INT",
    "a ARRAY<INT",
    "a DECIMAL(39)",
    "a STRNG",
    5,
    [{ name: "a" }],
  ])("cannot be %p", (schema) => expect(() => frameOf([], schema)).toThrow(/^The schema/));
});
