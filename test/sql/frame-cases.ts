// Each case is the same job in JavaScript and in PySpark. frames.spark.ts checks `printed.json` against real Spark.
import { readFileSync } from "node:fs";
import { jest } from "@jest/globals";
import * as F from "millrace/sql";

const { col, lit, expr } = F;

export const TABLES = {
  people: [
    "id INT, name STRING, dept STRING, pay DOUBLE",
    [
      [1, "Ann", "ops", 10.5],
      [2, "Bob", "ops", 20],
      [3, "Cy", "dev", null],
      [4, "Di Di", null, 7.75],
      [5, null, "dev", -2.5],
    ],
  ],
  depts: [
    "floor INT, dept STRING",
    [
      [1, "ops"],
      [2, "law"],
      [3, null],
    ],
  ],
  odd: [
    "text STRING, x DOUBLE, f FLOAT, list ARRAY<INT>, map MAP<STRING,BIGINT>, point STRUCT<x: INT, tags: ARRAY<STRING>>",
    [
      ["a line\nand\ta tab, and more than twenty", 1e7, 0.1, [1, null], { a: 1 }, [1, ["p"]]],
      ["日本語", 0.00012, 1e10, [], {}, [null, null]],
      ["", 123456.789, null, null, null, null],
    ],
  ],
};

const joined = (how) => [
  `people.join(depts, "dept", "${how}").orderBy("dept", ${/semi|anti/.test(how) ? '"id"' : '"id", "floor"'}).show()`,
  ({ people, depts }) =>
    people
      .join(depts, "dept", how)
      .orderBy("dept", "id", /semi|anti/.test(how) ? [] : "floor")
      .show(),
];

export const CASES = [
  ["people.show()", ({ people }) => people.show()],
  ["people.show(2)", ({ people }) => people.show(2)],
  ["people.show(1, 2)", ({ people }) => people.show(1, 2)],
  ["people.limit(0).show()", ({ people }) => people.limit(0).show()],
  ["odd.show()", ({ odd }) => odd.show()],
  ["odd.show(20, False)", ({ odd }) => odd.show(20, false)],
  ["odd.printSchema()", ({ odd }) => odd.printSchema()],
  [
    `people.limit(1).select(lit("2020-01-02 03:04:05.120").cast("timestamp").alias("t"), lit("2020-01-02").cast("date").alias("d"), lit("hi").cast("binary").alias("b"), col("pay").cast("decimal(6,2)"), lit(True)).show(1, False)`,
    ({ people }) =>
      people
        .limit(1)
        .select(
          lit(new Date("2020-01-02T03:04:05.120Z")).as("t"),
          lit("2020-01-02").cast("date").as("d"),
          lit(Buffer.from("hi")).as("b"),
          col("pay").cast("decimal(6,2)"),
          lit(true),
        )
        .show(1, false),
  ],
  [
    `people.select("NAME", col("id") + 1, col("id") / 2, col("id") % 2 == 0, col("id") != 2, col("pay").isNull(), col("pay").cast("int"), col("id").isin(1, 2), col("id").between(2, 3), col("dept").eqNullSafe(None)).show()`,
    ({ people }) =>
      people
        .select(
          "NAME",
          col("id").plus(1),
          col("id").divide(2),
          col("id").mod(2).eq(0),
          col("id").notEqual(2),
          col("pay").isNull(),
          col("pay").cast("int"),
          col("id").isin(1, 2),
          col("id").between(2, 3),
          col("dept").eqNullSafe(null),
        )
        .show(),
  ],
  [
    `people.select(col("name").contains("i"), col("name").startswith("A"), col("name").endswith("b"), col("name").like("_y"), col("name").rlike("n+"), F.lower("name"), F.upper("name"), F.length("name"), F.trim("name"), F.concat("name", "dept"), F.coalesce("name", "dept"), F.substring("name", 2, 2), F.split("name", " +"), F.regexp_extract("name", "(.)i", 1), F.regexp_replace("name", "(D)i", "$1o")).show()`,
    ({ people }) =>
      people
        .select(
          col("name").contains("i"),
          col("name").startsWith("A"),
          col("name").endsWith("b"),
          col("name").like("_y"),
          col("name").rlike("n+"),
          F.lower("name"),
          F.upper("name"),
          F.length("name"),
          F.trim("name"),
          F.concat("name", "dept"),
          F.coalesce("name", "dept"),
          F.substring("name", 2, 2),
          F.split("name", " +"),
          F.regexpExtract("name", "(.)i"),
          F.regexpReplace("name", "(D)i", "$1o"),
        )
        .show(),
  ],
  [
    `people.select(F.abs("pay"), F.floor("pay"), F.ceil("pay"), F.round("pay", 1), F.sqrt("pay").alias("root"), F.array("id", "id"), F.struct("id", "name"), F.when(col("id") > 3, "big").when(col("id") > 1, "mid").otherwise("small"), F.when(col("id") > 3, 1)).show()`,
    ({ people }) =>
      people
        .select(
          F.abs("pay"),
          F.floor("pay"),
          F.ceil("pay"),
          F.round("pay", 1),
          F.sqrt("pay").as("root"),
          F.array("id", "id"),
          F.struct("id", "name"),
          F.when(col("id").gt(3), "big").when(col("id").gt(1), "mid").otherwise("small"),
          F.when(col("id").gt(3), 1),
        )
        .show(),
  ],
  [
    `odd.select("point.x", col("point").getField("tags"), col("map").getItem("a"), F.size("list"), F.size("map")).show()`,
    ({ odd }) =>
      odd
        .select("point.x", col("point").getField("tags"), col("map").getItem("a"), F.size("list"), F.size("map"))
        .show(),
  ],
  [
    `odd.limit(1).select("point.*", col("list").getItem(0)).show()`,
    ({ odd }) => odd.limit(1).select("point.*", col("list").getItem(0)).show(),
  ],
  [`odd.select("x", F.explode("list")).show()`, ({ odd }) => odd.select("x", F.explode("list")).show()],
  [`odd.select(F.explode("map")).show()`, ({ odd }) => odd.select(F.explode("map")).show()],
  [
    `people.selectExpr("*", "id * 2 AS twice", "upper(name) loud").where('\`id\` > 1 AND dept == "ops"').show()`,
    ({ people }) =>
      people.selectExpr("*", "id * 2 AS twice", "upper(name) loud").where('`id` > 1 AND dept == "ops"').show(),
  ],
  [`people.selectExpr("count(*)", "max(id)").show()`, ({ people }) => people.selectExpr("count(*)", "max(id)").show()],
  [`people.select(F.sum("id")).show()`, ({ people }) => people.select(F.sum("id")).show()],
  [
    `people.withColumn("ID", col("id") * 10).withColumn("k", lit("x")).withColumnRenamed("pay", "wage").drop("dept", "none").show()`,
    ({ people }) =>
      people
        .withColumn("ID", col("id").multiply(10))
        .withColumn("k", lit("x"))
        .withColumnRenamed("pay", "wage")
        .drop("dept", "none")
        .show(),
  ],
  [`people.orderBy("pay").show()`, ({ people }) => people.orderBy("pay").show()],
  [
    `people.sort(F.desc("dept"), col("pay").asc_nulls_last()).show()`,
    ({ people }) => people.sort(F.desc("dept"), col("pay").ascNullsLast()).show(),
  ],
  [
    `people.select("name").filter("id > 1").orderBy(F.desc("pay")).show()`,
    ({ people }) => people.select("name").filter("id > 1").orderBy(F.desc("pay")).show(),
  ],
  [
    `people.groupBy("dept").count().orderBy("count", "dept").show()`,
    ({ people }) => people.groupBy("dept").count().orderBy("count", "dept").show(),
  ],
  [
    `people.groupBy("dept").sum().orderBy("sum(pay)").show()`,
    ({ people }) => people.groupBy("dept").sum().orderBy("sum(pay)").show(),
  ],
  [
    `people.groupBy(col("id") > 2).agg(F.count("*"), F.count("pay"), F.avg("pay"), F.min("name"), F.max("id"), F.countDistinct("dept"), F.countDistinct("dept", "name"), F.size(F.collect_list("dept")), F.size(F.collect_set("dept"))).orderBy("max(id)").show()`,
    ({ people }) =>
      people
        .groupBy(col("id").gt(2))
        .agg(
          F.count("*"),
          F.count("pay"),
          F.avg("pay"),
          F.min("name"),
          F.max("id"),
          F.countDistinct("dept"),
          F.countDistinct("dept", "name"),
          F.size(F.collectList("dept")),
          F.size(F.collectSet("dept")),
        )
        .orderBy("max(id)")
        .show(),
  ],
  [`people.agg({"pay": "max"}).show()`, ({ people }) => people.agg({ pay: "max" }).show()],
  ...["inner", "left", "right", "full_outer", "left_semi", "anti"].map(joined),
  [
    `people.join(depts, people["dept"] == depts["dept"], "left").orderBy("id").show()`,
    ({ people, depts }) =>
      people
        .join(depts, people.col("dept").eq(depts.col("dept")), "left")
        .orderBy("id")
        .show(),
  ],
  [
    `people.join(depts, people["dept"] == depts["dept"]).drop(depts["dept"]).orderBy("dept", "id").show()`,
    ({ people, depts }) =>
      people
        .join(depts, people.col("dept").eq(depts.col("dept")))
        .drop(depts.col("dept"))
        .orderBy("dept", "id")
        .show(),
  ],
  [
    `people.alias("a").join(people.alias("b"), F.expr("a.dept = b.dept AND a.id < b.id")).filter(col("b.id") > 0).select("a.*", "b.name").orderBy("id").show()`,
    ({ people }) =>
      people
        .as("a")
        .join(people.as("b"), expr("a.dept = b.dept AND a.id < b.id"))
        .filter(col("b.id").gt(0))
        .select("a.*", "b.name")
        .orderBy("id")
        .show(),
  ],
  [
    `people.alias("p").join(depts.alias("d"), ["dept"], "left").select("id", "d.dept").orderBy("id").show()`,
    ({ people, depts }) =>
      people.as("p").join(depts.as("d"), ["dept"], "left").select("id", "d.dept").orderBy("id").show(),
  ],
  [
    `depts.select("floor").crossJoin(depts.limit(2).toDF("a", "b")).orderBy("floor", "a").show()`,
    ({ depts }) => depts.select("floor").crossJoin(depts.limit(2).toDF("a", "b")).orderBy("floor", "a").show(),
  ],
  [`depts.union(depts).orderBy("floor").show()`, ({ depts }) => depts.union(depts).orderBy("floor").show()],
  [
    `depts.unionByName(people, True).orderBy("id", "floor").show()`,
    ({ people, depts }) => depts.unionByName(people, { allowMissingColumns: true }).orderBy("id", "floor").show(),
  ],
  [
    `people.select("dept").distinct().orderBy("dept").show()`,
    ({ people }) => people.select("dept").distinct().orderBy("dept").show(),
  ],
  [
    `people.dropDuplicates(["dept"]).select("dept").orderBy("dept").show()`,
    ({ people }) => people.dropDuplicates(["dept"]).select("dept").orderBy("dept").show(),
  ],
  [
    `people.select("dept").intersect(depts.select("dept")).orderBy("dept").show()`,
    ({ people, depts }) => people.select("dept").intersect(depts.select("dept")).orderBy("dept").show(),
  ],
  [
    `people.select("dept").subtract(depts.select("dept")).show()`,
    ({ people, depts }) => people.select("dept").except(depts.select("dept")).show(),
  ],
];

/** What Spark printed for each case, as lines. */
export const printedBySpark = () => JSON.parse(readFileSync(new URL("printed.json", import.meta.url), "utf8"));

export async function printedBy(action) {
  const log = jest.spyOn(console, "log").mockImplementation(() => undefined);
  try {
    await action();
    return log.mock.calls.map(([text]) => `${text}\n`).join("");
  } finally {
    log.mockRestore();
  }
}
