import { spawnSync } from "node:child_process";
import { existsSync, lstatSync, mkdirSync, readdirSync, renameSync, symlinkSync } from "node:fs";
import { hostname } from "node:os";
import { dirname, join } from "node:path";
import { describe, expect, test } from "@jest/globals";
import { sharedContext } from "../engine/harness.js";
import { projectRoot, tempDir } from "../support/files.js";
import { sweep } from "../support/sweep.js";
import {
  ALL_TYPES,
  ALL_TYPES_ROWS,
  byId,
  directoryWith,
  filesIn,
  layoutOf,
  newPath,
  textIn,
  typesOf,
} from "./file-support.js";

const sc = sharedContext();
const ids = (from, to) => sc.sql(`SELECT range AS id FROM range(${from}, ${to})`);
const idsIn = async (path, format = "parquet") =>
  (await sc.read.format(format).load(path).collect()).map(({ id }) => id);
/** Values made in the test's realm and in Node's compare alike in this form. */
const plain = (rows) => byId(structuredClone(rows));

async function saved(frame, format, options = {}) {
  const path = newPath();
  await frame.write.format(format).save(path, options);
  return path;
}

describe("types", () => {
  const frame = sc.createDataFrame(ALL_TYPES_ROWS, ALL_TYPES);

  test.each(["parquet", "avro"])("%s gives back every type", async (format) => {
    const read = sc.read.format(format).load(await saved(frame, format));
    expect(plain(await read.collect())).toEqual(plain(ALL_TYPES_ROWS));
    const widened = format === "avro" ? { tiny: "int", small: "int" } : {};
    expect(await typesOf(read)).toEqual({ ...(await typesOf(frame)), ...widened });
  });

  test.each([["json"], ["csv"], ["hive-text", { escape: "\\" }]])(
    "%s does with the schema",
    async (format, options = {}) => {
      const read = sc.read
        .format(format)
        .schema(ALL_TYPES)
        .load(await saved(frame, format, options), options);
      expect(plain(await read.collect())).toEqual(plain(ALL_TYPES_ROWS));
    },
  );

  test.each(["parquet", "avro", "json", "csv", "hive-text"])("%s keeps microseconds", async (format) => {
    const path = await saved(sc.sql("SELECT TIMESTAMP '1969-12-31 23:59:59.999001' AS t"), format);
    sc.read.format(format).schema("t TIMESTAMP").load(path).createOrReplaceTempView("moments");
    expect(await sc.sql("SELECT epoch_us(t) AS micros FROM moments").collect()).toEqual([{ micros: -999 }]);
  });

  test.each(["parquet", "avro"])("%s keeps a sum exact", async (format) => {
    const sumOf = async (values) => {
      const sum = sc.sql(`SELECT sum(n) AS total FROM unnest([${values}]) AS t(n)`);
      return (
        await sc.read
          .format(format)
          .load(await saved(sum, format))
          .collect()
      )[0].total;
    };
    expect(await sumOf([2n ** 62n, 1])).toBe(2n ** 62n + 1n);
    expect(await sumOf([2n ** 62n, 2n ** 62n, 1])).toBe(String(2n ** 63n + 1n));
  });

  test.each(["parquet", "avro", "csv"])("%s of no rows has the columns", async (format) => {
    const empty = sc.createDataFrame([], "word STRING, kind STRING");
    for (const partitionBy of [[], ["kind"]]) {
      const read = sc.read.format(format).load(await saved(empty, format, { partitionBy }));
      expect(await typesOf(read)).toEqual({ word: "string", kind: "string" });
      expect(await read.count()).toBe(0);
    }
  });
});

describe("text", () => {
  const frame = sc.createDataFrame(
    [
      ["=1+1", -2, new Date("2024-01-01T10:00:00Z")],
      [null, NaN, null],
    ],
    "note STRING, score DOUBLE, at TIMESTAMP",
  );

  test("JSON is Spark's", async () => {
    expect(textIn(await saved(frame, "json"))).toBe(
      '{"note":"=1+1","score":-2.0,"at":"2024-01-01T10:00:00.000Z"}\n{"score":"NaN"}\n',
    );
  });

  test("CSV keeps a formula from running, unless told otherwise", async () => {
    expect(textIn(await saved(frame, "csv"))).toBe("note,score,at\n'=1+1,-2.0,2024-01-01T10:00:00.000Z\n,NaN,\n");
    const options = { escapeFormulas: "false", header: "false", sep: ";", nullValue: "NA" };
    expect(textIn(await saved(frame, "csv", options))).toBe("=1+1;-2.0;2024-01-01T10:00:00.000Z\nNA;NaN;NA\n");
  });

  test("CSV quotes empty text, and a row of nulls is not lost", async () => {
    const path = await saved(sc.sql("SELECT * FROM VALUES (NULL, ''), (NULL, NULL) AS t(a, b)"), "csv");
    expect(textIn(path)).toBe('a,b\n,""\n"",\n');
    expect(await sc.read.csv(path).count()).toBe(2);
  });

  test("Hive's text has the lines that its readers skip, and refuses what it cannot hold", async () => {
    const path = await saved(frame, "hive-text", { "field.delim": "|", "skip.header.line.count": "1" });
    expect(textIn(path)).toBe("note|score|at\n=1+1|-2.0|2024-01-01 10:00:00\n\\N|NaN|\\N\n");
    await expect(saved(frame, "hive-text", { delimiter: "+" })).rejects.toThrow('The column "note" holds "=1+1"');
  });
});

describe("layout", () => {
  test.each([
    ["parquet", {}, ".snappy.parquet"],
    ["parquet", { compression: "ZSTD" }, ".zstd.parquet"],
    ["parquet", { compression: "uncompressed" }, ".parquet"],
    ["json", { compression: "gzip" }, ".json.gz"],
    ["avro", { compression: "deflate" }, ".avro"],
    ["csv", {}, ".csv"],
  ])("%s with %j has the parts that coalesce asks for, in order", async (format, options, extension) => {
    const path = await saved(ids(0, 3000).coalesce(3), format, options);
    expect(layoutOf(path)).toEqual(["_SUCCESS", ...[0, 1, 2].map((part) => `part-0000${part}${extension}`)]);
    expect(await idsIn(path, format)).toEqual(Array.from({ length: 3000 }, (_, id) => id));
    expect(readdirSync(dirname(path))).toEqual(["out"]);
  });

  test.each(["parquet", "json", "csv", "avro"])("%s partitions have Spark's names, and come back", async (format) => {
    const places = ["a/b=c%", "NULL", null, "São Paulo", "..", "it's *"];
    const rows = places.map((place, id) => ({ id, "the place": place, year: 2000 + (id % 2) }));
    const path = join(tempDir(), "run=1", "out");
    await sc.createDataFrame(rows).write.partitionBy("the place", "YEAR").format(format).save(path);
    expect(filesIn(path).map(dirname).sort()).toEqual([
      ".",
      "the place=../year=2000",
      "the place=NULL/year=2001",
      "the place=São Paulo/year=2001",
      "the place=__HIVE_DEFAULT_PARTITION__/year=2000",
      "the place=a%2Fb%3Dc%25/year=2000",
      "the place=it%27s %2A/year=2001",
    ]);
    expect(byId(await sc.read.format(format).load(path).collect())).toEqual(rows);
  });

  sweep("more partitions than DuckDB keeps open still have one file each", async () => {
    const rows = sc.sql("SELECT range AS id, range % 120 AS k FROM range(1200000)");
    const path = await saved(rows, "parquet", { partitionBy: "k" });
    expect(filesIn(path)).toHaveLength(121);
    expect(await sc.read.parquet(path).count()).toBe(1_200_000);
  });

  test.each([
    [(writer) => writer.partitionBy("idd").parquet, 'Did you mean "id"?'],
    [(writer) => writer.partitionBy("id", "count(1)").parquet, "every column"],
    [(writer) => writer.option("compresion", "gzip").json, 'Did you mean "compression"?'],
    [(writer) => writer.avro, '"count(1)" cannot be a name in Avro'],
    [(writer) => writer.text, "needs one column of strings"],
  ])("a mistake leaves nothing: %#", async (choose, message) => {
    const [path, { write }] = [newPath(), sc.createDataFrame([{ id: 1, "count(1)": 2 }])];
    await expect(choose(write).call(write, path)).rejects.toThrow(message);
    expect(readdirSync(dirname(path))).toEqual([]);
  });
});

describe("modes", () => {
  test("an output that exists is an error, or is left alone", async () => {
    const path = await saved(ids(0, 1), "parquet");
    await expect(ids(1, 2).write.save(path)).rejects.toThrow("already exists");
    await ids(1, 2).write.mode("ignore").save(path);
    expect(await idsIn(path)).toEqual([0]);
  });

  test("appends at once all arrive, also where nothing was", async () => {
    const path = newPath();
    await Promise.all(
      [0, 1, 2, 3, 4, 5].map((id) =>
        ids(id, id + 1)
          .write.mode("append")
          .parquet(path),
      ),
    );
    expect((await idsIn(path)).sort()).toEqual([0, 1, 2, 3, 4, 5]);
    expect(readdirSync(dirname(path))).toEqual(["out"]);
  });

  test("an append keeps to the partitions that are there", async () => {
    const rows = sc.createDataFrame([{ id: 1, k: "a" }]);
    const path = await saved(rows, "parquet", { partitionBy: "k" });
    await rows.write.parquet(path, { mode: "append", partitionBy: "k" });
    await expect(rows.write.mode("append").parquet(path)).rejects.toThrow("is partitioned by k, but");
    expect(await idsIn(path)).toEqual([1, 1]);
  });

  test.each([
    ["parquet", "json"],
    ["csv", "json"],
    ["hive-text", "avro"],
  ])("an append keeps to the format that is there: %s takes no %s", async (format, other) => {
    const path = await saved(ids(0, 1), format);
    const before = filesIn(path);
    await expect(ids(1, 2).write.mode("append").format(other).save(path)).rejects.toThrow(`append ${other} beside`);
    expect(filesIn(path)).toEqual(before);
  });

  test.each(["parquet", "csv"])("%s can overwrite what it reads, and a link stays a link", async (format) => {
    const [path, link] = [await saved(ids(0, 4), format), newPath()];
    symlinkSync(path, link);
    await sc.read.format(format).load(path).filter("id > 1").write.mode("overwrite").format(format).save(link);
    expect(await idsIn(path, format)).toEqual([2, 3]);
    expect(lstatSync(link).isSymbolicLink()).toBe(true);
    expect(readdirSync(dirname(path))).toEqual(["out"]);
  });

  test("an overwrite that fails or is cancelled leaves the old data", async () => {
    const path = await saved(ids(0, 2), "parquet");
    const failing = sc.sql("SELECT CASE WHEN range < 5000 THEN range ELSE error('broken') END AS id FROM range(9000)");
    await expect(failing.write.mode("overwrite").parquet(path)).rejects.toThrow("broken");

    const controller = new AbortController();
    const watch = sc.events$.subscribe(() => controller.abort());
    const cancelled = sc
      .createDataFrame([{ id: 9 }])
      .write.parquet(path, { mode: "overwrite", signal: controller.signal });
    await expect(cancelled).rejects.toMatchObject({ name: "AbortError" });
    watch.unsubscribe();
    expect(await idsIn(path)).toEqual([0, 1]);
    expect(readdirSync(dirname(path))).toEqual(["out"]);
  });

  test("old data that a dead process had moved aside is put back", async () => {
    const path = await saved(ids(0, 1), "parquet");
    const staging = join(dirname(path), ".out.staging");
    mkdirSync(staging);
    // This process id with another start time stands for an earlier process.
    renameSync(path, join(staging, `replaced-${process.pid}-1-tag@${hostname()}`));
    await ids(1, 2).write.mode("append").parquet(path);
    expect((await idsIn(path)).sort()).toEqual([0, 1]);
  });

  sweep("overwrite spares the working directory, its parents and the home directory", () => {
    const root = directoryWith({ "work/job/keep": "", "users/me/keep": "" });
    const script = `
      const { Context } = await import(${JSON.stringify(join(projectRoot, "dist/src/index.js"))});
      const sc = new Context({ master: "local" });
      for (const path of [".", "..", "../../users/me", "../../users"]) {
        await sc.sql("SELECT 1 AS id").write.mode("overwrite").save(path).catch((error) => console.log(error.message));
      }`;
    const { stdout } = spawnSync(process.execPath, ["--input-type=module", "-e", script], {
      cwd: join(root, "work/job"),
      env: { ...process.env, HOME: join(root, "users/me") },
      encoding: "utf8",
    });
    expect(stdout.match(/the working|a home/g)).toEqual(["the working", "the working", "a home", "a home"]);
    expect(existsSync(join(root, "work/job/keep")) && existsSync(join(root, "users/me/keep"))).toBe(true);
  });
});
