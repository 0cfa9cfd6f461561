import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, expect, test } from "@jest/globals";
import fc from "fast-check";
import { Context } from "../../dist/src/index.js";
import { container, long } from "../formats/avro-files.js";
import { tempDir } from "../support/files.js";
import { sweep } from "../support/sweep.js";

const sc = new Context({ master: "local[1]", logLevel: "error" });
const plain = new Context({ master: "local[1]", logLevel: "error", optimize: false });
afterAll(() => Promise.all([sc.stop(), plain.stop()]));

const NOTE = "finds no offsets";
const withOrigin = true;

function folderOf(contents) {
  const folder = tempDir();
  contents.forEach((content, index) => writeFileSync(join(folder, `part ${index}`), content));
  return folder;
}

const linesOf = (lines) => lines.map((line) => `${line}\n`).join("");
const FORMATS = {
  textFile: linesOf,
  csvFile: (words) => linesOf(["n,word", ...words.map((word, n) => (word ? `${n},"${word}"` : "bad"))]),
  jsonFile: (words) => linesOf(words.map((word, n) => (word ? JSON.stringify({ n, word }) : "bad"))),
  avroFile: (words) => container("long", [[words.length, Buffer.concat(words.map(({ length }) => long(length)))]]),
};

const SHARING = [
  (all) => all.map(({ value, origin }) => [origin.name, origin.path, origin.modified, value]),
  (all) => all.filter((r) => r.origin.name.endsWith("1")).map((r) => r.value),
  (all) => all.map(({ origin: { name } }) => [name, 1]).reduceByKey((a, b) => a + b, 1),
  (all) => all.map((r) => ({ from: r.origin })).map(({ from }) => from.name),
];
const NOT_SHARING = [
  (all) => all,
  (all) => all.map(({ origin }) => origin.offset),
  (all) => all.map(({ origin }) => "offset" in origin),
  (all) => all.map(({ origin }) => ({ ...origin })),
  (all) => all.map(({ origin }) => Object.keys(origin)),
  (all) => all.map(({ origin }) => origin[["offset"].join()]),
  (all) => all.map(({ origin }) => (origin.name += "!")),
  (all) => all.map(({ origin }) => origin.modified++),
  (all) =>
    all
      .keyBy((r) => r.origin.name)
      .groupByKey(1)
      .mapValues((group) => group[0].origin === group[1]?.origin),
];
const LINE_JOBS = [
  (all) => all.filter(({ value }) => value.includes("Lord")).map(({ value, origin }) => origin.name + value),
  (all) => all.flatMap(({ value }) => value.split(" ")),
  (all) => all.flatMap((r) => r.value.split(" ").map((word) => r.origin.name + word)),
];

const lines = folderOf(["a\nb\n"]);

test("origins are shared only where no step can tell, and never with optimize: false", () => {
  const isShared = (context) => (job) => job(context.textFile(lines, { withOrigin })).toDebugString().includes(NOTE);
  expect([...SHARING, ...LINE_JOBS].filter((job) => !isShared(sc)(job))).toEqual([]);
  expect(NOT_SHARING.filter(isShared(sc))).toEqual([]);
  expect(SHARING.filter(isShared(plain))).toEqual([]);
});

sweep.scaled("generated files give what they give with optimize: false", { quick: 1, full: 4 }, async (numRuns) => {
  const word = fc.constantFrom("", "the Lord said", "a man, of no name", "東京", "café au lait");
  const files = fc.array(fc.array(word, { minLength: 1, maxLength: 400, size: "max" }), { minLength: 2, maxLength: 3 });
  for (const wordsOfFiles of fc.sample(files, { seed: 7, numRuns })) {
    for (const [reader, contentOf] of Object.entries(FORMATS)) {
      const folder = folderOf(wordsOfFiles.map((words) => contentOf(["first", ...words])));
      const options = reader === "avroFile" ? { withOrigin } : { withOrigin, onBadRecord: "skip" };
      const jobs = [...SHARING, ...(numRuns > 1 ? NOT_SHARING : []), ...(reader === "textFile" ? LINE_JOBS : [])];
      for (const job of jobs) {
        const resultIn = async (context) => JSON.stringify(await job(context[reader](folder, 1, options)).collect());
        expect(await resultIn(sc)).toBe(await resultIn(plain));
      }
    }
  }
});

sweep("an error shows the offset all the same", async () => {
  const failing = sc.textFile(lines, 1, { withOrigin }).map(({ value }) => value === "b" && BigInt(value));
  expect(failing.toDebugString()).toContain(NOTE);
  await expect(failing.collect()).rejects.toThrow("offset: 2");
});
