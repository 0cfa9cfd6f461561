import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { afterAll, beforeEach, describe, expect, test } from "@jest/globals";
import { Context } from "millrace";
import { describeWithSharedData, projectRoot, sharedData, tempDir } from "../support/files.js";
import { sweep } from "../support/sweep.js";

const warehouse = join(tempDir(), "warehouse");
const sc = new Context({ master: "local[2]", warehouse });
afterAll(() => sc.stop());
beforeEach(async () => void (await sc.sql("DROP DATABASE IF EXISTS work CASCADE; CREATE DATABASE work; USE work")));

const values = async (text: string, parameters?: object, context = sc) =>
  (await context.sql(text, parameters).collect()).map(Object.values);
const sorted = (table: string, context = sc) => values(`FROM ${table} ORDER BY ALL`, [], context);

function withFiles(files: Record<string, string>, directory = tempDir()) {
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(directory, name)), { recursive: true });
    writeFileSync(join(directory, name), text);
  }
  return directory;
}

async function opening(path: string, work: (other: Context) => Promise<unknown>) {
  const other = new Context({ master: "local[1]", warehouse: path });
  await work(other).finally(() => other.stop());
}

describeWithSharedData("the King James Bible", () => {
  sweep("gives Spark's answers, as a Hive table and as a view", async () => {
    const directory = tempDir();
    cpSync(sharedData("workshop/kjvdat.txt"), join(directory, "kjvdat.txt"));
    await sc.sql(`CREATE EXTERNAL TABLE IF NOT EXISTS kjv (book STRING, chapter INT, verse INT, text STRING)
      ROW FORMAT DELIMITED FIELDS TERMINATED BY '|' LOCATION '${relative(".", directory)}';`);
    sc.textFile(directory).toDF("text").createOrReplaceTempView("lines");
    for (const table of ["kjv", "lines"]) {
      expect(await values(`SELECT count(*) FROM ${table} WHERE text LIKE '%God%'`)).toEqual([[3586]]);
    }
    sc.dropTempView("lines");
    const books = await values("SELECT book, COUNT(*) FROM kjv GROUP BY book");
    const sparks = readFileSync(sharedData("workshop/spark-output/kjv-spark-sql-verses-per-book.txt"), "utf8");
    expect(books.map((row) => `[${row}]`).sort()).toEqual(sparks.trim().split("\n").sort());
    expect(await values("DESCRIBE EXTENDED kjv")).toContainEqual(["Location", directory, ""]);
  });
});

describe("tables", () => {
  sweep.allButFirst([
    "",
    "STORED AS AVRO",
    "STORED AS TEXTFILE",
    "USING json",
    "USING csv",
    "USING csv OPTIONS (header true, sep = ';')",
  ])("made with %j keep their rows", async (clause) => {
    await sc.sql(`CREATE TABLE t (n BIGINT, Word STRING, price DECIMAL(5, 2)) ${clause} PARTITIONED BY (day DATE)`);
    expect(await sorted("t")).toEqual([]);
    await sc.sql("INSERT INTO t VALUES (?, 'é, \"x\"', 1.5, '2024-02-29')", [2n ** 60n]);
    await sc.sql("INSERT INTO TABLE work.T (word, n) SELECT 'b', 1");
    expect(await sorted("t")).toEqual([
      [1, "b", null, null],
      [2n ** 60n, 'é, "x"', "1.50", new Date("2024-02-29")],
    ]);
  });

  test("delimited text follows Hive, in all the directories of a stream", async () => {
    const location = withFiles({
      "out-1000/part-00000": 'head\n"a\t1\tx,y\n',
      "out-1000/_SUCCESS": "",
      "out-2000/part-00000": "head\n\\N\tmany\n",
    });
    await sc.sql(
      String.raw`CREATE TABLE t (a STRING, n INT, tags ARRAY<STRING>) ROW FORMAT DELIMITED FIELDS TERMINATED BY '\t'
        COLLECTION ITEMS TERMINATED BY '\054' LINES TERMINATED BY '\n' STORED AS TEXTFILE LOCATION ?
        TBLPROPERTIES ("skip.header.line.count" = "1")`,
      [location],
    );
    expect(await sorted("t")).toEqual([
      [null, null, null],
      ['"a', 1, ["x", "y"]],
    ]);
  });

  test("files can tell the columns, and new partitions are found by listing", async () => {
    const location = withFiles({ "month=01/a.json": '{"n":1}\n' });
    await sc.sql("CREATE TABLE t USING json OPTIONS (path ?)", [location]);
    withFiles({ "month=02/a.json": '{"n":2}\n' }, location);
    await sc.sql("MSCK REPAIR TABLE t; INSERT OVERWRITE t PARTITION (month = 1) VALUES (5)");
    expect(await sorted("t")).toEqual([
      [2, 2],
      [5, 1],
    ]);
  });

  test("overwriting a partition leaves the others", async () => {
    await sc.sql("CREATE TABLE t PARTITIONED BY (p) AS FROM (VALUES ('a/b', 1), ('c', 2), (NULL, 3)) AS v(p, n)");
    expect(await values("SHOW PARTITIONS t")).toEqual([["p=__HIVE_DEFAULT_PARTITION__"], ["p=a%2Fb"], ["p=c"]]);
    const numbers = async () => (await sorted("t")).map(([n]) => n);
    await sc.sql("INSERT OVERWRITE TABLE t PARTITION (p = 'a/b') VALUES (4)");
    expect(await numbers()).toEqual([2, 3, 4]);
    await sc.sql("INSERT OVERWRITE t PARTITION (p) VALUES (5, 'c'), (6, 'd')");
    expect(await numbers()).toEqual([3, 4, 5, 6]);
    await sc.sql('INSERT OVERWRITE t PARTITION (p = "d") SELECT 1 WHERE false');
    expect(await numbers()).toEqual([3, 4, 5]);
    await sc.sql("INSERT OVERWRITE t SELECT work.t.n * 10, 'e' FROM work.t WHERE n > 3");
    expect(await numbers()).toEqual([40, 50]);
    await sc.sql("TRUNCATE TABLE t");
    expect(await numbers()).toEqual([]);
  });

  test("a write that fails changes nothing", async () => {
    await sc.sql("CREATE TABLE t AS SELECT 1 AS n");
    await expect(sc.sql("INSERT OVERWRITE t VALUES ('x')")).rejects.toThrow("'x'");
    await expect(sc.sql("INSERT INTO t VALUES (1, 2)")).rejects.toThrow("have 2 columns, but must have 1: n");
    await expect(sc.sql("INSERT INTO t (m) VALUES (1)")).rejects.toThrow('Did you mean "n"?');
    await expect(sc.sql("CREATE TABLE u AS SELECT error('no')::INT AS n")).rejects.toThrow("no");
    await expect(sc.sql("CREATE TABLE u (a INT) USING csv OPTIONS (heder true)")).rejects.toThrow('"header"');
    await expect(sc.sql("CREATE TABLE T (a INT)")).rejects.toThrow("work.t already exists");
    await sc.sql("CREATE TABLE IF NOT EXISTS t AS SELECT 2 AS n");
    expect([await values("SHOW TABLES"), await sorted("t")]).toEqual([[["work", "t", false]], [[1]]]);
  });

  test("saveAsTable has Spark's modes, and insertInto goes by position", async () => {
    const write = (columns: string) => sc.sql(`SELECT ${columns}`).write;
    await write("'x' AS p, 1 AS n").mode("append").format("json").partitionBy("p").saveAsTable("t");
    await expect(write("2 AS n").saveAsTable("work.t")).rejects.toThrow("already exists");
    await expect(write("2 AS n").option("unheardOf", 1).saveAsTable("u")).rejects.toThrow(/partitionBy.*path/);
    await write("2 AS n").mode("ignore").saveAsTable("t");
    await write("'y' AS P, 3 AS n").saveAsTable("t", { mode: "append" });
    await write("4, 'z'").insertInto("t");
    await expect(write("5 AS n").mode("append").saveAsTable("t")).rejects.toThrow("lack p");
    await expect(write("5 AS n").mode("append").format("csv").saveAsTable("t")).rejects.toThrow("stored as json");
    expect((await sorted("t")).join(" ")).toBe("1,x 3,y 4,z");
    await write("sum(n) AS total FROM t").mode("overwrite").saveAsTable("t");
    expect(await sc.table("work.t").collect()).toEqual([{ total: 8 }]);
    await write("9").mode("overwrite").insertInto("t");
    expect(await sorted("t")).toEqual([[9]]);
  });

  test("SHOW, DESCRIBE and EXPLAIN have Spark's columns", async () => {
    await sc.sql(`CREATE TABLE t (p STRING, a INT COMMENT 'hi', m MAP<STRING, ARRAY<INT>>) USING parquet
      PARTITIONED BY (p) COMMENT 'about' TBLPROPERTIES ('x' = 'y'); CREATE TABLE other (a INT)`);
    expect(await sc.sql("SHOW DATABASES").collect()).toEqual([{ namespace: "default" }, { namespace: "work" }]);
    expect(await sc.sql("SHOW TABLES IN work LIKE 'T*|(x'").collect()).toEqual([
      { namespace: "work", tableName: "t", isTemporary: false },
    ]);
    expect(await sc.sql("DESCRIBE t").collect()).toEqual([
      { col_name: "a", data_type: "int", comment: "hi" },
      { col_name: "m", data_type: "map<string,array<int>>", comment: null },
      { col_name: "p", data_type: "string", comment: null },
      { col_name: "# Partition Information", data_type: "", comment: "" },
      { col_name: "# col_name", data_type: "data_type", comment: "comment" },
      { col_name: "p", data_type: "string", comment: null },
    ]);
    expect(await values("DESC EXTENDED t")).toContainEqual(["Comment", "about", ""]);
    expect(await values("SHOW TBLPROPERTIES t")).toEqual([["x", "y"]]);
    const plans = await sc.sql("EXPLAIN SELECT sum(range) FROM range(?)", [9]).collect();
    expect(plans).toEqual([{ plan: expect.stringContaining("AGGREGATE") }]);
  });
});

describe("commands", () => {
  test("run once and in order, and a query keeps its database", async () => {
    sc.sql("CREATE TABLE t (n INT)");
    const insert = sc.sql("INSERT INTO t VALUES (1)");
    const query = sc.sql("SELECT n FROM t");
    sc.sql("USE default");
    expect(await query.collect()).toEqual([{ n: 1 }]);
    expect([await insert.collect(), await (await insert).count()]).toEqual([[], 0]);
    expect(await sorted("work.t")).toEqual([[1]]);
    await expect(sorted("t")).rejects.toThrow('Did you mean "work.t"?');
  });

  test("each statement of a script sees the files that those before it wrote", async () => {
    const script = `CREATE TABLE t (n INT); CREATE TEMP VIEW seen AS FROM t; INSERT INTO t VALUES (1);
      INSERT INTO t SELECT n + 1 FROM seen; DROP VIEW seen; SELECT sum(n) FROM t`;
    expect(await values(script)).toEqual([[3]]);
  });

  test("an INSERT after WITH is one too", async () => {
    await sc.sql("CREATE TABLE t (n INT)");
    await sc.sql("WITH one AS (SELECT 1) INSERT INTO t SELECT * FROM one");
    await expect(sc.sql("FROM t INSERT INTO t SELECT n")).rejects.toThrow("INSERT must come before its query");
    await expect(sc.sql("WITH one AS (SELECT 1) DELETE FROM t")).rejects.toThrow("is refused");
    expect(await sorted("t")).toEqual([[1]]);
  });

  test("a failure that is awaited does not stop the next", async () => {
    const results = await Promise.allSettled([sc.sql("USE wrk"), sc.sql("DROP TABLE no").count(), values("SELECT 1")]);
    expect(results).toMatchObject([
      { reason: { message: expect.stringContaining('Did you mean "work"?') } },
      { status: "rejected" },
      { value: [[1]] },
    ]);
  });

  test("stop waits for them", async () => {
    await opening(warehouse, async (other) => void other.sql("CREATE TABLE work.t AS SELECT 1 AS n"));
    expect(await sorted("t")).toEqual([[1]]);
  });
});

describe("files", () => {
  test("go with a managed table, and never with an external one, wherever they lie", async () => {
    const places = ["work.db/beside", "work.db/host/guest", "work.db/same"].map((path) => join(warehouse, path));
    await sc.sql("CREATE TABLE own AS SELECT 1 AS n; CREATE TABLE host (n INT); CREATE TABLE same (n INT)");
    for (const [index, place] of places.entries()) {
      await sc.sql(`CREATE TABLE e${index} (n INT) STORED AS TEXTFILE LOCATION ?`, [withFiles({ a: "1\n" }, place)]);
    }
    await expect(sc.sql("INSERT OVERWRITE host VALUES (1)")).rejects.toThrow("also holds the table work.e1");
    await expect(sc.sql("TRUNCATE TABLE e0")).rejects.toThrow("is external");
    await sc.sql("DROP TABLE e0");
    await expect(sc.sql("CREATE TABLE beside (n INT)")).rejects.toThrow("already has files");
    await expect(sc.sql("DROP DATABASE work")).rejects.toThrow("Add CASCADE");
    await sc.sql("DROP DATABASE work CASCADE");
    expect(places.map((place) => readdirSync(place))).toEqual([["a"], ["a"], ["a"]]);
    expect(existsSync(join(warehouse, "work.db/own"))).toBe(false);
    rmSync(join(warehouse, "work.db"), { recursive: true });
  });

  test("of an external table that have gone are an error, not an empty table", async () => {
    const location = tempDir();
    await sc.sql("CREATE TABLE t LOCATION ? AS SELECT 1 AS n", [location]);
    expect(readdirSync(location)).toEqual([expect.stringMatching(/^part-.*parquet$/)]);
    rmSync(location, { recursive: true });
    await expect(sorted("t")).rejects.toThrow("which does not exist");
  });

  test.each(["..", "../x", "/x", "a\\b", "a.b", "_millrace-catalog", "x".repeat(129)])(
    "are never named %j",
    async (name) => {
      for (const text of ["CREATE DATABASE IDENTIFIER(?)", "CREATE TABLE IDENTIFIER(?) (a INT)"]) {
        await expect(sc.sql(text, [[name]])).rejects.toThrow("cannot name a");
      }
      await expect(sc.sql("DROP DATABASE IDENTIFIER(?) CASCADE", [[name]])).rejects.toThrow("There is no database");
    },
  );
});

describe("the catalog", () => {
  function storedWarehouse() {
    const copy = tempDir();
    cpSync(join(projectRoot, "test/sql/stored/warehouse-1"), copy, { recursive: true });
    return copy;
  }

  test("of version 1 opens, wherever it is moved", async () => {
    await opening(storedWarehouse(), async (other) => {
      expect((await sorted("shop.sales", other)).join(" ")).toBe("jam,4.50,2025 tea,3.00,2024");
      expect(await sorted("notes", other)).toEqual([[1, ["a", "b"]]]);
    });
  });

  test("of a newer version, or with damage, is refused by name", async () => {
    const path = withFiles(
      { "_millrace-catalog/shop.json": '{"version":2}', "_millrace-catalog/default/notes.json": "{" },
      storedWarehouse(),
    );
    await opening(path, async (other) => {
      await expect(other.sql("USE shop")).rejects.toThrow(/shop.json has format version 2, .* Upgrade/);
      await expect(sorted("notes", other)).rejects.toThrow("notes.json is damaged");
    });
  });

  sweep.allButFirst([0, 1, 2, 3])("finishes a change that a crash cut short after %i of its moves", async (made) => {
    const path = withFiles({ "_work/new": "jam|9\n" }, storedWarehouse());
    const moves = [
      ["shop.db/sales/year=2024", "_work/old"],
      ["_work/new", "shop.db/sales/year=2024/part-1"],
      ["_millrace-catalog/default/notes.json", "_work/entry"],
    ];
    withFiles({ "_millrace-catalog/pending-moves.json": JSON.stringify({ version: 1, moves }) }, path);
    for (const [from, to] of moves.slice(0, made)) {
      mkdirSync(dirname(join(path, to)), { recursive: true });
      renameSync(join(path, from), join(path, to));
    }
    await opening(path, async (other) => {
      expect((await sorted("shop.sales", other)).join(" ")).toBe("jam,4.50,2025 jam,9.00,2024");
      expect(await values("SHOW TABLES", [], other)).toEqual([]);
    });
  });

  test("is shared: one of two creators wins, and no append is lost", async () => {
    await opening(warehouse, async (other) => {
      const created = await Promise.allSettled(
        [sc, other].map((each) => each.sql("CREATE TABLE work.t AS SELECT 1 AS n")),
      );
      expect(created.map(({ status }) => status).sort()).toEqual(["fulfilled", "rejected"]);
      await Promise.all(
        [sc, other, sc, other].map((each) => each.table("work.t").write.mode("append").saveAsTable("work.u")),
      );
      expect([await sorted("t"), await sorted("work.u", other)]).toEqual([[[1]], [[1], [1], [1], [1]]]);
    });
  });
});

test("a table that infers a decimal from text warns that later files may be rounded", async () => {
  const folder = tempDir();
  writeFileSync(join(folder, "a.csv"), "balance\n12345678901234567.89\n");
  const own = new Context({ master: "local[1]", warehouse: join(tempDir(), "warehouse") });
  const warnings = [];
  own.events$.subscribe((event) => event.kind === "warning" && warnings.push(event.message));
  await own.sql("CREATE TABLE balances USING csv LOCATION ?", [folder]);
  await own.stop();
  expect(warnings).toEqual([expect.stringMatching(/decimal\(38,2\) for balance .* will be rounded/)]);
});
