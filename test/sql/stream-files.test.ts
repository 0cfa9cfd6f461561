import { mkdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "@jest/globals";
import { gather, sc, streamIn } from "../streaming/support.js";
import { tempDir } from "../support/files.js";
import { sweep } from "../support/sweep.js";

const recursive = { recursive: true };

/** Delivers each batch's files, and returns each batch's rows, with paths cut to their names. */
async function run(batches: Record<string, string>[], build, { root = tempDir(), ...options } = {}) {
  const { ssc, advance, letters, events, landing, deliver, completed } = streamIn(root, options);
  const gathered = gather(build(ssc, landing));
  await ssc.start();
  for (const files of batches) {
    for (const [name, content] of Object.entries(files)) {
      mkdirSync(dirname(join(landing, name)), recursive);
      deliver(name, content);
    }
    await advance(1000);
  }
  const rows = gathered.map(([, found]) => JSON.parse(JSON.stringify(found).replaceAll(`${landing}/`, "")));
  await ssc.stop();
  const warnings = events.filter(({ kind }) => kind === "warning").map(({ message }) => message);
  return { rows, letters: letters(), warnings, completed: completed() };
}

const json = (query: string, options?: object) => (ssc, landing) =>
  ssc.jsonFileStream(landing, recursive).sql(query, options);

test("a row has its file and its folders", async () => {
  const files = { "shop=007/x/to=a%2Fb/a.json": '{"n":1}\n', "shop=__HIVE_DEFAULT_PARTITION__/b.json": '{"n":2}\n' };
  const { rows } = await run([files], json("SELECT *, input_file_name() AS f FROM batch"));
  expect(rows[0]).toEqual([
    { n: 1, shop: "007", to: "a/b", f: "shop=007/x/to=a%2Fb/a.json" },
    { n: 2, shop: null, to: null, f: "shop=__HIVE_DEFAULT_PARTITION__/b.json" },
  ]);
});

sweep("files that DuckDB reads give what those of the workers do, and are counted once", async () => {
  const query = "SELECT input_file_name() AS f, y, count(*) AS c FROM batch GROUP BY ALL";
  const formats = { csvFileStream: ["n\n", "1\n"], jsonFileStream: ["", '{"n":1}\n'], textFileStream: ["", "1\n"] };
  for (const [method, [head, line]] of Object.entries(formats)) {
    const files = Object.fromEntries([9000, 1, 9001].map((n, at) => [`y=${at}/a`, head + line.repeat(n)]));
    for (const options of [{}, { withOrigin: true }]) {
      const { rows, completed } = await run([files], (ssc, landing) =>
        ssc[method](landing, { ...recursive, ...options }).sql(query),
      );
      expect(rows[0]).toEqual([9000, 1, 9001].map((c, y) => ({ f: `y=${y}/a`, y, c })));
      expect(completed[0].numRecords).toBe(18002);
    }
  }
});

sweep("a key may arrive late, and its type widens as far as the query allows", async () => {
  const batches = ["a", "y=1/b", "y=007/c"].map((name) => ({ [name]: '{"n":1}\n' }));
  const all = await run(batches, json("SELECT * FROM batch"));
  expect(all.rows.flat()).toEqual([{ n: 1 }, { n: 1, y: 1 }, { n: 1, y: "007" }]);
  expect(all.warnings.join()).toMatch(/new column, "y".*widened "y" from bigint to string/);
  const summed = await run(batches, json("SELECT sum(n + y) AS s FROM batch"));
  expect(summed.rows.flat()).toEqual([{ s: null }, { s: 2 }]);
  expect(summed.letters).toMatchObject([{ reason: expect.stringContaining('"y=007" does not fit bigint') }]);
});

sweep("a folder hides a field of its name, unless a schema has that field", async () => {
  const files = { "r=eu/a": '{"n":1,"r":5}\n{"n":2}\n', b: '{"n":3,"r":6}\n' };
  const inferred = await run([files], json("SELECT * FROM batch"));
  expect(inferred.rows[0].map(({ r }) => r)).toEqual(["eu", "eu", "6"]);
  expect(inferred.warnings.join()).toContain('"r" both in its files and as a key=value folder');
  const declared = await run([files], json("SELECT * FROM batch", { schema: "n INT, r INT" }));
  expect(declared.rows[0].map(({ r }) => r)).toEqual([5, 6]);
  expect(declared.letters).toMatchObject([{ text: '{"n":2}', file: expect.stringMatching(/r=eu.a$/), line: 2 }]);
});

sweep("with a schema, * has its columns, and a query may name a folder's", async () => {
  const files = { "r=eu/y=01/a": '{"n":1}\n' };
  const options = { schema: "n INT, y STRING" };
  expect((await run([files], json("SELECT * FROM batch", options))).rows[0]).toEqual([{ n: 1, y: "01" }]);
  expect((await run([files], json("SELECT r FROM batch", options))).rows[0]).toEqual([{ r: "eu" }]);
});

sweep("the call means the batch in a join, and a row that the query fails on is set aside", async () => {
  const root = tempDir();
  await sc.createDataFrame([{ r: "eu", rate: 2 }]).write.csv(join(root, "rates"));
  const query = `SELECT input_file_name() f, n::INT * rate AS m FROM '${root}/rates' JOIN (FROM batch) USING (r)`;
  const { rows, letters } = await run([{ "r=eu/a": '{"n":"4"}\n{"n":"x"}\n' }], json(query), { root });
  expect([rows[0], letters]).toMatchObject([[{ f: "r=eu/a", m: 8 }], [{ text: '{"n":"x"}', line: 2 }]]);
});

sweep("a window keeps the files across a restart, and shows them only to the query", async () => {
  const root = tempDir();
  const options = { root, checkpoint: join(root, "state") };
  const windowOf = (ssc, landing) => ssc.jsonFileStream(landing, recursive).window("1m", "1s");
  const queried = (ssc, landing) => windowOf(ssc, landing).sql("SELECT *, input_file_name() f FROM batch");
  await run([{ "y=1/a": '{"n":1}\n' }], queried, options);
  const { rows } = await run([{ b: '{"n":2}\n' }], queried, { ...options, startTime: 10_000 });
  expect(rows.at(-1)).toEqual([
    { n: 1, y: 1, f: "y=1/a" },
    { n: 2, y: null, f: "b" },
  ]);
  expect((await run([{}], windowOf, { ...options, startTime: 20_000 })).rows.at(-1)).toEqual([{ n: 1 }, { n: 2 }]);
});

const anything = { "~standard": { version: 1, vendor: "test", validate: (value) => ({ value }) } };
const noZero = {
  "~standard": { version: 1, vendor: "test", validate: (value) => (value.n === "0" ? { issues: [] } : { value }) },
};

sweep.each([
  ["jsonFileStream", {}, "n", '{"n":"1"}\n\n{"n":"x"}\n', { text: '{"n":"x"}' }],
  ["jsonFileStream", {}, "n", '[\n{"n":"1"},\n{"n":"x"}]\n', { text: '{"n":"x"}' }],
  ["jsonFileStream", { validate: anything }, "n", '{"n":"1"}\n\n{"n": "x"}\n', { input: '{"n": "x"}' }],
  ["textFileStream", {}, "value", "1\n2\nx\n", { text: "x" }],
  ["csvFileStream", {}, "n", "n;k\n1;a\nx;b\n", { input: "x;b", header: "n;k" }],
  ["csvFileStream", { validate: noZero }, "n", "n,k\n0,a\nx,b\n0,c\n", { input: "x,b" }],
  ["csvFileStream", { withOrigin: true }, "value.n", "n,k\n1,a\nx,b\n", { redrive: { origin: { offset: 8 } } }],
])("of two identical rows, the one that fails has its place: %s %j", async (method, options, column, text, letter) => {
  const query = `SELECT CAST(CASE WHEN p = 'b' THEN ${column} END AS INT) AS n FROM batch`;
  for (const windowed of [(records) => records, (records) => records.window("2s", "2s")]) {
    const { letters } = await run([{ "p=a/f": text, "p=b/f": text, "p=c/f": text }, {}], (ssc, landing) =>
      windowed(ssc[method](landing, { ...recursive, ...options })).sql(query),
    );
    expect(letters.filter(({ step }) => step)).toMatchObject([
      { ...letter, file: expect.stringMatching(/p=b.f$/), line: 3, origin: expect.stringMatching(/, on [^,]*f:3$/) },
    ]);
  }
});

sweep("below a window, a letter has its place though the query reads no file's column", async () => {
  const lines = Array.from({ length: 300_000 }, (_, at) => `{"n":${at === 250_000 ? '"x"' : at}}\n`);
  const { letters } = await run([{ a: '{"n":1}\n', b: lines.join("") }, {}], (ssc, landing) =>
    ssc.jsonFileStream(landing).window("2s", "2s").sql("SELECT sum(n) AS n FROM batch"),
  );
  expect(letters).toMatchObject([{ file: expect.stringMatching(/b$/), line: 250_001 }]);
});

sweep("saving records as Parquet adds no column", async () => {
  const out = join(tempDir(), "out");
  await run([{ "y=1/a": '{"n":1}\n' }], (ssc, landing) => {
    const records = ssc.jsonFileStream(landing, recursive);
    records.saveAsParquetFiles(out);
    return records;
  });
  expect(await sc.read.parquet(`${out}-*`).collect()).toEqual([{ n: 1 }]);
});

test("after a map the stream does not start, and the error gives the cure", async () => {
  const mapped = (ssc, landing) =>
    ssc
      .textFileStream(landing)
      .map((line) => line)
      .sql("SELECT input_file_name() FROM batch");
  await expect(run([], mapped)).rejects.toThrow(/input_file_name\(\) does not know.*withOrigin/);
});
