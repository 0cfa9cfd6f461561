import { readFileSync } from "node:fs";
import { describe, expect, test } from "@jest/globals";
import { col, expr, lit, MillraceError } from "millrace";
import * as F from "millrace/sql";
import { ownContext, sharedContext } from "../engine/harness.js";
import { describeWithSharedData, sharedData } from "../support/files.js";
import { sweep } from "../support/sweep.js";
import { CASES, printedBy, printedBySpark, TABLES } from "./frame-cases.js";

const sc = sharedContext();
const tables = Object.fromEntries(
  Object.entries(TABLES).map(([name, [schema, rows]]) => [name, sc.createDataFrame(rows, schema).cache()]),
);
const { people, depts } = tables;

describe("prints what Spark prints", () => {
  const expected = printedBySpark();
  test.each(CASES)("%s", async (python, job) => {
    expect(await printedBy(() => job(tables))).toBe(expected[python].join("\n"));
  });
});

describe("actions", () => {
  test("take, first, head, isEmpty and count", async () => {
    const ids = people.select("id");
    expect(await ids.take(2)).toEqual([{ id: 1 }, { id: 2 }]);
    expect([await ids.first(), await ids.head(), await ids.head(1)]).toEqual([{ id: 1 }, { id: 1 }, [{ id: 1 }]]);
    expect([await ids.isEmpty(), await ids.limit(0).isEmpty(), await ids.count()]).toEqual([false, true, 5]);
    await expect(ids.limit(0).first()).rejects.toThrow(/first at frames.test.ts:\d+ needs a row/);
  });

  test("a second column of one name keeps it, except in rows", async () => {
    const twice = people.select("id", col("pay").as("id"), col("name").as("id_1"));
    expect(await twice.columns()).toEqual(["id", "id", "id_1"]);
    expect(await twice.first()).toEqual({ id: 1, id_2: 10.5, id_1: "Ann" });
  });

  test("a schema can be given back", async () => {
    const schema = await tables.odd.schema();
    expect(await sc.createDataFrame([], schema).schema()).toEqual(schema);
  });

  test("explain prints a plan", async () => {
    expect(await printedBy(() => people.filter(col("id").gt(1)).groupBy("dept").count().explain())).toMatch(/GROUP_BY/);
  });

  sweep("toLocalIterator gives every row, and an error that comes late", async () => {
    const numbers = sc.sql("SELECT range AS n FROM range(600000)");
    const sumOf = async (df) => {
      let sum = 0;
      for await (const { n } of df.toLocalIterator()) sum += n;
      return sum;
    };
    expect(await sumOf(numbers.limit(5000))).toBe((4999 * 5000) / 2);
    await expect(sumOf(numbers.selectExpr("if(n < 599000, n, error('late')) AS n"))).rejects.toThrow(/late/);
  });

  test("show escapes what a terminal would obey", async () => {
    expect(await printedBy(() => sc.createDataFrame(["\x1b[2J"]).show())).toContain("|\\x1b[2J|");
  });
});

test("an order lasts through later steps", async () => {
  const size = 400_000;
  const sorted = sc.sql(`SELECT range * 7919 % ${size} AS n FROM range(${size})`).orderBy(F.desc("n"));
  const later = sorted
    .withColumn("digit", col("n").mod(10))
    .filter(col("digit").isin(0, 11, 12, 13, 14, 15, 16))
    .select("n");
  const expected = Array.from({ length: size / 10 }, (_, index) => size - 10 - index * 10).join();
  const textOf = (rows) => rows.map(({ n }) => n).join();
  expect(textOf(await later.collect())).toBe(expected);
  expect(textOf(await later.rdd.collect())).toBe(expected);
  expect(textOf(await later.limit(30_000).filter("n < 399990").take(2))).toBe("399980,399970");
  expect(textOf(await later.cache().collect())).toBe(expected);
});

test("values and names never become SQL", async () => {
  const text = `'); DROP TABLE x; -- "$1" \\ \0`;
  const name = `a"; SELECT 1 --.'`;
  const df = sc.createDataFrame([{ [name]: text }, { [name]: "other" }]);
  const found = df.filter(col(name).eq(text)).withColumn(`${name}2`, lit({ [name]: [text] }));
  expect(await found.collect()).toEqual([{ [name]: text, [`${name}2`]: { [name]: [text] } }]);
  expect(await df.groupBy(col(name).contains(text)).count().count()).toBe(2);
});

test("literals keep their values", async () => {
  const values = [null, -0, NaN, 0.1, 2 ** 40, 2n ** 60n, 2n ** 100n, new Date(-1), [1, 2], new Map([["k", true]]), {}];
  const row = await people.select(values.map((value, index) => lit(value).as(`v${index}`))).first();
  expect(Object.values(row)).toEqual(values);
});

test("a literal may be sorted and grouped by", async () => {
  expect(await people.groupBy(lit("all").as("k")).count().orderBy(lit(7), "k").collect()).toEqual([
    { k: "all", count: 5 },
  ]);
});

test("functions of dates and arrays", async () => {
  const df = sc
    .createDataFrame([{ at: new Date("2021-03-04T23:00Z"), list: [1, 2] }])
    .filter(col("at").gt("2021-01-01"));
  const row = await df
    .select(
      F.year("at"),
      F.month("at"),
      F.day("at"),
      F.hour("at"),
      F.toDate("at"),
      F.arrayContains("list", 2),
      col("list").getItem(2),
    )
    .first();
  expect(Object.values(row)).toEqual([2021, 3, 4, 23, new Date("2021-03-04"), true, null]);
});

test("a column may be named like a keyword", async () => {
  const df = sc.createDataFrame([{ date: "2020-01-02", order: 1 }]);
  expect(await df.filter("CAST(date AS date) > date '2020-01-01' AND `order` = 1").count()).toBe(1);
});

test("an expression may call the functions of Spark's that sc.sql has", async () => {
  expect(await people.filter("id = 5").selectExpr("nvl(name, dept) AS who").collect()).toEqual([{ who: "dev" }]);
});

test("a long chain of steps", async () => {
  let df = people.select("id");
  for (let step = 0; step < 100; step++) df = df.withColumn("id", col("id").plus(1));
  expect(await df.first()).toEqual({ id: 101 });
});

test("an RDD is computed once for an action, and once for all when cached", async () => {
  const seen = sc.accumulator();
  const df = sc
    .range(3)
    .map((n) => (seen.add(1), n))
    .toDF("n");
  const paired = df.join(df.filter("n > 0"), "n");
  expect([await paired.count(), seen.value]).toEqual([2, 3]);
  df.cache();
  expect([await Promise.all([paired.count(), df.count()]), await df.count(), seen.value]).toEqual([[2, 3], 3, 6]);
  expect([await df.unpersist().count(), seen.value]).toEqual([3, 9]);
});

test("repartition and coalesce set the partitions of rdd", async () => {
  const spread = people.repartition(4).filter("id > 0");
  expect([spread, spread.coalesce(9), spread.coalesce(1)].map((df) => df.rdd.getNumPartitions())).toEqual([4, 4, 1]);
  expect(await spread.rdd.map(({ id }) => id).collect()).toEqual([1, 2, 3, 4, 5]);
});

test.each([
  [() => people.select("nmae"), /^select at frames.test.ts:\d+: There is no column "nmae". Did you mean "name"\?$/],
  [() => people.filter("salary > 3"), /column "salary" not found/],
  [() => people.filter((row) => row.id), /use df.rdd.filter/],
  [() => people.filter(col("id") > 3), /operators do not work on a Column/],
  [() => people.filter("id > 1) OR (true"), /column 7: this bracket was never opened/],
  [() => people.filter("true; DROP TABLE x"), /one expression/],
  [() => people.filter("id >"), /syntax error/i],
  [() => people.select(expr("id, name")), /one expression/],
  [() => people.select(col("name").cast("int")), /Could not convert string/],
  [() => people.select(col("id").cast("itn")), /"itn" is not a type. Use int/],
  [() => people.select(lit(() => 1)), /cannot be a value in SQL/],
  [() => people.select(depts.col("floor")), /of another DataFrame/],
  [() => people.select(), /at least one column/],
  [() => people.crossJoin(depts).select("dept"), /"dept" fits 2 columns/],
  [() => people.crossJoin(depts).filter("dept = 'ops'"), /"dept" fits 2 columns/],
  [() => people.join(people, people.col("id").eq(people.col("id"))), /as\("a"\)/],
  [() => people.join(depts, "floor"), /no column "floor"/],
  [() => people.join(depts, "dept", "sideways"), /type of a join must be one of/],
  [() => people.join(people.rdd, "id"), /needs a DataFrame/],
  [() => people.union(ownContext().createDataFrame([1])), /another Context/],
  [() => people.union(depts), /4 columns, and the other 2/],
  [() => people.unionByName(depts), /allowMissingColumns/],
  [() => sc.range(1).map(() => people.count()), /A DataFrame works only on the driver/],
])("refuses %s", async (make, message) => {
  const error = await (async () => make().collect())().catch((thrown) => thrown);
  expect(error).toBeInstanceOf(MillraceError);
  expect(error.message).toMatch(message);
  expect(error.message).not.toMatch(/SELECT|LINE \d|millrace_/);
});

describeWithSharedData("the King James Bible", () => {
  test("has 3,586 verses that contain God, and Spark's count for each book", async () => {
    const verses = sc
      .textFile(sharedData("workshop/kjvdat.txt"))
      .map((line) => line.split("|"))
      .toDF("book", "chapter", "verse", "text");
    expect(await verses.filter(col("text").contains("God")).count()).toBe(3586);
    const books = await verses.groupBy("book").count().collect();
    const sparks = readFileSync(sharedData("workshop/spark-output/kjv-spark-sql-verses-per-book.txt"), "utf8");
    expect(books.map(({ book, count }) => `[${book},${count}]`).sort()).toEqual(sparks.trim().split("\n").sort());
  });
});
