// Which files DuckDB reads directly, and what happens when it cannot.
import { appendFileSync, existsSync, readdirSync, renameSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { gzipSync } from "node:zlib";
import { describe, expect, test } from "@jest/globals";
import { StreamingContext } from "../../../src/index.js";
import { millrace } from "../../cli/millrace.js";
import { tempDir } from "../../support/files.js";
import { sweep } from "../../support/sweep.js";
import { directoryWith } from "../file-support.js";
import { command, direct, directNames, fast, land, plain, readOutcome, streamOutcome } from "./outcomes.js";

const idsFrom = (first: number, count = 1000) => Array.from({ length: count }, (_, at) => first + at);

const WRITERS = {
  csv: (ids, text = "Zürich, CH", end = "\n") => `id,city${end}${ids.map((id) => `${id},"${text}"${end}`).join("")}`,
  json: (ids, city = "Zürich, CH", end = "\n") => ids.map((id) => JSON.stringify({ id, city }) + end).join(""),
};

const idsIn = ({ rows }) => rows.map((row) => Number(/\d+/.exec(row)[0]));

describe.each(["csv", "json"])("%s", (format) => {
  const write = WRITERS[format];
  const lineOf = (id) => write([id]).split("\n").at(-2);
  const quick = sweep.unless(format === "csv");

  quick("a damaged file falls back alone, and the rows stay in order", async () => {
    const files = {
      a: write(idsFrom(0)),
      b: `${write(idsFrom(1000))}"oops\n`,
      c: gzipSync(write(idsFrom(2000)), { level: 0 }),
    };
    const outcome = await streamOutcome(fast, command({ format }), [files]);
    expect(idsIn(outcome.outputs[0])).toEqual(idsFrom(0, 3000));
    expect(outcome.batches).toEqual([{ numRecords: 3000, numBadRecords: 1, numRecordsWritten: 3000 }]);
    expect(JSON.parse(outcome.deadLetters[0]).origin).toMatch(format === "csv" ? /b:1002$/ : /b:1001$/);
    expect([[...direct.inPlace], [...direct.copied]]).toEqual([
      [expect.stringMatching(/a$/)],
      [expect.stringMatching(/c$/)],
    ]);
  });

  sweep("one value of another type sends only its own file to the reader", async () => {
    const odd = format === "csv" ? "N/A or so,x\n" : '{"id":"N/A or so"}\n';
    const files = { a: write(idsFrom(0)), b: write(idsFrom(1000)) + odd, c: write(idsFrom(2000)) };
    expect((await streamOutcome(fast, command({ format }), [files])).deadLetters).toHaveLength(1);
    expect(directNames()).toEqual(["a", "c"]);
    direct.inPlace.clear();
    const directory = directoryWith(files);
    const frameOf = (sc) => sc.read[format](directory);
    expect(await readOutcome(fast, frameOf)).toEqual(await readOutcome(plain, frameOf));
    expect(directNames()).toEqual(expect.arrayContaining(["a", "c"]));
  });

  quick("a stream reads only what its journal names, if a file grows after its check", async () => {
    direct.onAdd = ({ path }) => path.endsWith("a") && appendFileSync(path, `${lineOf(-1)}\n`.slice(0, 4));
    const outcome = await streamOutcome(fast, command({ format }), [{ a: write(idsFrom(0)), b: write(idsFrom(1000)) }]);
    expect(idsIn(outcome.outputs[0])).toEqual(idsFrom(0, 2000));
    expect(outcome.batches[0]).toEqual({ numRecords: 2000, numBadRecords: 0, numRecordsWritten: 2000 });
  });

  sweep("a query starts again if a file is replaced after its check", async () => {
    const directory = directoryWith({ a: write(idsFrom(0)), b: write(idsFrom(1000)) });
    direct.onAdd = ({ path }) => {
      direct.onAdd = undefined;
      writeFileSync(join(directory, ".new"), write(idsFrom(0)).replace(/\b7\b/, format === "csv" ? "007" : '"007"'));
      renameSync(join(directory, ".new"), path);
    };
    const rows = await fast.read[format](directory).collect();
    expect(rows.slice(6, 8).map(({ id }) => id)).toEqual(["6", "007"]);
  });

  sweep("a file that DuckDB rejects after all goes to the reader, and its copy is removed", async () => {
    const directory = directoryWith({ "a.gz": gzipSync(write(idsFrom(0)), { level: 0 }) });
    const copies: string[] = [];
    direct.onAdd = ({ opened: [copy] }) => (copies.push(copy), appendFileSync(copy, "{oops,\n"));
    expect((await fast.read[format](directory).collect()).map(({ id }) => id)).toEqual(idsFrom(0));
    expect(copies.map((copy) => existsSync(dirname(copy)))).toEqual([false]);
  });

  sweep("an iterator reads copies, since it cannot start again", async () => {
    const directory = directoryWith({ a: write(idsFrom(0, 5000)) });
    let count = 0;
    for await (const { id } of fast.read[format](directory).toLocalIterator()) {
      if (id === 0) writeFileSync(join(directory, "a"), "");
      expect(id).toBe(count++);
    }
    expect([count, direct.copied.size]).toEqual([5000, 1]);
  });

  sweep("a record over maxRecordSize is bad in either way", async () => {
    const directory = directoryWith({
      a: write(idsFrom(0)) + write([1], "x".repeat(2000)).split("\n").at(-2),
      b: write(idsFrom(0)),
    });
    const frameOf = (sc) => sc.read[format](directory, { maxRecordSize: 1000, onBadRecord: "skip" });
    expect(await fast.read[format](directory, { maxRecordSize: 1000, onBadRecord: "skip" }).count()).toBe(2000);
    expect(await readOutcome(fast, frameOf)).toEqual(await readOutcome(plain, frameOf));
    expect(directNames()).not.toContain("a");
  });

  sweep("a record that the query fails on is a dead letter, though the result was not kept", async () => {
    const query = "SELECT CAST(CASE id WHEN 5 THEN 'x' ELSE '1' END AS INT) AS one FROM batch";
    const root = tempDir();
    const outcomeOf = (sc) => streamOutcome(sc, command({ format, query }), [{ a: write(idsFrom(0)) }], root);
    const outcome = await outcomeOf(fast);
    expect(outcome.batches).toEqual([{ numRecords: 1000, numBadRecords: 1, numRecordsWritten: 999 }]);
    expect(outcome).toEqual(await outcomeOf(plain));
  });

  sweep("two queries and a function on one stream count each record, and each bad one, once", async () => {
    let count = 0;
    function define(ssc, landing, out) {
      const records = ssc[`${format}FileStream`](landing, { settle: 0 });
      records.sql("SELECT id FROM batch").saveAsParquetFiles(out);
      records.saveAsParquetFiles(`${out}-all`);
      records.foreachRDD(async (rdd) => (count += await rdd.count()));
    }
    const outcome = await streamOutcome(fast, define, [{ a: write(idsFrom(0)), b: `${write(idsFrom(1000))}"oops\n` }]);
    expect(outcome.batches).toMatchObject([{ numRecords: 2000, numBadRecords: 1 }]);
    expect([count, ...outcome.outputs.map(({ rows }) => rows.length), directNames()]).toEqual([
      2000,
      2000,
      2000,
      ["a"],
    ]);
  });

  sweep("a batch that stopped after its output is not written twice", async () => {
    const root = tempDir();
    land(join(root, "landing"), { a: write(idsFrom(0)) });
    const written: number[] = [];
    function run(afterStep) {
      const ssc = new StreamingContext(fast, { batchInterval: 1, checkpoint: join(root, "state"), retryFor: 0 });
      ssc.settings = { ...ssc.settings, afterStep };
      command({ format })(ssc, join(root, "landing"), join(root, "out/rows"));
      ssc.events$.subscribe((event) => event.kind === "batchCompleted" && written.push(event.numRecordsWritten));
      return ssc.runOnce();
    }
    const failure = new Error("The power went.");
    await expect(
      run((step) => {
        if (step === "written") throw failure;
      }),
    ).rejects.toThrow(failure.message);
    await run(undefined);
    expect([readdirSync(join(root, "out")).length, written, directNames()]).toEqual([1, [1000], ["a"]]);
    expect(await plain.read.parquet(join(root, "out/rows-*")).count()).toBe(1000);
  });

  sweep.each([
    ["\n", "plain"],
    ["\r\n", 'a,""b""\n1,2\r\n'],
  ])("a file of several splits and copies is whole, with line ends %j", async (end, text) => {
    const ids = idsFrom(0, 400_000);
    const content = write(ids, text + "é".repeat(20), end);
    const directory = directoryWith({
      a: content,
      "b.gz": gzipSync(content, { level: 1 }),
      c: write(idsFrom(0, 50_000), text, end),
    });
    fast.read[format](directory).createOrReplaceTempView("big");
    const checks = "count(*) AS n, count(DISTINCT city) AS cities, count_if(id <> nth % 400000) AS misplaced";
    const found = await fast
      .sql(`SELECT ${checks} FROM (SELECT *, row_number() OVER () - 1 AS nth FROM big)`)
      .collect();
    expect([found, directNames()]).toEqual([[{ n: 850_000, cities: 2, misplaced: 0 }], ["a", "b.gz", "c"]]);
  });
});

sweep("millrace sql prints each row of a long result once", async () => {
  const cwd = directoryWith({
    "a.csv": WRITERS.csv(idsFrom(0, 100_000), "x".repeat(40)),
    "b.csv": WRITERS.csv(idsFrom(100_000)),
  });
  const { stdout } = await millrace(
    ["sql", "--master", "local[1]", "--format", "jsonl", "-e", "SELECT * FROM csv.`*.csv`"],
    { cwd },
  );
  expect(idsIn({ rows: stdout.trimEnd().split("\n") })).toEqual(idsFrom(0, 101_000));
});

test("optimize: false leaves every file to the reader", async () => {
  const directory = directoryWith({ "a.csv": WRITERS.csv(idsFrom(0)) });
  expect([await plain.read.csv(directory).count(), directNames()]).toEqual([1000, []]);
  expect([await fast.read.csv(directory).count(), directNames()]).toEqual([1000, ["a.csv"]]);
});

sweep("the debug log says which files were read directly, and a job runs without WebAssembly", async () => {
  const good = WRITERS.csv(idsFrom(0));
  const cwd = directoryWith({ "a.csv": good, "b.csv": `${good}1,5" disk\n` });
  const args = ["sql", "--master", "local[1]", "--log-level", "debug", "-e", "SELECT count(*) AS n FROM csv.`*.csv`"];
  const { stdout, stderr } = await millrace(args, { cwd });
  expect(stdout).toContain("2001");
  expect(stderr).toMatch(/b\.csv is not read directly: it has a record that is bad, .*1,5\\" disk/);
  expect(stderr).toMatch(/DuckDB reads directly 1 of the files, from \S+a\.csv on/);
  const jitless = await millrace(args, { cwd, env: { NODE_OPTIONS: "--jitless" } });
  expect(jitless.stdout).toContain("2001");
  expect(jitless.stderr).toContain("a.csv is not read directly: WebAssembly cannot run here");
});

sweep.each(
  [
    ["csv", "inf", "0001-01-01", "18446744073709551615", "2024-02-22T04:21:55.007276862Z", "31/12/2024", '"1,200.50"'],
    ["json", "NaN", "-Infinity", "{}", '{"404":1,"a":2,"200":3}', "[]", '"\\ud83d\\ude00"'],
  ].flatMap(([format, ...values]) => values.map((value) => [format, value])),
)("%s with a column of %s is read directly", async (format, value) => {
  const lineOf = (id) =>
    format === "csv" ? `${id},${id % 2 && /^[-iN]/.test(value) ? 1.5 : value},some text` : `{"id":${id},"x":${value}}`;
  const directory = directoryWith({
    a: [...(format === "csv" ? ["id,x,t"] : []), ...idsFrom(0).map(lineOf)].join("\n"),
  });
  const frameOf = (sc) => sc.read[format](directory);
  expect(await readOutcome(fast, frameOf)).toEqual(await readOutcome(plain, frameOf));
  expect(directNames()).toEqual(["a"]);
});

sweep("a column of text that a query needs as dates is converted by the reader", async () => {
  const path = join(directoryWith({ a: WRITERS.csv(idsFrom(0), "31/12/2024") }), "a");
  expect(await fast.sql(`SELECT year(city) AS y, count(*) AS n FROM csv.\`${path}\` GROUP BY 1`).collect()).toEqual([
    { y: 2024, n: 1000 },
  ]);
});
