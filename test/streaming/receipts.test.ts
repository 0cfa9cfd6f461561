import * as fs from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { describe, expect, test } from "@jest/globals";
import { reportFiles } from "../../src/inspect/files.js";
import { receiptsAt } from "../../src/inspect/index.js";
import { CheckpointView } from "../../src/streaming/checkpoint/view.js";
import { rewind } from "../../src/streaming/rewind/rewind.js";
import { outputLines, projectRoot, tempDir } from "../support/files.js";
import { sweep } from "../support/sweep.js";
import { storedJob } from "./stored/job.mjs";
import { crashAfter, streamIn } from "./support.js";

const numbers = (count) => Array.from({ length: count }, (_, index) => `${index}\n`).join("");
/** As gzip does, it gives the copy the time of the original. */
function compress(path) {
  const { atime, mtimeMs } = fs.statSync(path);
  fs.writeFileSync(`${path}.gz`, gzipSync(fs.readFileSync(path)));
  fs.utimesSync(`${path}.gz`, atime, (mtimeMs + 0.001) / 1000);
  fs.rmSync(path);
}
const REWIND = { toMs: 0, waived: [], skipped: [], allowsMissingInput: true, finders: new Map() };
const drain = (stream) => stream.foreachRDD((rdd) => rdd.count());

/** A folder in which one job can be run again and again. */
function site(root = tempDir()) {
  const checkpoint = join(root, "state");
  const receipts = receiptsAt(checkpoint);
  let runs = 0;
  const open = (options = {}) => streamIn(root, { checkpoint, startTime: 100_000 * runs++, ...options });
  const { landing, deliver } = streamIn(root);
  return {
    root,
    checkpoint,
    landing,
    deliver,
    open,
    path: (name) => join(landing, name),
    async run(job, options = {}) {
      const { ssc } = open(options);
      job(ssc, landing);
      await ssc.runOnce();
    },
    files: receipts.files,
    /** Each file as `[name, status, records, badRecords]`. */
    counts: async (query = {}) =>
      (await receipts.files(query)).map(({ name, status, records, badRecords }) => [name, status, records, badRecords]),
    async batches(query = {}) {
      const batches = [];
      for await (const batch of receipts.batches(query)) batches.push(batch);
      return batches;
    },
  };
}

const textJob =
  (options = {}) =>
  (ssc, landing) =>
    drain(ssc.textFileStream(landing, options));

describe("each file's counts are exact", () => {
  const SIZES = { "a.json": 3, "big.json": 20_000, "c.json.gz": 40, "d.json": 1, "e.json": 0 };
  const isPositive = {
    "~standard": {
      version: 1,
      vendor: "test",
      validate: (value) => (value.n > 0 ? { value } : { issues: [{ message: "is not positive" }] }),
    },
  };

  sweep.allButFirst([
    ["one output", {}, drain, 0],
    ["an output that reads only a part", {}, (stream) => stream.foreachRDD((rdd) => rdd.take(1)), 0],
    ["two outputs", {}, (stream) => [drain(stream), drain(stream.map(({ n }) => n))], 0],
    ["a filter that skips fields", {}, (stream) => drain(stream.filter((row) => row.kind === "none")), 0],
    ["origins", { withOrigin: true }, drain, 0],
    ["validate", { validate: isPositive }, drain, 1],
  ])("for small, split and compressed files, with %s", async (_, options, consume, invalid) => {
    const { deliver, run, counts } = site();
    for (const [name, size] of Object.entries(SIZES)) {
      const text = `${numbers(size).replace(/\d+/g, '{"n":$&,"kind":"x"}')}{broken\n`;
      deliver(name, name.endsWith(".gz") ? gzipSync(text) : text);
    }
    await run((ssc, landing) => consume(ssc.jsonFileStream(landing, { ...options, settle: 0 })));
    const expected = Object.entries(SIZES).map(([name, size]) => {
      const rejected = Math.min(size, invalid);
      return [name, "read", size - rejected, 1 + rejected];
    });
    expect(await counts()).toEqual(expected);
  });

  sweep("for lines that are split or searched as bytes, in hundreds of files", async () => {
    const { deliver, run, counts } = site();
    const names = Array.from({ length: 300 }, (_, index) => String(index).padStart(3, "0"));
    for (const name of names) deliver(name, numbers(Number(name) + 1));
    await run((ssc, landing) => {
      const lines = ssc.textFileStream(landing);
      drain(lines.flatMap((line) => line.split(" ")));
      drain(lines.filter((line) => line.includes("77")));
    });
    expect(await counts()).toEqual(names.map((name) => [name, "read", Number(name) + 1, 0]));
  });

  sweep("for mail, which stays one file when its Maildir moves it", async () => {
    const { deliver, path, run, counts } = site();
    const message = (id) => `From: a@example.com\nSubject: ${id}\nDate: Mon, 1 Jan 2024 00:00:00 +0000\n\nbody\n`;
    for (const folder of ["new", "cur", "tmp"]) fs.mkdirSync(path(`box/${folder}`), { recursive: true });
    deliver(
      "all.mbox",
      [1, 2, 3].map((id) => `From a@example.com Mon Jan  1 00:00:00 2024\n${message(id)}\n`).join(""),
    );
    deliver("box/new/1.host", message(4));
    deliver("box/tmp/2.host", message(5));
    await run((ssc, landing) => drain(ssc.mailStream(landing, { settle: 0 })));
    fs.renameSync(path("box/new/1.host"), path("box/cur/1.host:2,S"));
    expect(await counts()).toEqual([
      ["all.mbox", "read", 3, 0],
      ["box/cur/1.host:2,S", "read", 1, 0],
    ]);
  });

  sweep("with what later steps and outputs reject", async () => {
    const { root, deliver, run, counts, batches } = site();
    deliver("a.json", '{"n":1}\n{"n":-1}\n{broken\n');
    deliver("b.json", '{"n":-2}\n{"n":-3}\n{"n":4}\n');
    await run((ssc, landing) => {
      const checked = ssc.jsonFileStream(landing).tryMap(({ n }) => (n < 0 ? JSON.parse("!") : n));
      drain(checked);
      checked.saveAsTextFiles(join(root, "out/n"));
    });
    expect(await counts()).toEqual([
      ["a.json", "read", 2, 2],
      ["b.json", "read", 3, 2],
    ]);
    expect(await batches()).toMatchObject([{ records: 5, badRecords: 4, recordsWritten: 2 }]);
  });

  sweep("with what onRecordError and an output's format reject, in two sources of one directory", async () => {
    const { root, deliver, run, files } = site();
    deliver("a.csv", "n\n1\n2\n3\n");
    deliver("b.csv", "n\n4\n5\n");
    const job = (ssc, landing) => {
      const rows = ssc.csvFileStream(landing, { name: "mapped" }).map(({ n }) => (n === "2" ? JSON.parse("!") : n));
      drain(rows);
      drain(rows.filter(Boolean));
      ssc
        .csvFileStream(landing, { name: "saved" })
        .map(({ n }) => ({ n: n === "5" ? n : Number(n) }))
        .saveAsAvroFiles(join(root, "out/n"), {
          schema: { type: "record", name: "Row", fields: [{ name: "n", type: "int" }] },
        });
    };
    await run(job, { onRecordError: "deadLetter" });
    expect((await files()).map(({ source, name, badRecords }) => [source, name, badRecords]).sort()).toEqual([
      ["mapped", "a.csv", 1],
      ["mapped", "b.csv", 0],
      ["saved", "a.csv", 0],
      ["saved", "b.csv", 1],
    ]);
  });

  test("for a file that grows, which waits while a part is unread", async () => {
    const { open, landing, deliver, path, files } = site();
    const { ssc, advance } = open();
    textJob({ settle: "1h" })(ssc, landing);
    deliver("a", "1\n2\n");
    await ssc.start();
    await advance(2000);
    fs.appendFileSync(path("a"), "3\n4");
    await advance(1000);
    expect(await files()).toMatchObject([{ status: "waiting", records: 3, batches: [1000, 3000] }]);
    fs.appendFileSync(path("a"), "\n");
    await advance(1000);
    expect(await files()).toMatchObject([{ status: "read", records: 4, batches: [1000, 3000, 4000], path: path("a") }]);
  });

  sweep.allButFirst([
    ["renamed", (log) => fs.renameSync(log, `${log}.1`), "app.log.1"],
    ["copied and truncated", (log) => (fs.copyFileSync(log, `${log}.1`), fs.truncateSync(log)), "app.log.1"],
    ["compressed", (log) => (fs.renameSync(log, `${log}.1`), compress(`${log}.1`)), "app.log.1.gz"],
  ])("for each generation of a log that is %s while the stream is stopped", async (_, rotate, rotatedName) => {
    const { deliver, path, run, files } = site();
    const job = textJob({ follow: true, glob: "*.log", settle: 0 });
    const summary = async () => (await files({ search: "app.log" })).map(({ status, records }) => [status, records]);
    deliver("app.log", "first\nsecond\n");
    await run(job);
    fs.appendFileSync(path("app.log"), "third\n");
    rotate(path("app.log"));
    fs.appendFileSync(path("app.log"), "new\n");
    expect((await summary()).filter(([status]) => status === "waiting").sort()).toEqual([
      ["waiting", 0],
      ["waiting", 2],
    ]);
    await run(job);
    expect((await summary()).sort()).toEqual([
      ["read", 1],
      ["read", 3],
    ]);
    expect(await files({ search: rotatedName })).toMatchObject([{ records: 3, formerName: "app.log" }]);
  });

  sweep.each([
    [false, false],
    [false, true],
    [true, false],
    [true, true],
  ])("for a log under its latest names (copytruncate: %s, delaycompress: %s)", async (copies, delays) => {
    const { root, checkpoint, path, run, files, counts } = site();
    const log = path("app.log");
    const job = (ssc, landing) =>
      ssc.textFileStream(landing, { follow: true, glob: "app.log", settle: 0 }).saveAsTextFiles(join(root, "out/n"));
    function rotate() {
      for (const name of fs.readdirSync(path("")).sort().reverse().slice(0, -1))
        fs.renameSync(path(name), path(name.replace(/\d/, (number) => String(Number(number) + 1))));
      if (fs.existsSync(`${log}.2`)) compress(`${log}.2`);
      if (copies) fs.copyFileSync(log, `${log}.1`);
      else fs.renameSync(log, `${log}.1`);
      fs.writeFileSync(log, "");
      if (!delays) compress(`${log}.1`);
    }
    for (const generation of [1, 2, 3, 4]) {
      if (generation > 1) rotate();
      fs.appendFileSync(log, `generation ${generation}\n`.repeat(generation));
      await run(job, { keepHistory: "1d" });
    }
    const expected = fs.readdirSync(path("")).map((name, index) => [name, "read", 4 - index, 0]);
    expect((await counts()).sort()).toEqual(expected);

    fs.rmSync(`${log}.3.gz`);
    await run(job, { keepHistory: "1d" });
    expect((await counts()).sort()).toEqual(expected);
    await rewind(checkpoint, REWIND);
    await run(job, { keepHistory: "1d" });
    expect((await counts()).sort()).toEqual([...expected.slice(0, 3), ["app.log.3.gz", "set aside", 0, 0]]);
    expect((await files({ status: "set aside" }))[0].reason).toMatch(/^Batch \d+ was redone without it: .*no copy/);
  });

  sweep.each([["written"], ["planned"], ["deadLettersWritten"], ["committed"]])(
    "after a crash once the batch is %s",
    async (step) => {
      const { root, deliver, run, counts, batches } = site();
      const job = (ssc, landing) => ssc.jsonFileStream(landing).saveAsJsonFiles(join(root, "out/n"));
      deliver("a.json", '{"n":1}\n{"n":2}\n{broken\n');
      await expect(run(job, crashAfter(step))).rejects.toThrow("crash");
      expect(await counts()).toEqual([step === "committed" ? ["a.json", "read", 2, 1] : ["a.json", "waiting", 0, 0]]);
      await run(job);
      expect(await counts()).toEqual([["a.json", "read", 2, 1]]);
      const [batch, ...others] = await batches({ skipEmpty: true });
      expect([batch, others]).toMatchObject([{ status: "committed", recordsWritten: 2, badRecords: 1 }, []]);
      expect(outputLines(batch.outputs[0].directory)).toHaveLength(2);
      expect(outputLines(batch.deadLetters)).toHaveLength(1);
    },
  );

  sweep.each([[false], [true]])("after a rewind, with a file missing: %s", async (allowsMissingInput) => {
    const { root, checkpoint, deliver, path, run, files, counts, batches } = site();
    const jobWith = (options) => (ssc, landing) =>
      ssc.jsonFileStream(landing, options).saveAsJsonFiles(join(root, "out/n"));
    deliver("a.json", '{"n":0}\n{"n":2}\n');
    deliver("b.json", '{"n":0}\n{"n":3}\n{"n":4}\n');
    await run(jobWith({ validate: isPositive }), { keepHistory: "1d" });
    if (allowsMissingInput) fs.rmSync(path("a.json"));
    await rewind(checkpoint, { ...REWIND, allowsMissingInput });
    expect(await batches()).toMatchObject([{ status: "to redo", records: 3 }]);
    await run(jobWith({}), { keepHistory: "1d" });
    expect(await counts()).toEqual([
      allowsMissingInput ? ["a.json", "set aside", 0, 0] : ["a.json", "read", 2, 0],
      ["b.json", "read", 3, 0],
    ]);
    expect(await batches()).toMatchObject([{ status: "redone", badRecords: 0, deadLetters: null }]);
    const [{ missing }] = await batches();
    expect(missing).toEqual(allowsMissingInput ? [expect.stringMatching(/a\.json .* is gone/)] : []);
    const reasons = (await files({ status: "set aside" })).map(({ reason }) => reason);
    expect(reasons).toEqual(missing.map((sentence) => expect.stringContaining(sentence)));
  });
});

describe("a file's status", () => {
  test("only input waits, and not the stream's own files", async () => {
    const { landing, deliver, path, run, counts } = site();
    deliver("a.txt", "1\n");
    await run(
      (ssc) => ssc.textFileStream(landing, { recursive: true, glob: "{*.txt,part-*}" }).saveAsTextFiles(path("out/n")),
      { deadLetters: path("dead") },
    );
    for (const folder of ["eu", "dead", "_hidden"]) fs.mkdirSync(path(folder));
    for (const name of ["eu/b.txt", "c.csv", ".d.txt", "dead/e.txt", "_hidden/f.txt", "part-g.tmp"])
      deliver(name, "1\n");
    expect(await counts()).toEqual([
      ["a.txt", "read", 1, 0],
      ["eu/b.txt", "waiting", 0, 0],
    ]);
  });

  sweep.allButFirst([["keep"], ["delete"], ["archive"]])(
    "a name that is delivered twice has two receipts, with afterRead %s",
    async (fate) => {
      const { root, deliver, run, counts } = site();
      const job = textJob({ settle: 0, afterRead: fate === "archive" ? { archive: join(root, "done") } : fate });
      deliver("a", "1\n");
      await run(job);
      deliver("a", "2\n3\n");
      expect(await counts()).toEqual([
        ["a", "read", 1, 0],
        ["a", "waiting", 0, 0],
      ]);
      await run(job);
      expect(await counts()).toEqual([
        ["a", "read", 1, 0],
        ["a", "read", 2, 0],
      ]);
    },
  );

  sweep("a corrupt file is set aside until it is mended", async () => {
    const { deliver, path, run, files, counts, batches } = site();
    const whole = gzipSync(numbers(1000));
    deliver("a.gz", whole.subarray(0, -100));
    deliver("b", "1\n");
    await run(textJob({ settle: 0 }));
    const [{ setAside }] = await batches();
    expect(await files({ status: "set aside" })).toMatchObject([
      { name: "a.gz", records: 0, reason: setAside[0].reason },
    ]);
    fs.appendFileSync(path("a.gz"), whole.subarray(-100));
    expect(await counts({ search: "a.gz" })).toEqual([["a.gz", "waiting", 0, 0]]);
    await run(textJob({ settle: 0 }));
    expect(await files({ search: "a.gz" })).toMatchObject([{ status: "read", records: 1000, reason: undefined }]);
  });

  sweep("a delivery that is removed unread is set aside, and the one before it is still read", async () => {
    const { deliver, path, run, counts } = site();
    deliver("a", "1\n");
    await run(textJob());
    deliver("a", "2\n3\n");
    await expect(run(textJob(), crashAfter("planned"))).rejects.toThrow("crash");
    fs.rmSync(path("a"));
    const expected = [
      ["a", "read", 1, 0],
      ["a", "set aside", 0, 0],
    ];
    expect((await counts()).sort()).toEqual(expected);
    await run(textJob());
    expect(await counts()).toEqual(expected);
  });

  sweep("an empty file waits until a batch has run after it settled", async () => {
    const { deliver, run, counts } = site();
    deliver("empty", "");
    deliver("a", "1\n");
    await run(textJob());
    expect(await counts({ search: "empty" })).toEqual([["empty", "waiting", 0, 0]]);
    deliver("b", "1\n");
    await run(textJob(), { startTime: Date.now() + 3_600_000 });
    expect(await counts({ search: "empty" })).toEqual([["empty", "read", 0, 0]]);
  });

  sweep("an empty file keeps its row once afterRead has removed it", async () => {
    const { open, landing, deliver, counts } = site();
    const { ssc, advance } = open();
    textJob({ settle: 0, afterRead: "delete" })(ssc, landing);
    deliver("empty", "");
    await ssc.start();
    await advance(3000);
    expect(fs.readdirSync(landing)).toEqual([]);
    expect(await counts()).toEqual([["empty", "read", 0, 0]]);
  });

  test("what newFilesOnly skipped does not wait", async () => {
    const { deliver, run, files } = site();
    deliver("old", "1\n");
    await run(textJob({ newFilesOnly: true }));
    expect(await files()).toMatchObject([
      { name: "old", status: "set aside", records: 0, reason: expect.stringContaining("newFilesOnly") },
    ]);
  });

  sweep.each([["3s"], [0]])("with keepReceipts %s, an old file is read and has no counts", async (keepReceipts) => {
    const { open, landing, deliver, files } = site();
    const { ssc, advance } = open({ keepReceipts });
    textJob()(ssc, landing);
    deliver("a", "1\n");
    await ssc.start();
    await advance(10_000);
    expect(await files()).toMatchObject([{ name: "a", status: "read", records: null, badRecords: null }]);
  });
});

sweep("with a limit, old files are forgotten as they are read, unless they are searched for by name", async () => {
  const { checkpoint, deliver, run, files } = site();
  deliver("first", "1\n");
  await run(textJob({ afterRead: "delete", settle: 0 }));
  const view = await CheckpointView.open(checkpoint);
  const [[source, range]] = view.journal.batches[0].plan.ranges;
  const batches = Array.from({ length: 50 }, (_, batch) => {
    const rows = Array.from({ length: 1000 }, (_, at) => 1 + batch * 1000 + at).map((key) => [
      key,
      `${key}.txt`,
      ...range.files[0].slice(2),
    ]);
    const receipt = { inputs: [[source, 1000, { records: rows.map(() => 1) }]] };
    const plan = { timeMs: batch - 50, ranges: [[source, { ...range, files: rows }]], setAside: [] };
    return { plan, commit: { receipt } };
  });
  view.journal.batches.unshift(...batches);
  const longer = await CheckpointView.of(checkpoint, view.journal);
  const namesFor = async (query) => (await reportFiles(longer, query)).map(({ name }) => name);
  expect(await namesFor({ limit: 2 })).toEqual(["50000.txt", "first"]);
  expect(await namesFor({ search: "1.txt", limit: 2 })).toEqual(["1.txt"]);
  expect(await namesFor({})).toHaveLength(50_000 + (await files()).length);
});

test("a search shows the best matches only", async () => {
  const { deliver, path, run, files } = site();
  fs.mkdirSync(path("eu"));
  for (const name of ["a.csv", "data.csv", "eu/a.csv", "eu/b[1].txt"]) deliver(name, "1\n");
  await run(textJob({ recursive: true }));
  const found = async (search, limit?) => (await files({ search, limit })).map(({ name }) => name);
  expect(await found("a.csv")).toEqual(["a.csv"]);
  expect(await found(path("eu/a.csv"))).toEqual(["eu/a.csv"]);
  expect(await found("b[1].txt")).toEqual(["eu/b[1].txt"]);
  expect(await found("*.csv")).toEqual(["a.csv", "data.csv", "eu/a.csv"]);
  expect(await found("*.csv", 2)).toEqual(["data.csv", "eu/a.csv"]);
  expect(await found(path("eu/*.txt"))).toEqual(["eu/b[1].txt"]);
  expect(await found("eu/")).toEqual(["eu/a.csv", "eu/b[1].txt"]);
  expect(await found("DATA")).toEqual(["data.csv"]);
  expect(await found("landing")).toEqual([]);
});

describe("batches", () => {
  test("have their inputs and outputs, and an idle one has an empty receipt", async () => {
    const { open, checkpoint, landing, deliver, batches } = site();
    const { ssc, advance } = open();
    drain(ssc.textFileStream(landing, { name: "files" }).union(ssc.queueStream([["x", "y", "z"]])));
    deliver("a", "1\n2\n");
    await ssc.start();
    await advance(4000);
    const [first, ...idle] = await batches();
    expect(first).toMatchObject({
      time: 1000,
      status: "committed",
      records: 5,
      inputs: [
        { source: "files", records: 2, files: [{ name: "a", start: 0, end: 4, records: 2, badRecords: 0 }] },
        { records: 3, offsets: expect.anything() },
      ],
      outputs: [{ name: expect.stringContaining("foreachRDD"), records: 0 }],
    });
    expect(idle.map(({ records }) => records)).toEqual([0, 0, 0]);
    expect((await CheckpointView.open(checkpoint)).journal.batches.at(-1).commit.receipt).toEqual({});

    const times = async (query) => (await batches(query)).map(({ time }) => time);
    expect(await times({ limit: 2 })).toEqual([3000, 4000]);
    expect(await times({ sinceMs: 2000, untilMs: 3000 })).toEqual([2000, 3000]);
    expect(await times({ skipEmpty: true, limit: 2 })).toEqual([1000]);
  });

  test("the one that stopped the stream has its error, until it has run", async () => {
    const { deliver, run, files, batches } = site();
    deliver("a", "1\n");
    const failing = (ssc, landing) => drain(ssc.textFileStream(landing).map(() => JSON.parse("oops")));
    await expect(run(failing)).rejects.toThrow("oops");
    expect(await batches()).toMatchObject([
      { status: "failed", error: expect.stringContaining("oops"), records: null, inputs: [{ files: [{ name: "a" }] }] },
    ]);
    expect(await files()).toMatchObject([{ name: "a", status: "waiting", batches: [] }]);
    await run(textJob());
    expect(await batches()).toMatchObject([{ status: "committed", error: undefined, records: 1 }]);
  });
});

sweep.each([["1"], ["2"]])("a checkpoint of format %s has receipts once it has resumed", async (version) => {
  const root = tempDir();
  fs.cpSync(join(projectRoot, "test/streaming/stored", version), root, { recursive: true });
  const { deliver, run, files, batches } = site(root);
  const before = await files();
  expect(before.length).toBeGreaterThan(0);
  expect(before.filter(({ records }) => records > 0)).toEqual([]);
  expect((await batches()).at(-1)).toMatchObject({ time: 3000, status: "planned" });

  deliver("new.txt", "mill 100\nrace 101\n");
  await run((ssc) => Object.values(storedJob(ssc, root).streams).forEach(drain), { startTime: 3000 });
  const after = await files();
  expect(after.map(({ name, status }) => [name, status]).sort()).toEqual(
    fs.readdirSync(join(root, "landing")).map((name) => [name, "read"]),
  );
  expect(after.find(({ name }) => name === "new.txt")).toMatchObject({ records: 2, badRecords: 0 });
  const old = after.find(({ name }) => name === "a.txt");
  expect(old).toMatchObject(version === "1" ? { records: null } : { countedFromByte: expect.any(Number) });
  for (const { records } of await batches({ sinceMs: 3000 })) expect(records).toEqual(expect.any(Number));
});
