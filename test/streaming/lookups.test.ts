import { spawnSync } from "node:child_process";
import { appendFileSync, closeSync, openSync, readdirSync, rmSync, writeFileSync, writeSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { describe, expect, test } from "@jest/globals";
import { ownContext } from "../engine/harness.js";
import { tempDir } from "../support/files.js";
import { sweep } from "../support/sweep.js";
import {
  backdate,
  copyWith,
  keyed,
  mountConfigMap,
  moveIn,
  pairsIn,
  probe,
  QUERY,
  swapLink,
  table,
} from "./lookup-support.js";
import { crashAfter, gather, sc, scriptedSource, virtualStream } from "./support.js";

function fileWith(content: string | Buffer = table("old"), name = "names.csv") {
  const path = join(tempDir(), name);
  writeFileSync(path, content);
  return path;
}

const joined = (read, options?) => probe((stream, ssc) => keyed(stream).join(ssc.lookup(read, options)));
const queried = (read, options?) =>
  probe((stream, ssc) => (ssc.lookup(read, options).createOrReplaceTempView("names"), stream.sql(QUERY)));

/** A join with a CSV file that has run its first batch. */
async function started(options?) {
  const path = fileWith();
  const stream = joined(() => pairsIn(path), options);
  expect(await stream.next()).toBe('[["a",[1,"old"]]]');
  return { path, ...stream };
}

describe("a new version", () => {
  test("that is renamed into place is in the next batch, and unchanged files are not read", async () => {
    const path = fileWith();
    const rowsRead = sc.accumulator(0);
    const { next, loads, warnings } = joined(() => pairsIn(path).map((pair) => (rowsRead.add(1), pair)));
    expect(await next(3)).toContain("old");
    moveIn(path, table("new"));
    expect(await next()).toContain("new");
    await next(2);
    expect(rowsRead.value).toBe(4);
    expect(loads).toMatchObject([
      { name: expect.stringMatching(/^lookup at lookups\.test\.ts:/), paths: [path], numRecords: 2, change: undefined },
      { change: `${path} was replaced` },
    ]);
    expect(warnings).toEqual([]);
  });

  const hasRsync = spawnSync("rsync", ["--version"]).status === 0;
  sweep.allButFirst([
    ["a write in place", (path, content) => writeFileSync(path, content), 4],
    ["a write that keeps the size and the mtime", (path, content) => (writeFileSync(path, content), backdate(path)), 4],
    ["cp", copyWith("cp"), 4],
    ["mv", copyWith("mv"), 1],
    ...(hasRsync ? [["rsync", copyWith("rsync", "-a"), 1]] : []),
    ...(hasRsync ? [["rsync --inplace", copyWith("rsync", "-a", "--inplace"), 4]] : []),
  ])("from %s is loaded once it has settled", async (_, replace, batches) => {
    const path = fileWith();
    backdate(path);
    const { next, warnings } = joined(() => pairsIn(path));
    await next();
    replace(path, table("new"));
    expect(await next(batches - 1)).toContain("old");
    expect(await next()).toContain("new");
    expect(warnings).toEqual([]);
  });

  test("of a ConfigMap is in the next batch", async () => {
    const path = join(tempDir(), "names.csv");
    mountConfigMap(path, table("old"));
    const { next } = joined(() => pairsIn(path));
    await next();
    swapLink(path, table("new"));
    expect(await next()).toContain("new");
  });

  test("of a directory waits until it is quiet and has no temporary file", async () => {
    const folder = tempDir();
    writeFileSync(join(folder, "1.csv"), table("one"));
    const { next, warnings } = probe((stream, ssc) => keyed(stream).join(ssc.lookup(() => pairsIn(folder))), {
      batchInterval: "5s",
    });
    await next();
    writeFileSync(join(folder, "2.csv.part"), table("two"));
    expect(await next(3)).not.toContain("two");
    expect(warnings).toEqual([expect.stringContaining("2.csv.part has a temporary name")]);
    rmSync(join(folder, "2.csv.part"));
    moveIn(join(folder, "2.csv"), table("two"));
    expect(await next()).not.toContain("two");
    expect(await next()).toMatch(/one.*two/);
    rmSync(join(folder, "1.csv"));
    expect(await next(2)).toContain("one");
    expect(await next()).not.toContain("one");
  });

  test("follows settle and poll", async () => {
    const { path, next } = await started({ settle: 0, poll: "3s" });
    writeFileSync(path, table("new"));
    expect(await next()).toContain("new");
    appendFileSync(path, "a,more\n");
    expect(await next(2)).not.toContain("more");
    expect(await next()).toContain("more");
  });

  const AVRO = { type: "record", name: "Name", fields: ["id", "name"].map((name) => ({ name, type: "string" })) };
  const pairOf = (row) => [row.id, row.name];
  sweep.each([
    ["JSON", (rdd, path) => rdd.saveAsJsonFile(path), (path) => joined(() => sc.jsonFile(path).map(pairOf))],
    [
      "text",
      (rdd, path) => rdd.map((row) => row.name).saveAsTextFile(path),
      (path) => joined(() => sc.textFile(path).keyBy(() => "a")),
    ],
    [
      "Avro",
      (rdd, path) => rdd.saveAsAvroFile(path, { schema: AVRO }),
      (path) => joined(() => sc.avroFile(path).map(pairOf)),
    ],
    [
      "Parquet",
      (rdd, path) => rdd.toDF().write.parquet(path),
      (path) => joined(() => sc.read.parquet(path).rdd.map(pairOf)),
    ],
    ["Parquet in SQL", (rdd, path) => rdd.toDF().write.parquet(path), (path) => queried(() => sc.read.parquet(path))],
    [
      "a query of files",
      (rdd, path) => rdd.saveAsJsonFile(path),
      (path) => queried(() => sc.sql(`SELECT * FROM '${path}'`)),
    ],
    ["an RDD in SQL", (rdd, path) => rdd.saveAsJsonFile(path), (path) => queried(() => sc.jsonFile(path).toDF())],
  ])("of %s is loaded from a directory that a job has written again", async (_, save, start) => {
    const path = join(tempDir(), "names");
    await save(sc.parallelize([{ id: "a", name: "old" }]), path);
    const { next } = start(path);
    expect(await next()).toContain("old");
    rmSync(path, { recursive: true });
    expect(await next()).toContain("old");
    await save(sc.parallelize([{ id: "a", name: "new" }]), path);
    expect(await next(11)).toContain("new");
  });

  test("reaches a view, and the caches and lookups that were made from it", async () => {
    const path = fileWith();
    const { next } = probe((stream, ssc) => {
      const names = ssc.lookup(() => sc.read.csv(path));
      names.select("id", "name").cache().createOrReplaceTempView("names");
      const pairs = names.rdd
        .map(pairOf)
        .reduceByKey((a) => a)
        .cache();
      const second = ssc.lookup(() => pairs.mapValues((name) => `${name} again`));
      return stream.sql(QUERY).union(keyed(stream).transform((rdd) => rdd.join(pairs).join(second)));
    });
    expect(await next(2)).toBe('[{"name":"old"},["a",[[1,"old"],"old again"]]]');
    moveIn(path, table("new"));
    expect(await next()).toBe('[{"name":"new"},["a",[[1,"new"],"new again"]]]');
  });
});

describe("the last good version stays", () => {
  test("while the file is missing", async () => {
    const { path, next, warnings } = await started();
    rmSync(path);
    expect(await next(3)).toContain("old");
    expect(warnings).toEqual([expect.stringContaining(`keeps its last good version. No file matches ${path}`)]);
    moveIn(path, table("new"));
    expect(await next(4)).toContain("new");
  });

  test("while the file is open for writing", async () => {
    const { path, next, warnings } = await started({ settle: 0 });
    const file = openSync(path, "w");
    writeSync(file, "id,name\nb,other\n");
    expect(await next(3)).toContain("old");
    expect(warnings).toEqual([expect.stringContaining("is open for writing")]);
    writeSync(file, "a,new\n");
    closeSync(file);
    expect(await next()).toContain("new");
  });

  sweep("while one of several files has become empty", async () => {
    const path = fileWith();
    writeFileSync(`${path}2`, "id,name\nc,more\n");
    const { next, warnings } = joined(() => pairsIn(`${path}*`));
    await next();
    writeFileSync(path, "");
    expect(await next(12)).toContain("old");
    expect(warnings).toEqual([expect.stringContaining(`${path} is empty`)]);
  });

  test("while the file ends in the middle of a line, for a minute", async () => {
    const path = fileWith();
    const { next, warnings } = probe((stream, ssc) => keyed(stream).join(ssc.lookup(() => pairsIn(path))), {
      batchInterval: "20s",
    });
    await next();
    writeFileSync(path, "id,name\nb,other\na,ne");
    expect(await next(3)).toContain("old");
    expect(warnings).toEqual([expect.stringContaining("may be cut off")]);
    expect(await next()).toContain('"ne"');
  });

  const rows = (name) => [
    { id: "a", name },
    { id: "b", name },
    { id: "c", name },
  ];
  const lines = (name) =>
    rows(name)
      .map((row) => `${JSON.stringify(row)}\n`)
      .join("");
  const array = (name) => `${JSON.stringify(rows(name), null, 1)}\n`;
  const BROKEN = [
    ["is empty", "names.csv", table, () => "", /has 0 records|no records/],
    ["has only a header", "names.csv", table, () => "id,name\n", /has 0 records/],
    [
      "is a gzip that is cut short",
      "names.csv.gz",
      (name) => gzipSync(table(name)),
      (whole) => whole.subarray(0, -12),
      /reload failed/,
    ],
    ["has a JSON line that is cut short", "names.json", lines, (whole) => whole.slice(0, -6), /Bad record/],
    [
      "is a JSON array with no end",
      "names.json",
      array,
      (whole) => whole.slice(0, whole.lastIndexOf(" {")),
      /reload failed/,
    ],
  ];
  describe.each([
    ["an RDD", (path) => joined(() => sc[path.includes(".csv") ? "csvFile" : "jsonFile"](path).keyBy((row) => row.id))],
    ["a DataFrame", (path) => queried(() => sc.read[path.includes(".csv") ? "csv" : "json"](path))],
  ])("in %s", (_, start) => {
    sweep.allButFirst(BROKEN)("if the file %s", async (_, name, contentOf, damage, reason) => {
      const path = fileWith(contentOf("old"), name);
      const { next, warnings } = start(path);
      await next();
      moveIn(path, damage(contentOf("new")));
      expect(await next(3)).toContain("old");
      expect(warnings).toEqual([expect.stringMatching(reason)]);
      moveIn(path, contentOf("new"));
      expect(await next()).toContain("new");
    });
  });

  test("until a failed reload works, though the files are the same", async () => {
    const path = fileWith();
    let isDown = false;
    const { next, warnings } = joined(() => {
      if (isDown) throw new Error("The disk is busy.");
      return pairsIn(path);
    });
    await next();
    isDown = true;
    moveIn(path, table("new"));
    expect(await next(2)).toContain("old");
    isDown = false;
    expect(await next(2)).toContain("new");
    expect(warnings).toEqual([expect.stringContaining("The disk is busy.")]);
  });

  test("if the file changes while it is read", async () => {
    const path = fileWith();
    const rewrite = ([id, name]) => {
      if (name === "torn") writeFileSync(path, table("next"));
      return [id, name];
    };
    const { next } = joined(() => pairsIn(path).map(rewrite), { settle: 0 });
    await next();
    moveIn(path, table("torn"));
    expect(await next()).toContain("old");
    expect(await next()).toContain("next");
  });

  sweep("if a column goes or changes its type, but not if it is empty", async () => {
    const path = fileWith("id,name\na,1\n");
    const { next, warnings } = queried(() => sc.read.csv(path));
    await next();
    moveIn(path, "id,title\na,2\n");
    await next();
    moveIn(path, "id,name\na,two\n");
    expect(await next()).toBe('[{"name":1}]');
    expect(warnings).toEqual([expect.stringContaining('lacks the column "name"'), expect.stringContaining("VARCHAR")]);
    moveIn(path, "id,name\na,\n");
    expect(await next()).toBe('[{"name":null}]');
    moveIn(path, "id,name,more\na,2.5,x\n");
    expect(await next()).toBe('[{"name":2.5}]');
  });

  test("unless minRecords and onBadRecord allow the new one", async () => {
    const path = fileWith();
    const { next, warnings } = joined(() => sc.csvFile(path, { onBadRecord: "skip" }).keyBy((row) => row.id), {
      minRecords: 0,
    });
    await next();
    moveIn(path, `${table("new")}x,y,z\n`);
    expect(await next()).toContain("new");
    moveIn(path, "id,name\n");
    expect(await next()).toBe("[]");
    expect(warnings).toEqual([]);
  });

  sweep("when the workers are lost after the file has gone", async () => {
    const { path, next } = await started();
    rmSync(path);
    await expect(sc.range(0, 2, 1, 2).foreach(() => process.exit(1))).rejects.toThrow();
    expect(await next()).toContain("old");
  });
});

test("a version that has lost half its records is loaded with a warning", async () => {
  const { path, next, warnings } = await started();
  moveIn(path, "id,name\na,new\n");
  expect(await next()).toContain("new");
  expect(warnings).toEqual([expect.stringMatching(/has 1 record from .*, down from 2/)]);
});

test("every output and retry of a batch sees one version", async () => {
  const path = fileWith();
  const seen = [];
  const { next } = probe((stream, ssc) => {
    const names = ssc.lookup(() => pairsIn(path));
    stream.foreachRDD(async () => {
      seen.push(...(await names.lookup("a")));
      moveIn(path, table(`v${seen.length}`));
      if (seen.length === 1) throw new Error("Try again.");
    });
    return keyed(stream).join(names);
  });
  expect(await next()).toContain("old");
  expect(await next()).toContain("v2");
  expect(seen).toEqual(["old", "old", "v2"]);
});

test("a batch that is replayed after a crash sees the files as they are then", async () => {
  const [path, checkpoint] = [fileWith(), join(tempDir(), "state")];
  async function runWith(options) {
    const { ssc, advance } = virtualStream({ checkpoint, ...options });
    const batches = gather(
      keyed(ssc.sourceStream(scriptedSource(sc, [[{ id: "a" }]]))).join(ssc.lookup(() => pairsIn(path))),
    );
    await ssc.start();
    await advance(1000).catch(() => undefined);
    await ssc.stop();
    return batches[0];
  }
  expect(await runWith(crashAfter("written"))).toEqual([1000, [["a", [1, "old"]]]]);
  moveIn(path, table("new"));
  expect(await runWith({})).toEqual([1000, [["a", [1, "new"]]]]);
});

sweep("old versions leave no shuffle, cache, table or file behind", async () => {
  const context = ownContext();
  const big = (name) =>
    `id,name\na,${name}\n${Array.from({ length: 30_000 }, (_, n) => `${n},${n}${"x".repeat(90)}\n`).join("")}`;
  const path = fileWith(big("v0"));
  const { next, run } = probe(
    (stream, ssc) => {
      const pairs = ssc.lookup(() =>
        context.read
          .csv(path)
          .cache()
          .rdd.map((row) => [row.id, row.name])
          .reduceByKey((a) => a)
          .cache(),
      );
      ssc.lookup(() => context.read.csv(path)).createOrReplaceTempView("names");
      return keyed(stream)
        .join(pairs)
        .transform((rdd) => rdd.join(pairs))
        .union(stream.sql(QUERY));
    },
    { context },
  );
  const { backend } = context.driver.engine;
  async function held() {
    const tables = await context.sqlEngine.run({ name: "test", callSite: "here" }, undefined, (query) =>
      query.rows("SELECT table_name FROM duckdb_tables() WHERE regexp_matches(table_name, 'lookup|cache')"),
    );
    const files = [backend.context.scratch, context.sqlEngine.folder()].flatMap((folder) =>
      readdirSync(folder.path, { recursive: true }),
    );
    return { stored: backend.holdings().length, tables: tables.length, files: files.length };
  }
  await next(2);
  const first = await held();
  for (const name of ["v1", "v2", "v3"]) {
    moveIn(path, big(name));
    expect((await next(2)).match(/v\d/g)).toEqual([name, name, name]);
  }
  const last = await held();
  expect(last).toMatchObject({ stored: first.stored, tables: 1 });
  expect(last.files).toBeLessThanOrEqual(first.files + 1);
  await run.stop();
});

describe("outside its stream's batches", () => {
  test("an action reads it before the start and after the end", async () => {
    const path = fileWith();
    let names;
    const { next, run, loads } = probe((stream, ssc) => keyed(stream).join((names = ssc.lookup(() => pairsIn(path)))));
    expect(await names.count()).toBe(2);
    await next();
    await run.stop();
    expect(loads).toHaveLength(1);
    moveIn(path, table("new"));
    expect(await names.toDF().cache().first()).toEqual({ _1: "a", _2: "new" });
  });

  sweep("an action keeps its version until it ends", async () => {
    const path = fileWith();
    let names;
    const { next } = probe(
      (stream, ssc) => (
        (names = ssc.lookup(() => sc.read.csv(path))).createOrReplaceTempView("names"),
        stream.sql(QUERY)
      ),
    );
    await next();
    for await (const row of names.toLocalIterator()) {
      if (row.id === "a") moveIn(path, table("new"));
      expect(await next()).toContain("old");
    }
    expect(await next()).toContain("new");
  });

  test("another stream is refused", async () => {
    const path = fileWith();
    const names = virtualStream().ssc.lookup(() => pairsIn(path));
    await expect(probe((stream) => keyed(stream).join(names)).next()).rejects.toThrow(
      "belongs to another StreamingContext",
    );
  });
});

test("a mistake gets an error with its cure", async () => {
  const path = fileWith();
  const { ssc } = virtualStream();
  const names = pairsIn(path);
  expect(() => ssc.lookup(names)).toThrow("needs a function that reads the files");
  expect(() => ssc.lookup(async () => names)).toThrow("must return an RDD or a DataFrame");
  expect(() => ssc.lookup(() => names, { setle: 0 })).toThrow('Did you mean "settle"?');
  await expect(joined(() => names).next()).rejects.toThrow("makes no reader of files");
  await expect(joined(() => pairsIn(`${path}x`)).next()).rejects.toThrow(
    /no version to start with. No file or directory matches/,
  );
});
