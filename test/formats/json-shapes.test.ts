import { isDeepStrictEqual, inspect } from "node:util";
import { gzipSync } from "node:zlib";
import { expect, test } from "@jest/globals";
import fc from "fast-check";
import { jsonFormat, type JsonOptions } from "../../src/formats/index.js";
import { json } from "../../src/formats/json/index.js";
import { withShapeParser } from "../../src/task/json-step.js";
import { sweep } from "../support/sweep.js";
import { fileWith, read } from "./reading.js";

const formatOf = (options: JsonOptions = {}, more = {}) => ({
  ...jsonFormat("jsonFile", { onBadRecord: "skip", ...options }),
  ...more,
});

/** It shows the order of keys, -0, bigints and prototypes. */
const shown = (value: unknown) => inspect(value, { depth: null, maxArrayLength: null, maxStringLength: null });

function expectSame(fast: unknown[], plain: unknown[]) {
  expect(fast.length).toBe(plain.length);
  const keysOf = (value) => JSON.stringify(value, (_, item) => (typeof item === "bigint" ? 0 : item));
  const at = fast.findIndex(
    (each, index) => !isDeepStrictEqual(each, plain[index]) || keysOf(each) !== keysOf(plain[index]),
  );
  if (at >= 0) throw new Error(`Record ${at} is ${shown(fast[at])}, and not ${shown(plain[at])}.`);
}

/** Also counts the texts of objects that went to JSON.parse. */
async function countingParses<Result>(run: () => Promise<Result>) {
  const parse = JSON.parse;
  let parses = 0;
  JSON.parse = (text, reviver) => ((parses += Number(text[0] === "{")), parse(text, reviver));
  try {
    return { ...(await run()), parses };
  } finally {
    JSON.parse = parse;
  }
}

/** Reads both ways, expects the same, and gives what the fast way read. */
async function readBothWays(content: string | Buffer, options?: JsonOptions, more = {}, partitions = 1) {
  const path = fileWith(content);
  const plain = await read(path, formatOf(options, more), partitions);
  const fast = await countingParses(() => read(path, formatOf(options, { ...more, optimize: true }), partitions));
  const fields: string[] | undefined = more["fields"];
  const inUse = (record) =>
    fields && record?.constructor === Object
      ? Object.fromEntries(Object.entries(record).filter(([key]) => fields.includes(key)))
      : record;
  expectSame(fast.records.map(inUse), plain.records.map(inUse));
  expect([fast.bad, fast.warnings, fast.bytes]).toEqual([plain.bad, plain.warnings, plain.bytes]);
  return fast;
}

const NUMBERS = (
  "0 -0 -0.0 7 -12 2147483648 0.1 19.99 100.50 1e3 1E+2 -2.5e-3 1e400 -1e-400 999999999999999 0.00000000000001 " +
  "9007199254740991 9007199254740993 -12345678901234567890 0.30000000000000004 9007199254740993.0 1234567.89012345"
).split(" ");
const STRINGS = [
  ...[
    "",
    "a",
    "ab",
    "abc",
    "abcd",
    "xabcd",
    "paid",
    "São Paulo",
    "東京",
    "😀",
    "\u2028",
    "\ufffd",
    "\x7f",
    "1".repeat(20),
  ],
  ...String.raw`\" \\ \/ \b\f\n\r\t \u00e9 \u00C9x \ud83d\ude00 \ud83d \u0000 é\\n NaN },{ a\":\"b`.split(" "),
  ...["é".repeat(14), "é".repeat(30), "x".repeat(60), "x".repeat(61), `${"ü".repeat(40)}\\n\\\\`],
].map((text) => `"${text}"`);
const KEYS = [
  ...["id", "i", "", "name", "name2", "prénom", "pr\\u00e9nom", "0", "17", "a b", "length", "field", "😀", "\\ud83d"],
  ...String.raw`a\"b \\ \n */ \"];throw(1);//`.split(" "),
  "${x}`",
].map((key) => `"${key}"`);
const ODD_KEYS = ['"__proto__"', '"toString"', '"\\u0069d"', `"${"k".repeat(200)}"`];
const DAMAGE = [
  ...String.raw`" \ \u12 \x , : { } [ ] - + . e 0 01 1. tru nul NaN -Infinity é`.split(" "),
  ...["", " ", "   ", "\t", "\n", "\r", "\0", "\ufeff", "\n\n  "],
];

/** Lines of a few alternating shapes, with keys that are sometimes missing, moved or repeated, or of another type. */
function linesFrom(seed: number, count: number, oddShare: number): string[] {
  const numbers = fc.sample(fc.noBias(fc.nat(2 ** 30)), { seed, numRuns: 4001 });
  let drawn = 0;
  const below = (bound: number) => (numbers[drawn % 4001] + Math.floor(drawn++ / 4001)) % bound;
  const pick = <Item>(items: Item[]) => items[below(items.length)];
  const isOdd = () => below(1000) < oddShare * 1000;
  const space = pick(["", " "]);
  const scalars = [
    () => pick(NUMBERS),
    () => `${below(2 ** 30)}${pick(["", `.${below(1e5)}`])}`,
    () => pick(STRINGS),
    () =>
      `"${below(5000)
        .toString(36)
        .repeat(1 + below(6))}"`,
    () => pick(["true", "false", "null"]),
  ];
  function valueMaker(depth: number): () => string {
    const kind = below(depth < 4 ? 8 : 5);
    if (kind < 5) return scalars[kind];
    if (kind === 5) return objectMaker(depth + 1);
    const item = valueMaker(depth + 1);
    return () => `[${Array.from({ length: below(4) }, item).join(`,${space}`)}]`;
  }
  function objectMaker(depth: number): () => string {
    const members = Array.from({ length: below(7) }, () => ({ key: pick(KEYS), value: valueMaker(depth) }));
    return () => {
      const texts = members
        .filter(() => below(10) > 0)
        .map(({ key, value }) => {
          const text = isOdd() ? valueMaker(depth)() : below(10) === 0 ? "null" : value();
          return `${isOdd() && below(4) === 0 ? pick(ODD_KEYS) : key}:${space}${text}`;
        });
      return `{${(below(10) === 0 ? texts.reverse() : texts).join(`,${space}`)}}`;
    };
  }
  const shapes = Array.from({ length: 1 + below(3) }, () => objectMaker(1));
  return Array.from({ length: count }, () => {
    const line = pick(shapes)();
    if (!isOdd() && !isOdd()) return line;
    const at = below(line.length + 1);
    return line.slice(0, at) + pick(DAMAGE) + (below(8) === 0 ? "" : line.slice(at + below(2)));
  });
}

const files = fc.record({
  seed: fc.noShrink(fc.integer()),
  lineEnd: fc.constantFrom("\n", "\r\n", "\r", " \n", "\n\n"),
  fields: fc.option(fc.subarray(["id", "i", "", "name", "prénom", "0", "length", "absent"]), { nil: undefined }),
  partitions: fc.integer({ min: 1, max: 3 }),
});

sweep.scaled("sound lines give the plain way's records, mostly by shape", { quick: 5, full: 150 }, (numRuns) =>
  fc.assert(
    fc.asyncProperty(files, async ({ seed, lineEnd, fields, partitions }) => {
      // A depth of its own keeps each file from the shapes of the others.
      const options = { maxDepth: 100 + (seed >>> 8) };
      const { parses, bad } = await readBothWays(
        linesFrom(seed, 3000, 0).join(lineEnd),
        options,
        { fields },
        partitions,
      );
      expect(bad).toEqual([]);
      // A line that is learnt from is parsed twice.
      expect(parses).toBeLessThan(2000);
    }),
    { seed: 17, numRuns },
  ),
);

sweep.scaled("damaged lines give the plain way's records and bad records", { quick: 8, full: 400 }, (numRuns) => {
  const limits = fc.record({ maxDepth: fc.constantFrom(256, 256, 1, 2, 3), maxRecordSize: fc.constantFrom(1e6, 150) });
  return fc.assert(
    fc.asyncProperty(files, limits, fc.boolean(), async (file, options, keepsDeepValues) => {
      const text = linesFrom(file.seed, 1000, 0.04).join(file.lineEnd);
      const more = { fields: file.fields, keepsDeepValues };
      await readBothWays(text, { ...options, layout: "lines" }, more, file.partitions);
    }),
    { seed: 17, numRuns },
  );
});

const orders = (count: number, from = 0) =>
  Array.from({ length: count }, (_, id) => `{"order":${from + id},"city":"Zürich","items":[{"sku":"a"}]}\n`).join("");

sweep.scaled(
  "every change of one character is judged alike, in a field that is made or not",
  { quick: 4, full: DAMAGE.length },
  async (size) => {
    const line = String.raw`{"s": "a\u00e9\n", "n": -10.5e+3, "o": {"t": true, "l": [0, null]}, "any": [{"f": false}]}`;
    const changed = DAMAGE.slice(0, size).flatMap((damage) =>
      [...line].flatMap((_, at) => [0, 1].map((cut) => line.slice(0, at) + damage + line.slice(at + cut))),
    );
    const sound = `${line.replace('[{"f": false}]', "null")}\n`;
    const text = sound.repeat(100) + changed.map((each) => `${each}\n${sound.repeat(3)}`).join("");
    for (const fields of [undefined, []]) await readBothWays(text, {}, { fields });
  },
);

test("only the fields in use are made, and a later file needs no learning", async () => {
  const more = { fields: ["city"] };
  await readBothWays(orders(200), {}, more);
  const { records, parses } = await readBothWays(orders(10), {}, more);
  expect(records.slice(1)).toEqual(Array(9).fill({ city: "Zürich" }));
  expect(parses).toBeLessThan(5);
});

test("a key that appears late is learnt", async () => {
  const { parses } = await readBothWays(orders(500) + orders(3000).replaceAll('"city"', '"late":1,"city"'));
  expect(parses).toBeLessThan(700);
});

test("a file with no common shape is given up, and objects whose keys are data are not", async () => {
  const lines = (lineAt) => Array.from({ length: 3000 }, (_, at) => lineAt(at)).join("\n");
  expect((await readBothWays(lines((at) => `{"key${at}":1}`))).parses).toBeLessThan(3400);
  expect((await readBothWays(lines((at) => `{"tab":\t${at}}`))).parses).toBeLessThan(3400);
  const sparse = (at) =>
    `{${[..."abcdefghijkl"].flatMap((key, bit) => (((at * 997) >> bit) & 1 ? [`"${key}${key}":1`] : []))}}`;
  expect((await readBothWays(lines(sparse))).parses).toBeGreaterThan(3000);
  expect((await readBothWays(lines(sparse), {}, { fields: ["aa"] })).parses).toBeLessThan(500);
  const { records } = await readBothWays(
    lines((at) => `{"n":1,"tags":{"key${at}":1}}`),
    {},
    { fields: ["n"] },
  );
  expect(records.at(-2)).toEqual({ n: 1 });
});

test("other encodings, compression and long lines are read alike", async () => {
  const text = `${orders(1500)}{"order":0,"city":"${"é".repeat(200_000)}"}\n${orders(1500)}`;
  for (const content of [gzipSync(text), Buffer.from(`\ufeff${text}`, "utf16le"), `\ufeff${text}`]) {
    expect((await readBothWays(content)).parses).toBeLessThan(1500);
  }
  const { warnings } = await readBothWays(Buffer.concat([Buffer.from(text), Buffer.from(orders(9), "latin1")]));
  expect(warnings).toHaveLength(1);
});

test("the elements of an array are read by shape too", async () => {
  const elements = [...orders(1000).trim().split("\n"), ...linesFrom(3, 300, 0), '{"order":1,}', '{"order":\n1}'];
  const { records, bad } = await readBothWays(`[${elements.join(", ")}]`, {}, { fields: ["order"] });
  expect([records[999], bad.length]).toEqual([{ order: 999 }, 1]);
});

test("refine is given each whole value and its text", async () => {
  const refine = (value, text: string) => (value.order % 100 === 99 ? "it is unlucky" : { city: [value, text] });
  const { bad, parses } = await readBothWays(orders(1000).replaceAll("\n", " \r\n"), {}, { refine, fields: ["city"] });
  expect(bad).toHaveLength(10);
  expect(parses).toBeLessThan(200);
});

sweep.scaled("messages give the plain way's records", { quick: 2, full: 100 }, async (count) => {
  async function parseAll(lines: string[], optimize: boolean, maxDepth: number) {
    const parser = await json.records!.loadLineParser!();
    const [format, into] = [formatOf({ maxDepth }, { optimize }), { records: [], rejects: [] }];
    for (const line of lines) parser.parseLine(line, format, into);
    return into;
  }
  let savedParses = 0;
  for (let seed = 0; seed < count; seed++) {
    const lines = [...linesFrom(seed, 600, 0.02), ...orders(300).trim().split("\n"), '{"order":1,"city":"\ud83d"}'];
    const plain = await countingParses(() => parseAll(lines, false, 1000 + seed));
    const fast = await countingParses(() => parseAll(lines, true, 1000 + seed));
    expectSame(fast.records, plain.records);
    expect(fast.rejects).toEqual(plain.rejects);
    savedParses += plain.parses - fast.parses;
  }
  expect(savedParses).toBeGreaterThan(300 * count);
});

sweep.scaled(
  "a map of JSON.parse gives the same fields, and throws the same",
  { quick: 3, full: 100 },
  async (count) => {
    const fields = ["id", "name", "prénom", "0"];
    const outcomeOf = (parse, line: string) => {
      try {
        const record = parse(line);
        return fields.map((field) => record?.[field]);
      } catch (error) {
        return String(error);
      }
    };
    let [lineCount, calls] = [0, 0];
    for (let seed = 0; seed < count; seed++) {
      const fn = (line: string) => (calls++, JSON.parse(line));
      const step = await withShapeParser({
        operation: "map",
        fn,
        label: "",
        hints: { parsedFields: [...fields, `${seed}!`] },
      });
      const lines = [`{"skipped":"${"x".repeat(200)}"}`, ...linesFrom(seed, 1000, 0.02), "null", '{"id":NaN}'];
      expectSame(
        lines.map((line) => outcomeOf(step.fn, line)),
        lines.map((line) => outcomeOf(JSON.parse, line)),
      );
      lineCount += lines.length;
    }
    expect(calls).toBeLessThan(lineCount / 2);
  },
);
