// `withOrigin` through the public methods, on real workers.
import fs from "node:fs";
import { dirname, join } from "node:path";
import { gzipSync } from "node:zlib";
import { describe, expect, test } from "@jest/globals";
import { container, long } from "../formats/avro-files.js";
import { tempDir } from "../support/files.js";
import { sweep } from "../support/sweep.js";
import { crashAfter, gather, recordsOf, sc, sorted, streamIn } from "./support.js";

const withOrigin = true;
const MODIFIED = 1_700_000_000_250;
const Counted = { "~standard": { version: 1, vendor: "test", validate: ({ n }) => ({ value: { n: Number(n) } }) } };
const MESSAGE = "From: a@example.com\nSubject: hi\n\nbody\n";
const FRAME = `From a@example.com Mon Jan  1 00:00:00 2024\n${MESSAGE}\n`;

function write(root, name, content) {
  const path = join(root, name);
  fs.mkdirSync(dirname(path), { recursive: true });
  fs.writeFileSync(path, content);
  fs.utimesSync(path, new Date(MODIFIED), new Date(MODIFIED));
  return path;
}

const originIn = (root, name, offset) => ({ path: join(root, name), name, offset, modified: MODIFIED });

const READERS = [
  [
    "textFile",
    "textFileStream",
    "a\nb\n",
    {},
    [
      ["a", 0],
      ["b", 2],
    ],
  ],
  ["csvFile", "csvFileStream", "n\n7\n", { schema: { n: "number" } }, [[{ n: 7 }, 2]]],
  ["jsonFile", "jsonFileStream", '[{"n":"7"}]', { validate: Counted }, [[{ n: 7 }, 1]]],
  ["avroFile", "avroFileStream", container("long", [[1, long(7)]]), {}, [[7, container("long", []).length]]],
  ["mailFile", "mailStream", MESSAGE, { fields: ["subject"] }, [[{ subject: "hi" }, 0]]],
  [
    "mailFile",
    "mailStream",
    gzipSync(FRAME + FRAME),
    { fields: ["subject"] },
    [
      [{ subject: "hi" }, 0],
      [{ subject: "hi" }, FRAME.length],
    ],
  ],
];

sweep.allButFirst(READERS)("%s and %s give the same origins", async (reader, stream, content, options, placed) => {
  const { ssc, landing } = streamIn(tempDir());
  write(landing, "acme/in", content);
  const expected = placed.map(([value, offset]) => ({ value, origin: originIn(landing, "acme/in", offset) }));
  expect(await sc[reader](landing, { ...options, withOrigin }).collect()).toEqual(expected);
  const batches = gather(ssc[stream](landing, { ...options, withOrigin, recursive: true }));
  await ssc.runOnce();
  expect(recordsOf(batches)).toEqual(expected);
});

test("a name begins below the part of the path that has no wildcard", async () => {
  const root = tempDir();
  const [a, b] = ["x/a.txt", "y/b.txt"].map((name) => write(root, name, "line"));
  const namesIn = (path) =>
    sc
      .wholeTextFiles(path, { withOrigin })
      .map(({ origin }) => origin.name)
      .collect();
  expect(await namesIn(`${root}/*/a.txt`)).toEqual(["x/a.txt"]);
  expect(await namesIn(`${root}/{x,y}`)).toEqual(["x/a.txt", "y/b.txt"]);
  expect(await namesIn(`${a},${dirname(b)}/`)).toEqual(["a.txt", "b.txt"]);
});

test("the option is checked", async () => {
  const path = write(tempDir(), "a.txt", "a");
  expect(await sc.textFile(path, { withOrigin: false }).collect()).toEqual(["a"]);
  expect(() => sc.csvFile(path, { withOrigin: "yes" })).toThrow("csvFile's withOrigin must be true or false");
  expect(() => streamIn(tempDir()).ssc.mailStream(path, { withOrigins: true })).toThrow(/withOrigin\b/);
});

describe("a batch that is repeated has the same origins", () => {
  const rotate = (path) => {
    fs.writeFileSync(`${path}.1.gz`, gzipSync(fs.readFileSync(path)));
    fs.truncateSync(path);
  };
  sweep.allButFirst([
    ["renamed", {}, (path) => fs.renameSync(path, join(dirname(path), "other.log"))],
    ["appended to", {}, (path) => fs.appendFileSync(path, "c\n")],
    ["touched", {}, (path) => fs.utimesSync(path, new Date(), new Date())],
    ["rotated", { follow: true }, (path) => fs.renameSync(path, `${path}.1`)],
    ["compressed and truncated", { follow: true }, rotate],
  ])("after its file was %s", async (_change, options, change) => {
    const root = tempDir();
    const path = write(root, "landing/app.log", "a\nb\n");
    async function run(settings = {}) {
      const { ssc, landing } = streamIn(root, { checkpoint: join(root, "state"), ...settings });
      const batches = gather(ssc.textFileStream(landing, { ...options, glob: "*.log", withOrigin }));
      await ssc.runOnce();
      return batches[0][1];
    }
    await expect(run(crashAfter("planned"))).rejects.toThrow("crash");
    change(path);
    expect(await run()).toEqual([
      { value: "a", origin: originIn(dirname(path), "app.log", 0) },
      { value: "b", origin: originIn(dirname(path), "app.log", 2) },
    ]);
  });

  test("after its file was renamed while it ran", async () => {
    const { ssc, landing } = streamIn(tempDir());
    const path = write(landing, "a.txt", "a\n");
    const seen = [];
    ssc.textFileStream(landing, { withOrigin }).foreachRDD(async (rdd) => {
      if (fs.existsSync(path)) fs.renameSync(path, join(landing, "b.txt"));
      seen.push(...(await rdd.collect()));
    });
    await ssc.runOnce();
    expect(seen).toEqual([{ value: "a", origin: originIn(landing, "a.txt", 0) }]);
  });
});

sweep.each(["a", "w"])("a truncated CSV log that is open with %s has the offsets of the file itself", async (flags) => {
  const root = tempDir();
  const path = write(root, "landing/app.log", "");
  const writer = fs.openSync(path, flags);
  async function offsetsAfter(text) {
    fs.writeSync(writer, text);
    const { ssc, landing } = streamIn(root, { checkpoint: join(root, "state") });
    const batches = gather(ssc.csvFileStream(landing, { follow: true, glob: "*.log", withOrigin }));
    await ssc.runOnce();
    return recordsOf(batches).map(({ origin }) => origin.offset);
  }
  expect(await offsetsAfter("id,note\n1,a\n")).toEqual([8]);
  fs.copyFileSync(path, `${path}.1`);
  fs.truncateSync(path);
  expect(await offsetsAfter("2,b\n")).toEqual([fs.readFileSync(path).indexOf("2,b")]);
  expect(await offsetsAfter("3,c\n")).toEqual([fs.readFileSync(path).indexOf("3,c")]);
  fs.closeSync(writer);
});

sweep.each([
  ["csvFileStream", "n\n1\n2\n", { schema: { n: "integer" } }],
  ["jsonFileStream", '{"n":1}\n{"n":2}\n', {}],
])("a query on %s has the columns value and origin", async (method, content, options) => {
  const { ssc, landing } = streamIn(tempDir());
  write(landing, "in", content);
  const query = "SELECT origin.name AS name, sum(value.n) AS n, max(origin.modified) AS modified FROM batch GROUP BY 1";
  const batches = gather(ssc[method](landing, { ...options, withOrigin }).sql(query));
  await ssc.runOnce();
  expect(recordsOf(batches)).toEqual([{ name: "in", n: 3, modified: MODIFIED }]);
});

describe("the fast ways", () => {
  const count = 3000;
  const root = tempDir();
  const textOf = (lineOf) => Array.from({ length: count }, (_, n) => `${lineOf(n)}\n`).join("");
  const text = write(
    root,
    "a.txt",
    textOf((n) => `${n % 100 === 1 ? "the Lord é" : "a man of no name"} said so, ${n % 7} times over`),
  );
  const json = write(
    root,
    "a.json",
    textOf((n) => JSON.stringify({ n, kind: n % 9 ? "a" : "b", note: "é" })),
  );
  const lines = () => sc.textFile(text, 2, { withOrigin });
  const values = () => sc.jsonFile(json, 2, { withOrigin });

  sweep.allButFirst(
    [
      [lines, "searches bytes", (all) => all.filter(({ value }) => value.includes("Lord"))],
      [lines, "searches bytes", (all) => all.filter((r) => r.value.includes("Lord") && r.origin.offset > 500)],
      [lines, "splits over bytes", (all) => all.flatMap(({ value: line }) => line.split(" "))],
      [
        lines,
        "splits over bytes",
        (all) => all.flatMap((r) => r.value.split(" ").map((word) => word + r.origin.offset)),
      ],
      [lines, "splits over bytes", (all) => all.filter((r) => r.origin.offset % 2).flatMap((r) => r.value.split(" "))],
      [
        values,
        "reads only kind, n",
        (all) => all.filter((r) => r.value.kind === "b").map((r) => [r.value.n, r.origin]),
      ],
      [values, "reads no field", (all) => all.map(({ origin }) => origin.offset)],
    ].map(([open, note, job]) => [note, open, job]),
  )("a job that %s gives what an array does", async (note, open, job) => {
    expect(job(open()).toDebugString()).toContain(note);
    expect(JSON.stringify(await job(open()).collect())).toBe(JSON.stringify(job(await open().collect())));
  });

  test.each([
    (all) => all.filter((r) => (r.value += "Lord") && r.value.includes("Lord")),
    (all) => all.filter(({ value, ...rest }) => value.includes("Lord") || rest),
    (all) => all.flatMap((r) => r.value.split(" ").map(() => r)),
    (all) => all.flatMap((r) => r.split(" ")),
    (all) => all.union(sc.textFile(text)).filter((r) => r.includes("Lord")),
  ])("leave alone %s", (job) => {
    expect(job(lines()).toDebugString()).not.toContain("bytes");
  });

  test("a search counts each line once", async () => {
    const { ssc, completed } = streamIn(tempDir());
    const lords = ssc.textFileStream(`${root}/*.txt`, { withOrigin }).filter(({ value }) => value.includes("Lord"));
    const batches = gather(lords);
    await ssc.runOnce();
    expect(recordsOf(batches)).toEqual(sorted((await lines().collect()).filter(({ value }) => value.includes("Lord"))));
    expect(completed()).toMatchObject([{ numRecords: count }]);
  });
});
