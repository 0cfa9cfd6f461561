import { isAscii } from "node:buffer";
import { expect, test } from "@jest/globals";
import fc from "fast-check";
import { splitHintOf } from "../../src/rewrites/text/splits.js";
import { CombinedValues } from "../../src/task/combiner.js";
import { fuse } from "../../src/task/fuse.js";
import { withFastSplit } from "../../src/task/text/text-steps.js";
import { sweep } from "../support/sweep.js";
import { anyOptions, anyText, functionOf, runStep } from "./text-loops.js";

const VARIABLES = { SEPARATOR: ",", PATTERN: /[\s,]+/, stop: new Set(["a"]) };
const PREFIXES = [".toLowerCase()", ".toUpperCase()", ".trim()", ".trimStart()", ".trimEnd()"];
const OTHER_PREFIXES = ['.replace(/[.,]/g, "")', '.replaceAll("a", "é")', ".slice(1)", '.normalize("NFD")'];
const SEPARATORS = String.raw`" " ¦ "," ¦ '\t' ¦ "\0" ¦ "\n" ¦ ", " ¦ "::" ¦ "aba" ¦ "a\n" ¦ "A" ¦ /[\s,]+/ ¦ /\s+/ ¦ /\s/
  ¦ /\W+/ ¦ /\W/g ¦ /[^a-z']+/ ¦ /[^a-z]+/i ¦ /[\s\W]+/iu ¦ / +/ ¦ /,|\./ ¦ /(?:a|\d)+/ ¦ /[^\p{L}]+/u ¦ /./ ¦ /[^]+/ ¦ /[]/ ¦ /\u212a/iu`;
const RUNS = String.raw`/[a-z]+/g ¦ /\w+/g ¦ /\S+/g ¦ /\b\w+\b/g ¦ /[a-z']+/gi ¦ /\p{L}+/gu ¦ /.+/g`;
const NON_EMPTY = [
  "Boolean",
  "(line) => line",
  "(w) => w.length > 0",
  '(w) => w !== ""',
  "function (w) { return !!w; }",
];
const OTHER_ENDINGS = [
  ".filter((w) => !stop.has(w))",
  ".filter((w) => w.length > 1)",
  ".map((w, i) => [w, i])",
  ".slice(1)",
];
const BODIES = [
  (before, cut, after) => `(line) => (line${before}${cut})${after}`,
  (before, cut, after) => `function named(line) { return (line${before}${cut})${after}; }`,
  (before, cut, after) => `(line) => { const text = line${before}; let words = text${cut}; return words${after}; }`,
];

const listed = (list: string) => list.split("¦").map((item) => item.trim());
const upTo = (count: number, items: string[]) =>
  fc.array(fc.constantFrom(...items), { maxLength: count }).map((chosen) => chosen.join(""));
const cuts = fc.constantFrom(
  ...listed(SEPARATORS).map((separator) => `.split(${separator})`),
  ...listed(RUNS).flatMap((run) => [`.match(${run}) ?? []`, `.match(${run}) || []`]),
);
const nonEmpty = NON_EMPTY.map((callback) => `.filter(${callback})`);
const sourcesOf = (before, cut, after) =>
  fc.tuple(fc.constantFrom(...BODIES), before, cut, after).map(([body, ...parts]) => body(...parts));

async function expectSame(source: string, bytes: Buffer, options = {}) {
  const fn = functionOf(source, VARIABLES);
  const split = splitHintOf(fn)!;
  const plain = await runStep("flatMap", fn, undefined, bytes, options);
  const fast = await runStep("flatMap", fn, { split }, bytes, options);
  expect(JSON.stringify(fast.outcome)).toBe(JSON.stringify(plain.outcome));
  expect(fast.outcome.warnings).toEqual(plain.outcome.warnings);
  return { split, calls: fast.calls, lines: fast.outcome.lines };
}

sweep.scaled(
  "a split gives the same tokens, and no line of ASCII reaches the function",
  { quick: 150, full: 4000 },
  (numRuns) => {
    const sources = sourcesOf(upTo(3, PREFIXES), cuts, upTo(1, nonEmpty));
    const same = fc.asyncProperty(sources, anyText, anyOptions, async (source, bytes, options) => {
      const { split, calls } = await expectSame(source, bytes, options);
      expect(split.isWholeFunction).toBe(true);
      if (isAscii(bytes) && !options.maxRecordSize) expect(calls).toBe(0);
    });
    return fc.assert(same, { seed: 1, numRuns });
  },
);

sweep.scaled("a function that does more than split gives the same records", { quick: 80, full: 2000 }, (numRuns) => {
  const anyCut = fc.oneof(cuts, fc.constant(".match(/[a-z]+/g)"));
  const sources = sourcesOf(
    upTo(3, [...PREFIXES, ...OTHER_PREFIXES]),
    anyCut,
    upTo(2, [...nonEmpty, ...OTHER_ENDINGS]),
  );
  const same = fc.asyncProperty(sources, anyText, async (source, bytes) => {
    const { split, calls, lines } = await expectSame(source, bytes);
    // The split may pause after three lines that it does not suit.
    if (!split.isWholeFunction) expect(calls).toBeLessThanOrEqual(Math.max(0, lines - 3));
  });
  return fc.assert(same, { seed: 2, numRuns });
});

test.each([
  'function* (line) { for (const word of line.split(" ")) yield [word, 1]; }',
  '(line) => { const words = line.split(" "); return words.slice(1).map((word, at) => [words[at], word]); }',
  '(line) => [1, 2].flatMap(() => line.split(" ").reverse())',
  '(line) => { stop.size.x.y; return line.split(" "); }',
  '(line) => { const broken = stop.x.y; return line.split(" "); }',
  '(line) => line.split(" ").filter((w) => stop)',
  '(line) => line.split(" ").filter(async (w) => w)',
  '(line) => line.split(" ") && []',
  "(line) => line.match(/z+/g).filter(Boolean) ?? []",
])("%s still runs", async (source) => {
  const { split } = await expectSame(source, Buffer.from("a b  c\n\n d\n"));
  expect(split.isWholeFunction).toBe(false);
});

test.each(["SEPARATOR", "PATTERN"])("the separator may be the captured %s", async (name) => {
  expect((await expectSame(`(line) => line.split(${name})`, Buffer.from("a, b,,c\n,\n"))).calls).toBe(0);
});

test("a `Boolean` of the user's own is not taken for the global", () => {
  const fn = functionOf('(line) => line.split(" ").filter(Boolean)', { Boolean: () => true });
  expect(splitHintOf(fn)).toMatchObject({ isWholeFunction: false, dropsEmpty: false });
});

test("other splits are left alone", () => {
  const separators = String.raw`"" ¦ "é" ¦ " ", 2 ¦ ¦ /(\s)/ ¦ /(\s+)/ ¦ /\s*/ ¦ /\s+?/ ¦ /\s{2,}/ ¦ /,\s/ ¦ /\b/ ¦ /^\s/ ¦ /a+|b/ ¦ /\s/y
    ¦ /(?=a)/ ¦ /(?:)/ ¦ 1 ¦ null ¦ config.separator ¦ ...[" "] ¦ changed ¦ subclassed`;
  const variables = {
    config: { separator: " " },
    changed: Object.assign(/\s/, { exec: () => null }),
    subclassed: new (class extends RegExp {})(" "),
  };
  const sources = [
    ...listed(separators).map((separator) => `(line) => line.split(${separator})`),
    ...["/\\w+/", "/\\w/g", "/\\w*/g", '"a"', "/\\w+/gy"].map((pattern) => `(line) => line.match(${pattern}) ?? []`),
    '(line) => line.split(" ").concat(line)',
    '(line) => { line = "a b"; return line.split(" "); }',
    '(line) => { let separator = " "; separator = ","; return line.split(separator); }',
    '(line) => { const words = text.split(" "); const text = line.trim(); return words; }',
    '(line) => { const text = line.trim(); return text.split(" ").concat(text); }',
    'function (line) { return line.split(" ").concat(arguments[0]); }',
    '(line = "a") => line.split(" ")',
    '([line]) => line.split(" ")',
    'async (line) => line.split(" ")',
  ];
  expect(sources.filter((source) => splitHintOf(functionOf(source, variables)))).toEqual([]);
});

test("only the lines that are not ASCII go to the function", async () => {
  const lines = Array.from(
    { length: 3000 },
    (_, index) => `${index % 100 === 0 ? "café" : "cafe"} au lait, un grand, et un croissant\n`,
  );
  // A table that other tests have filled takes a while to admit new tokens.
  await expectSame('(line) => line.split(" ")', Buffer.from(lines[1].repeat(100)));
  for (const encoding of ["utf8", "latin1"] as const) {
    expect((await expectSame('(line) => line.split(" ")', Buffer.from(lines.join(""), encoding))).calls).toBe(30);
  }
});

test("lines that are longer than a chunk, or than the limit, are the same", async () => {
  const lines = [10, 70_000, 5, 140_000, 5, 300_000, 5].map((length) =>
    "abcdefghi ".repeat(length / 5).slice(0, length),
  );
  for (const options of [{}, { maxRecordSize: "100k" }]) {
    await expectSame('(line) => line.split(" ")', Buffer.from(lines.join("\r\n")), options);
  }
});

test("tokens that never repeat are left to the function", async () => {
  const lines = Array.from({ length: 20_000 }, (_, index) => `first-of-line-${index} second-of-line-${index}\n`);
  expect((await expectSame('(line) => line.split(" ")', Buffer.from(lines.join("")))).calls).toBeGreaterThan(5000);
});

test("counts stay right when tokens overflow the table, and keys are not the tokens", () => {
  const lines = Array.from({ length: 1000 }, (_, line) =>
    Array.from({ length: 150 }, (_, at) => (at % 3 === 0 ? at : line * 150 + at).toString(36)).join(" "),
  );
  const fn = (line: string) => line.split(" ");
  function count(hints) {
    const drained: unknown[] = [];
    const drain = () => into.drain(({ keys, values }) => drained.push(keys.join(), values.join()));
    const into = new CombinedValues({ bytesRead: 0, spillThresholdBytes: 2 ** 18 }, drain);
    let turn = 0;
    const keyed = (word: string) => [[word, word, word[0], word.length, undefined][turn++ % 5], 1];
    const steps = [
      withFastSplit({ operation: "flatMap", fn, label: "", hints }),
      { operation: "map", fn: keyed, label: "" },
    ];
    const merge = (a, b) => a + b;
    fuse(steps, { kind: "combine", label: "", into, create: (value) => value, merge }, () => {}).records(lines);
    drain();
    return drained;
  }
  const plain = count(undefined);
  expect(plain.length).toBeGreaterThan(4);
  expect(count({ split: splitHintOf(fn) })).toEqual(plain);
});
