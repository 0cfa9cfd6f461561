import { join } from "node:path";
import { beforeEach, describe, expect, test } from "@jest/globals";
import { col, type Context } from "millrace";
import { countDistinct, input_file_name, regexpExtract, struct } from "millrace/sql";
import { ownContext } from "../engine/harness.js";
import { tempDir } from "../support/files.js";
import { sweep } from "../support/sweep.js";
import { directoryWith, newPath } from "./file-support.js";

const contextOf = (options: object) => ownContext({ master: "local[1]", warehouse: tempDir(), ...options });

const UNKNOWN = /does not know which file a row came from.*withOrigin/;

function tablesIn(sc: Context) {
  const directory = directoryWith({ "t/it's.csv": "k,n\na,1\nb,2\n", "t/z.csv": "k,n\na,3\n", "l.csv": "k,v\na,x\n" });
  sc.read.csv(join(directory, "t")).createOrReplaceTempView("t");
  sc.read.csv(join(directory, "l.csv")).createOrReplaceTempView("l");
  sc.createDataFrame([{ k: "a", v: "x" }]).createOrReplaceTempView("m");
  /** The header and the sorted rows, with paths cut to their names. */
  const linesOf = async (frame) => {
    const rows = await frame.collect();
    const lines = rows.map((row) => Object.values(row).join(" ").replaceAll(`${directory}/t/`, ""));
    return [Object.keys(rows[0]).join(" "), ...lines.sort()].join("; ");
  };
  return { directory, linesOf };
}

const F = "input_file_name()";
const QUERIES = [
  [`SELECT *, ${F} FROM t`, `k n ${F}; a 1 it's.csv; a 3 z.csv; b 2 it's.csv`],
  [`SELECT DISTINCT * FROM t WHERE INPUT_FILE_NAME( ) LIKE '%z.csv'`, "k n; a 3"],
  [`SELECT ${F} f, count(*) * 2 c FROM t GROUP BY ${F} ORDER BY ${F}`, "f c; it's.csv 4; z.csv 2"],
  [`SELECT ${F} f FROM (SELECT max(n) m FROM t) a JOIN t ON n = m`, "f; z.csv"],
  [`SELECT ${F} f FROM (SELECT n, max(n) OVER () m FROM t) WHERE n = m`, "f; z.csv"],
  [`SELECT max(${F}) FROM t`, `max(${F}); z.csv`],
  [`SELECT * FROM (SELECT n, ${F} FROM t) s WHERE n = 3`, `n ${F}; 3 z.csv`],
  [`SELECT s.*, ${F} f FROM (SELECT n FROM (SELECT * FROM t) WHERE n > 1 ORDER BY 1) s`, "n f; 2 it's.csv; 3 z.csv"],
  [`SELECT *, ${F} f FROM t JOIN l USING (k) WHERE n = 3`, "k n v f; a 3 x z.csv"],
  [`SELECT m.*, t.*, ${F} f FROM m JOIN t ON t.n = 3`, "k v k_1 n f; a x a 3 z.csv"],
  [`SELECT *, ${F} f FROM t LEFT ANTI JOIN l USING (k)`, "k n f; b 2 it's.csv"],
  [`SELECT n FROM t WHERE ${F} IN (SELECT max(${F}) FROM t) AND n > (SELECT min(n) FROM t)`, "n; 3"],
  [`SELECT n FROM t WHERE EXISTS (SELECT * FROM m WHERE ${F} LIKE '%z.csv')`, "n; 3"],
  [`WITH c(x) AS (SELECT n FROM t) SELECT *, ${F} f FROM c a JOIN c b ON a.x = b.x + 2`, "x x_1 f; 3 1 z.csv"],
  [
    `SELECT ${F} f, n FROM (SELECT n FROM t WHERE n = 1 UNION ALL (SELECT 9 FROM t WHERE n = 3))`,
    "f n; it's.csv 1; z.csv 9",
  ],
  [`SELECT ${F} f FROM t EXCEPT SELECT ${F} FROM t WHERE n IS NOT DISTINCT FROM 1`, "f; z.csv"],
];
const OWN_QUERIES = {
  duckdb: [
    [`SELECT to_json(t) j, ${F} f FROM t WHERE n = 3`, 'j f; {"k":"a","n":3} z.csv'],
    [`SELECT COLUMNS('.*') FROM (SELECT *, ${F} f FROM t) WHERE n = 3`, "k n f; a 3 z.csv"],
    [`FROM t WHERE ${F} LIKE '%z.csv'`, "k n; a 3"],
    [`FROM (FROM t WHERE n = 3) SELECT * EXCLUDE k, ${F} f`, "n f; 3 z.csv"],
    [`SELECT DISTINCT ON (${F}) * EXCLUDE (k) FROM t ORDER BY n`, "n; 1; 3"],
  ],
  spark: [
    [`SELECT * EXCEPT (k), ${F} f FROM t WHERE n = 3`, "n f; 3 z.csv"],
    [`SELECT *, ${F} f FROM t LATERAL VIEW posexplode(array(7)) e AS p, x WHERE n = 3`, "k n p x f; a 3 0 7 z.csv"],
  ],
};

describe.each(["duckdb", "spark"] as const)("in the %s dialect", (dialect) => {
  let sc: Context;
  beforeEach(() => void (sc = contextOf({ sqlDialect: dialect })));

  test("a row has its file", async () => {
    const { linesOf } = tablesIn(sc);
    expect(await linesOf(sc.sql(QUERIES[0][0]))).toBe(QUERIES[0][1]);
  });

  sweep("the call works in every clause, and * leaves its column out", async () => {
    const { linesOf } = tablesIn(sc);
    for (const [text, lines] of [...QUERIES, ...OWN_QUERIES[dialect]]) {
      expect([text, await linesOf(sc.sql(text)).catch(String)]).toEqual([text, lines]);
    }
  });

  sweep("it sees through views, and reads paths and tables", async () => {
    const { directory, linesOf } = tablesIn(sc);
    await sc.sql("CREATE OR REPLACE TEMP VIEW v (x) AS SELECT n FROM t WHERE n = 3");
    await sc.sql(`CREATE TABLE ext USING csv OPTIONS (path '${directory}/t')`);
    expect(await linesOf(sc.sql(`SELECT *, ${F} f FROM v`))).toBe("x f; 3 z.csv");
    for (const table of ["ext", `'${directory}/t'`, `csv.\`${directory}/t\``]) {
      expect(await linesOf(sc.sql(`SELECT *, ${F} f FROM ${table} WHERE n = 3`))).toBe("k n f; a 3 z.csv");
    }
    expect(await linesOf(sc.sql`SELECT *, input_file_name() f FROM ${sc.table("t").select("n").filter("n = 3")}`)).toBe(
      "n f; 3 z.csv",
    );
    await sc.sql(`CREATE TABLE kept AS SELECT n, ${F} AS f FROM t WHERE n = 3`);
    expect(await linesOf(sc.table("kept"))).toBe("n f; 3 z.csv");
  });

  sweep("a DataFrame keeps the file through the steps that keep its rows", async () => {
    const { linesOf } = tablesIn(sc);
    const [t, file] = [sc.table("t"), input_file_name()];
    const last = t.filter(t.col("n").eq(3));
    const frames = [
      [last.select("*", file), `k n ${F}; a 3 z.csv`],
      [last.selectExpr("n + 1 AS m").toDF("x").as("a").orderBy("x").limit(1).withColumn("f", file), "x f; 4 z.csv"],
      [t.filter(`${F} LIKE '%z.csv'`), "k n; a 3"],
      [last.selectExpr(F, `${F} f`, `length(${F}) > 0 AS b`), `${F} f b; z.csv z.csv true`],
      [t.groupBy(regexpExtract(file, "(\\w+)\\.csv").as("f")).count(), "f count; s 2; z 1"],
      [t.agg(countDistinct(struct(file.cast("string").as("f"))).as("c")), "c; 2"],
      [sc.table("m").join(last, "k").withColumn("f", file), "k v n f; a x 3 z.csv"],
      [last.join(sc.table("l"), "k").withColumn("f", file), "k n v f; a 3 x z.csv"],
      [t.join(sc.table("m"), file.endsWith("z.csv")).select("n"), "n; 3"],
      [last.union(last).unionByName(last).dropDuplicates("k").select(file.as("f")), "f; z.csv"],
      [last.crossJoin(t.selectExpr("min(n) m")).withColumn("f", file), "k n m f; a 3 1 z.csv"],
      [t.filter(file.contains("t")).select("k").distinct(), "k; a; b"],
      [sc.sql("SELECT n FROM t").filter(col("n").eq(3)).withColumn("f", file), "n f; 3 z.csv"],
    ];
    for (const [frame, lines] of frames) expect(await linesOf(frame)).toBe(lines);
  });

  sweep("where the file is not known, the error gives the cure", async () => {
    tablesIn(sc);
    const t = () => sc.table("t");
    for (const from of ["", "FROM m", "FROM (SELECT k FROM t GROUP BY k)", "FROM (SELECT DISTINCT k FROM t)"]) {
      await expect(sc.sql(`SELECT ${F} ${from}`).collect()).rejects.toThrow(UNKNOWN);
    }
    for (const frame of [t().rdd.toDF(), t().cache(), t().groupBy("k").count(), t().union(sc.table("m"))]) {
      await expect(frame.select(input_file_name()).collect()).rejects.toThrow(UNKNOWN);
    }
    await expect(sc.sql(`SELECT ${F}, count(*) FROM t`).collect()).rejects.toThrow(/input_file_name\(\).*GROUP BY/);
  });
});

sweep("every format gives the same files and folders, read directly or not", async () => {
  const [fast, plain] = [contextOf({}), contextOf({ optimize: false })];
  for (const format of ["csv", "json", "parquet", "avro", "text"]) {
    for (const partner of ["7", "a/b%c"]) {
      const path = newPath();
      const rows = `SELECT 'row ' || range AS value, if(range % 2 = 0, '${partner}', '12') AS p FROM range(4000)`;
      await plain.sql(rows).coalesce(1).write.partitionBy("p").format(format).save(path);
      for (const sc of [fast, plain]) {
        const counted = sc.read.format(format).load(path).groupBy("p", input_file_name().as("f")).count();
        const found = await counted.collect();
        expect(found.map(({ p, count }) => `${p} ${count}`).sort()).toEqual([`${partner} 2000`, "12 2000"].sort());
        for (const { p, f } of found) expect(f).toContain(`${path}/p=${encodeURIComponent(p as string)}/part-`);
      }
    }
  }
});
