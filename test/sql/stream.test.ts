import { readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { expect, test } from "@jest/globals";
import { crashAfter, gather, outputsIn, recordsOf, sc, scriptedSource, streamIn } from "../streaming/support.js";
import { tempDir } from "../support/files.js";

/** The rows of each batch, with the stream's dead letters and warnings. */
async function run(batches, build, options = {}) {
  const { ssc, advance, letters, events } = streamIn(tempDir(), options);
  const count = batches.length;
  const gathered = gather(build(ssc.queueStream(batches)));
  await ssc.start();
  await advance(count * 1000);
  await ssc.stop();
  const warnings = events.filter(({ kind }) => kind === "warning").map(({ message }) => message);
  return { rows: gathered.slice(0, count).map(([, rows]) => rows), letters: letters(), warnings };
}

const words = (text) => text.split(" ").map((word) => ({ word }));
const typesOf = async (path) => (await sc.read.parquet(path).schema()).map(({ name, type }) => `${name} ${type.kind}`);

test("it counts words, and an empty batch gives no rows, first or later", async () => {
  const { rows } = await run([[], words("a b a"), [], words("b")], (stream) =>
    stream.sql("SELECT word, count(*) AS n FROM batch GROUP BY word"),
  );
  expect(rows).toEqual([
    [],
    [
      { word: "a", n: 2 },
      { word: "b", n: 1 },
    ],
    [],
    [{ word: "b", n: 1 }],
  ]);
});

test("a global aggregate has no row for an empty batch, with a schema or without", async () => {
  for (const schema of [undefined, "value INT"]) {
    const { rows } = await run([[], [1, 2], []], (stream) =>
      stream.sql("SELECT sum(value) AS s FROM batch", { schema }),
    );
    expect(rows).toEqual([[], [{ s: 3 }], []]);
  }
});

test("a query that reads no column counts every record", async () => {
  const { rows } = await run([[1, "a", { b: 2 }], [null]], (stream) => stream.sql("SELECT count(*) AS n FROM batch"));
  expect(rows).toEqual([[{ n: 3 }], [{ n: 1 }]]);
});

test("pairs have numbered or given names, and values are bound", async () => {
  const pairs = [
    ["a'", 1],
    ["b", 2],
  ];
  const numbered = await run([pairs], (stream) => stream.sql("SELECT _2 FROM batch WHERE _1 = ?", ["a'"]));
  const options = { schema: ["key", "n"], params: { least: 2 } };
  const named = await run([pairs], (stream) => stream.sql("SELECT key FROM batch WHERE n >= :least", options));
  expect([numbered.rows, named.rows]).toEqual([[[{ _2: 1 }]], [[{ key: "b" }]]]);
});

test("it runs on a window, and windows and state run on its result", async () => {
  const { rows } = await run([[1], [2], [4], []], (stream) =>
    stream
      .window("2s")
      .sql("SELECT sum(value) AS s FROM batch")
      .window("2s")
      .map(({ s }) => ["all", s])
      .updateStateByKey((values, total = 0) => values.reduce((a, b) => a + b, total)),
  );
  expect(rows.map(([[, total]]) => total)).toEqual([1, 5, 14, 24]);
});

test("a view that it joins is read anew for each batch", async () => {
  const root = tempDir();
  const { ssc, advance } = streamIn(root);
  const rates = join(root, "rates.csv");
  sc.read.csv(rates).createOrReplaceTempView("rates");
  const batches = gather(
    ssc.queueStream([words("a"), words("a")]).sql("SELECT rate FROM batch JOIN rates USING (word)"),
  );
  await ssc.start();
  for (const rate of [1, 2]) {
    writeFileSync(rates, `word,rate\na,${rate}\n`);
    await advance(1000);
  }
  expect(recordsOf(batches)).toEqual([{ rate: 1 }, { rate: 2 }]);
});

test("a column that is absent or null keeps its type, and one that has not come yet is null", async () => {
  const batches = [[{ id: 1 }], [{ id: 2, tip: 0.5 }], [{ id: 3, tip: null }], [{ id: 4 }], [{ id: 5, TIP: 2 }]];
  const { rows, warnings } = await run(batches, (stream) =>
    stream.sql("SELECT id, tip, typeof(tip) AS type FROM batch"),
  );
  expect(rows.flat().map(({ tip }) => tip)).toEqual([null, 0.5, null, null, 2]);
  expect(rows.slice(1).map(([{ type }]) => type)).toEqual(Array(4).fill("DOUBLE"));
  expect(warnings).toEqual([expect.stringContaining("no record has had yet"), expect.stringContaining("new column")]);
});

test("numbers and structs widen, but never so as to round a long id", async () => {
  const id = 2n ** 60n;
  const batches = [[{ id, n: 1, at: { x: 1 } }], [{ id: 1, n: 1.5, at: { y: ["a"] } }, { id: 0.5 }]];
  const { rows, letters } = await run(batches, (stream) => stream.sql("SELECT * FROM batch"));
  expect(rows).toEqual([[{ id, n: 1, at: { x: 1 } }], [{ id: 1, n: 1.5, at: { x: null, y: ["a"] } }]]);
  expect(letters).toMatchObject([{ text: '{"id":0.5}' }]);
});

test.each([undefined, "n INT"])("a conversion error is a dead letter, with the schema %s", async (schema) => {
  const batches = [[{ n: "N/A" }, { n: 1 }, { n: 2 }], [{ n: "x" }]];
  const { rows, letters } = await run(batches, (stream) => stream.sql("SELECT sum(n) AS s FROM batch", { schema }));
  expect(rows).toEqual([[{ s: 3 }], []]);
  expect(letters.map(({ text }) => text)).toEqual(['{"n":"N/A"}', '{"n":"x"}']);
  expect(letters[0].reason).toContain('column "n" holds "N/A", which does not fit');
});

test("a field that the query does not read may hold anything", async () => {
  const batches = [[{ n: 1, x: 1 }], [{ n: 2, x: [1, "a"], "": 1 }]];
  const { rows, letters, warnings } = await run(batches, (stream) => stream.sql("SELECT n * 2 AS m FROM batch"));
  expect([rows.flat(), letters, warnings]).toEqual([[{ m: 2 }, { m: 4 }], [], []]);
});

test.each([
  ["FROM batch", { k: 1, v: 2 }],
  ["SELECT b FROM batch b", { b: { k: 1, v: 2 } }],
  ["SELECT batch FROM batch", { batch: { k: 1, v: 2 } }],
  ["SELECT y FROM batch b(x, y)", { y: 2 }],
  ["SELECT #2 AS y FROM batch", { y: 2 }],
  ["SELECT COLUMNS('^v') FROM batch", { v: 2 }],
])("%s reads columns that it does not name", async (query, row) => {
  expect((await run([[{ k: 1, v: 2 }]], (stream) => stream.sql(query))).rows).toEqual([[row]]);
});

test("a late column that the query cannot use makes a dead letter, and may still come right", async () => {
  const batches = [[{ id: 1 }], [{ id: 2, tip: "lots" }, { id: 3 }], [{ id: 4, tip: 2 }]];
  const { rows, letters } = await run(batches, (stream) => stream.sql("SELECT id, abs(tip) AS t FROM batch"));
  expect(rows.flat()).toEqual([
    { id: 1, t: null },
    { id: 3, t: null },
    { id: 4, t: 2 },
  ]);
  expect(letters).toMatchObject([{ text: '{"id":2,"tip":"lots"}', reason: expect.stringContaining("cannot use") }]);
});

test.each([undefined, "n STRING"])(
  "a record that fails the query is a dead letter, with the schema %s",
  async (schema) => {
    const batches = [["1", "x", "2", "3", "y"], ["z"], ["5"]].map((texts) => texts.map((n) => ({ n, more: 1 })));
    const { rows, letters } = await run(batches, (stream) =>
      stream.sql("SELECT sum(n::INT) AS s FROM batch WHERE n::INT > ?", { schema, params: [1] }),
    );
    expect(rows).toEqual([[{ s: 5 }], [], [{ s: 5 }]]);
    expect(letters.map(({ text }) => text)).toEqual(["x", "y", "z"].map((n) => JSON.stringify({ n, more: 1 })));
    expect(letters[0].reason).toMatch(/^the query fails on it: .*'x'/);
  },
);

test("a failure that is no record's fault stops the stream", async () => {
  const failing = run([[1, 2]], (stream) => stream.sql("SELECT (count(*) || 'x')::INT FROM batch"));
  await expect(failing).rejects.toThrow("TRY_CAST");
});

test("mistakes are refused before any record is committed", async () => {
  const { ssc } = streamIn(tempDir());
  const stream = ssc.queueStream([]);
  expect(() => stream.sql("DROP TABLE batch")).toThrow("must be one query");
  expect(() => stream.sql("SELECT ? FROM batch")).toThrow("has no value");
  expect(() => stream.sql("SELECT 1", { shema: "a INT" })).toThrow('"schema"');
  stream.sql("SELECT a FROM batch WHERE WHERE").print();
  await expect(ssc.start()).rejects.toThrow("is not expected here");
  const misspelt = run([[{ id: 1, amount: 2 }]], (rows) => rows.sql("SELECT id, amont FROM batch"));
  await expect(misspelt).rejects.toThrow(/amont.*id bigint, amount bigint.*give a schema/s);
  await expect(run([words("a")], (rows) => rows.sql("SELECT sum(word) FROM batch"))).rejects.toThrow("word string");
});

test("a damaged file is set aside, and the rest of its batch is queried", async () => {
  const { ssc, landing, deliver, letters } = streamIn(tempDir());
  deliver("bad.json.gz", gzipSync('{"n":5}\n'.repeat(100)).fill(0xff, 12, 20));
  deliver("good.json", '{"n":1}\nnot json\n');
  const batches = gather(ssc.jsonFileStream(landing).sql("SELECT n FROM batch"));
  await ssc.runOnce();
  expect(recordsOf(batches)).toEqual([{ n: 1 }]);
  expect(
    letters()
      .map(({ origin }) => origin.replace(landing, ""))
      .sort(),
  ).toEqual(["/bad.json.gz", "/good.json:2"]);
});

test("a restart keeps the learned types, repeats nothing, and lets the query go", async () => {
  const root = tempDir();
  const script = [[{ price: 1.5, note: "a" }], [{ price: 2 }]];
  async function runTo(count, options = {}, build = (rows) => rows.saveAsParquetFiles(join(root, "out/p"))) {
    const { ssc, advance } = streamIn(root, { checkpoint: join(root, "state"), ...options });
    build(ssc.sourceStream(scriptedSource(sc, script.slice(0, count))));
    await ssc.start();
    await advance(1000);
    await ssc.stop();
  }
  await runTo(1);
  await expect(runTo(2, crashAfter("written"))).rejects.toThrow("crash");
  await runTo(2);
  await runTo(2, {}, gather);
  expect(await sc.read.parquet(join(root, "out/p-*")).count()).toBe(2);
  expect(await typesOf(join(root, "out/p-2000"))).toEqual(["price double", "note string"]);
});

test("outputs keep the query's types, and empty batches read back with the rest", async () => {
  const root = tempDir();
  const { ssc, advance } = streamIn(root);
  const rows = ssc.queueStream([[], [{ value: 2, nothing: null }], [{ value: 0 }]]).sql(
    `SELECT value::INT AS i, value::DOUBLE AS d, value::DECIMAL(5,2) AS m, DATE '2024-01-31' AS day, nothing
       FROM batch WHERE value > 0`,
  );
  rows.saveAsParquetFiles(join(root, "all/p"));
  rows.saveAsParquetFiles(join(root, "some/p"), "parquet", { skipEmpty: true });
  rows.saveAsJsonFiles(join(root, "json/j"));
  await ssc.start();
  await advance(3000);
  expect(["all", "some"].map((name) => readdirSync(join(root, name)).sort())).toEqual([
    ["p-1000", "p-2000", "p-3000"],
    ["p-2000.parquet"],
  ]);
  expect(await typesOf(join(root, "all/p-*"))).toEqual(["i int", "d double", "m decimal", "day date"]);
  expect(await sc.read.parquet(join(root, "all/p-*")).count()).toBe(1);
  const lines = Object.values(outputsIn(join(root, "json"))).flat();
  expect(lines.map((line) => JSON.parse(line))).toEqual([{ i: 2, d: 2, m: 2, day: "2024-01-31", nothing: null }]);
});
