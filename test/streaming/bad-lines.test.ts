import { closeSync, openSync, writeSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "@jest/globals";
import { tempDir } from "../support/files.js";
import { sweep } from "../support/sweep.js";
import { streamIn } from "./support.js";

/** Follows a log whose writer keeps it open. Each part is one write, and a batch or two follow it. */
async function follow(kind, parts, options = {}) {
  const { ssc, landing, advance, letters } = streamIn(tempDir());
  const records = [];
  ssc[`${kind}FileStream`](landing, { follow: true, settle: "1h", ...options }).foreachRDD(async (rdd) =>
    records.push(...(await rdd.collect())),
  );
  const log = openSync(join(landing, "app.log"), "a");
  await ssc.start();
  for (const part of parts) {
    if (typeof part === "number") await advance(part);
    else writeSync(log, part);
    await advance(2000);
  }
  const bad = letters().map(({ origin, text }) => [Number(origin.split(":").at(-1)), text]);
  const result = { records: [...records], bad: bad.sort((a, b) => a[0] - b[0]).map(([, text]) => text) };
  await ssc.stop();
  closeSync(log);
  return result;
}

/** The same log written at once, a line at a time, and at once but taken a record at a time. */
async function expectHoweverCut(kind, text, expected, options = {}) {
  const lines = text.split(/(?<=\n)/);
  expect(await follow(kind, [text], options)).toEqual(expected);
  expect(await follow(kind, lines, options)).toEqual(expected);
  expect(await follow(kind, [text, lines.length * 1000], { ...options, maxRate: 1 })).toEqual(expected);
}

const linesOf = (lines) => lines.map((line) => `${line}\n`).join("");

describe("a followed JSON log", () => {
  const records = [{ n: 0 }, { n: 1 }];
  const pretty = (value) => `${JSON.stringify(value, null, 2)}\n`;

  sweep.allButFirst([
    [["Kiln service starting"]],
    [["=====", " Kiln 2.1", "====="]],
    [["[2024-03-01 12:00:00,123] INFO starting", "[4120] ready"]],
    [["[2024-03-01]", "{kiln} starting"]],
    [["["]],
    [["{"]],
    [['[{"n":']],
    [['{"n":5,"noKiln service starting']],
  ])("loses only its banner: %j", async (banner) => {
    const text = linesOf([...banner, '{"n":0}', '{"n":1}', '{"n":2}']);
    await expectHoweverCut("json", text, { records: [...records, { n: 2 }], bad: banner });
  });

  test("of pretty objects is read as they appear, past a banner and a crash", async () => {
    const half = '{\n  "inner": [\n    {\n      "n": 9\n    },\n    "cuKiln starting';
    const text = `Kiln starting\n${pretty({ n: 0 })}${half}\n${pretty({ n: 1 })}`;
    await expectHoweverCut("json", text, { records, bad: ["Kiln starting", half] });
  });

  test("goes on below settings that were printed as an array", async () => {
    await expectHoweverCut("json", '[\n  "-v"\n]\n{"n":0}\n{"n":1}\n', { records, bad: ["[", '"-v"', "]"] });
  });

  test("whose records are arrays has each as one record", async () => {
    await expectHoweverCut("json", "[1,2]\n[3,4]\n", {
      records: [
        [1, 2],
        [3, 4],
      ],
      bad: [],
    });
  });
});

describe("a followed CSV log", () => {
  const rows = (count) => Array.from({ length: count }, (_, n) => ({ id: `${n}`, note: "fine" }));
  const textOf = (count, delimiter = ",") => linesOf(rows(count).map(({ id, note }) => id + delimiter + note));

  sweep.allButFirst([['7,"cut sho'], ['"7,cut'], ['7,"'], ['7,"a"b'], ['7,"a ""b""']])(
    "loses only the line %s",
    async (line) => {
      await expectHoweverCut("csv", `id,note\n${line}\n${textOf(8)}`, { records: rows(8), bad: [line] });
    },
  );

  test("with another quote and delimiter does too", async () => {
    const expected = { records: rows(8), bad: ["7x'cut"] };
    await expectHoweverCut("csv", `idxnote\n7x'cut\n${textOf(8, "x")}`, expected, { quote: "'", delimiter: "x" });
  });

  test("is not held back by a quote inside a field", async () => {
    const records = [{ id: "7", note: 'he said "hi' }, ...rows(1)];
    await expectHoweverCut("csv", `id,note\n7,he said "hi\n${textOf(1)}`, { records, bad: [] });
  });

  test("gives up a quote as soon as a later one shows it to be broken", async () => {
    await expectHoweverCut("csv", 'id,note\n7,"cut\n0,"fine"\n', { records: rows(1), bad: ['7,"cut'] });
  });

  test("keeps the rows between two stray quotes that make no row", async () => {
    const records = [...rows(1), { id: "8", note: 'disk 5"' }];
    await expectHoweverCut("csv", `id,note\n"7,cut\n${textOf(1)}8,disk 5"\n`, { records, bad: ['"7,cut'] });
  });

  test("gives up a quote with few rows below it when the log is quiet", async () => {
    const text = `id,note\n7,"cut\n${textOf(1)}`;
    expect(await follow("csv", [text], { settle: "30s" })).toEqual({ records: [], bad: [] });
    expect(await follow("csv", [text, 30_000], { settle: "30s" })).toEqual({ records: rows(1), bad: ['7,"cut'] });
  });

  test("keeps a quoted field whose lines look like rows", async () => {
    const note = `list\n${textOf(3)}end`;
    await expectHoweverCut("csv", `id,note\n7,"${note}"\n`, { records: [{ id: "7", note }], bad: [] });
    const long = textOf(30);
    const parts = [`id,note\n7,"${long.slice(0, -3)}`, `${long.slice(-3)}"\n`];
    expect(await follow("csv", parts)).toEqual({ records: [{ id: "7", note: long }], bad: [] });
  });

  test.each([
    [["Kiln service starting on port 7001"]],
    [["*****", "Kiln service", "Version 2.1", "(c) The works", "*****", "pid 4120", "Please wait"]],
    [["Kiln service, by the works"]],
    [["[2024-03-01 12:00:00,123] one", "[2024-03-01 12:00:00,124] two"]],
    [['"Kiln service', "a|b c|d"]],
  ])("loses only the banner above its header: %j", async (banner) => {
    await expectHoweverCut("csv", linesOf([...banner, "id,note"]) + textOf(2), { records: rows(2), bad: banner });
  });

  test("loses only what a restart writes", async () => {
    const bad = ["9,haKiln, starting, up", "id,note"];
    const records = [...rows(1), ...rows(1)];
    await expectHoweverCut("csv", `id,note\n${textOf(1)}${linesOf(bad)}${textOf(1)}`, { records, bad });
  });

  test.each([
    ["Order id;Full name\noops\n1;Ann Lee\n", [{ "Order id": "1", "Full name": "Ann Lee" }], ["oops"]],
    [
      "Order id,Full name,City\n1,A\n2,B\n3,Cy,Oslo\n",
      [{ "Order id": "3", "Full name": "Cy", City: "Oslo" }],
      ["1,A", "2,B"],
    ],
    ["first name, city\nAnn, Oslo\n", [{ "first name": "Ann", city: "Oslo" }], []],
    [",size\n0,4\n", [{ _c0: "0", size: "4" }], []],
    ["name\nAnn\nBo,Jr\nCy\n", [{ name: "Ann" }, { name: "Cy" }], ["Bo,Jr"]],
    ["Net price (EUR)\n1.5\n", [{ "Net price (EUR)": "1.5" }], []],
  ])("does not take its header for a banner: %j", async (text, records, bad) => {
    await expectHoweverCut("csv", text, { records, bad });
  });
});
