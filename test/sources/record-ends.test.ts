import { expect, test } from "@jest/globals";
import fc from "fast-check";
import { csvFormat, framingOf, jsonFormat } from "../../src/formats/index.js";
import { listInput } from "../../src/storage/index.js";
import { fileWith, readSplits } from "../formats/reading.js";
import { sweep } from "../support/sweep.js";

const endsIn = (bytes: Buffer, format) =>
  framingOf(format).boundariesIn({ size: bytes.length, bytes: (from, to) => bytes.subarray(from, to) });

/** Reads a file as a stream would that saw it at each of `sizes`, and took one record at a time or all there were. */
async function readGrowing(bytes: Buffer, sizes: number[], isRateLimited: boolean, format) {
  const [whole] = listInput(fileWith(bytes));
  const cuts = [0];
  for (const size of sizes) {
    const ends = endsIn(bytes.subarray(0, size), format);
    const { start } = ends.resume(cuts.at(-1)!);
    cuts.push(...(isRateLimited ? ends.each(start, size) : [ends.last(start, size)]));
  }
  const edges = [...new Set([...cuts, bytes.length])];
  const splits = edges.slice(1).map((end, at) => {
    const { start } = endsIn(bytes.subarray(0, end), format).resume(edges[at]);
    return { range: { ...whole, start, end }, from: start, to: end };
  });
  const { records, bad } = await readSplits(splits, format);
  return { records, bad: bad.map(({ origin, text }) => [origin.split(":").at(-1), text]) };
}

const json = jsonFormat("json", { onBadRecord: "skip" });
const csv = { ...csvFormat("csv", { onBadRecord: "skip" }), isLog: true };
const JSON_LINES = [
  "Kiln é",
  "[INFO] x",
  "[7] up",
  "[",
  "{",
  "{x}",
  '{"n":1',
  '{"n":"a',
  "",
  '{"n":1}',
  '{\n  "n": [\n    {}\n  ]\n}',
];
const CSV_LINES = [
  "Kiln service é",
  "Please wait",
  "===",
  '1,"cut',
  '"2,cut',
  "3,fine",
  '4,"a\n5,b"',
  '6,"c"',
  '7,a "b',
  "",
  "id,note",
];

for (const [name, format, choices, middle] of [
  ["JSON", json, JSON_LINES, '{"n":2}\n{"n":3}\n'],
  ["CSV", csv, CSV_LINES, "id,note\n8,fine\n"],
]) {
  sweep.scaled(`a ${name} log gives the same records wherever it is cut`, { quick: 25, full: 200 }, async (numRuns) => {
    const lines = fc
      .array(fc.constantFrom(...choices), { maxLength: 6 })
      .map((some) => some.map((line) => `${line}\n`).join(""));
    const spelling = fc.constantFrom(
      (text) => Buffer.from(text),
      (text) => Buffer.from(`\ufeff${text.replaceAll("\n", "\r\n")}`),
      (text) => Buffer.from(`\ufeff${text}`, "utf16le"),
    );
    const shares = fc.array(fc.nat(100), { minLength: 1, maxLength: 8 });
    const property = fc.asyncProperty(
      lines,
      lines,
      spelling,
      shares,
      fc.boolean(),
      async (above, below, spell, shares, isRateLimited) => {
        const bytes = spell(above + middle + below);
        const sizes = shares.map((share) => Math.floor((bytes.length * share) / 100)).sort((a, b) => a - b);
        expect(await readGrowing(bytes, sizes, isRateLimited, format)).toEqual(
          await readGrowing(bytes, [], false, format),
        );
      },
    );
    await fc.assert(property, { seed: 5, numRuns });
  });

  test("a quote that is open for more than maxRecordSize is given up, whatever follows it", () => {
    const bytes = Buffer.from(`a,b\n1,"${"x\n".repeat(40)}`);
    expect(endsIn(bytes, csvFormat("csv", { maxRecordSize: 100 })).last(0, bytes.length)).toBe(4);
    expect(endsIn(bytes, csvFormat("csv", { maxRecordSize: 50 })).last(0, bytes.length)).toBe(bytes.length);
  });
}

sweep.scaled(
  "valid JSON gives all its records however its writer breaks the lines",
  { quick: 25, full: 600 },
  async (numRuns) => {
    const records = [{ n: 1 }, { list: [{ x: 1 }, { x: [2, 3] }], s: "}{" }, {}, { n: { m: 4 } }];
    const gaps = fc.infiniteStream(fc.constantFrom("", "", "", "\n", "\n ", "\r\n"));
    const shares = fc.array(fc.nat(100), { minLength: 1, maxLength: 8 });
    const property = fc.asyncProperty(gaps, shares, fc.boolean(), async (spaces, shares, isRateLimited) => {
      // An inner object that began a line would look like a log's next record.
      const text = records.map((record) => JSON.stringify(record).replace(/(?<=[[,:]){/g, " {")).join("\n");
      const bytes = Buffer.from(text.replace(/"[^"]*"|[{}[\],:]|\d/g, (token) => token + spaces.next().value));
      const sizes = shares.map((share) => Math.floor((bytes.length * share) / 100)).sort((a, b) => a - b);
      expect(await readGrowing(bytes, sizes, isRateLimited, json)).toEqual({ records, bad: [] });
    });
    await fc.assert(property, { seed: 6, numRuns });
  },
);

test("a writer that stops inside lines needs many rows to show that a quote is stray", () => {
  const lastEndWith = (rows: number) => {
    const bytes = Buffer.from(`a,b\n1,"x\n${"2,y\n".repeat(rows)}3,`);
    return endsIn(bytes, csvFormat("csv")).last(0, bytes.length);
  };
  expect([lastEndWith(999), lastEndWith(1000)]).toEqual([4, 4009]);
});
