import { describe, expect, test } from "@jest/globals";
import fc from "fast-check";
import { jsonFormat, type JsonOptions } from "../../src/formats/index.js";
import { sweep } from "../support/sweep.js";
import { fileWith, read, recordsOf } from "./reading.js";

const json = (options?: JsonOptions) => jsonFormat("jsonFile", options);
const skipping = json({ onBadRecord: "skip" });
const [ONE, TWO, THREE] = [{ n: 1 }, { n: 2 }, { n: 3 }];

const records = fc.array(
  fc
    .record({ id: fc.nat(), v: fc.jsonValue({ maxDepth: 3 }), list: fc.array(fc.record({ x: fc.nat(9) })) })
    .filter((record) => !/\d{16}/.test(JSON.stringify(record)))
    .map((record) => JSON.parse(JSON.stringify(record))),
  { minLength: 1, maxLength: 5 },
);
const gaps = fc.infiniteStream(fc.constantFrom("", "", "", " ", "\n", "\n  ", "\r\n", "\n\n\t"));
/** The same JSON, with spaces and line breaks between any of its tokens. */
const scattered = (text: string, spaces: Iterator<string>) =>
  text.replace(/"(?:[^"\\]|\\.)*"|[{}[\],:]/g, (token) => token + spaces.next().value);

describe("valid JSON", () => {
  test.each([
    ['{"data": [\n  {"n": 1},\n  {"n": 2}\n]}\n', [{ data: [ONE, TWO] }]],
    ['{"data": [\n{"n": 1},\n{"n": 2}\n]}', [{ data: [ONE, TWO] }]],
    ['{ "a": 1\n, "b": 2\n}', [{ a: 1, b: 2 }]],
    ['{}\n{\n  "n": 1\n}\n{"n":2}\n', [{}, ONE, TWO]],
    ['{"n":1}{"n":2} {"n":3}', [ONE, TWO, THREE]],
    ['{"n":1}{"n":2}\n{"n":3}\n', [ONE, TWO, THREE]],
    ['{"n":1}\r\n\ufeff{"n":2}\r\n', [ONE, TWO]],
    ['[{"n":1},{"n":2}][{"n":3}]\n', [ONE, TWO, THREE]],
    ['[\n  {"n":1}\n]\n\ufeff[\n  {"n":2}\n][\n  {"n":3}\n]', [ONE, TWO, THREE]],
  ])("%j", async (content, expected) => {
    for (const partitions of [1, 7]) expect(await recordsOf(content, json(), partitions)).toEqual(expected);
  });

  sweep.scaled("is read whatever its line breaks and splits", { quick: 60, full: 1500 }, async (numRuns) => {
    const property = fc.asyncProperty(records, gaps, fc.integer({ min: 1, max: 9 }), async (values, spaces, parts) => {
      const content = scattered(values.map((value) => JSON.stringify(value)).join(""), spaces);
      expect(await recordsOf(content, json(), parts)).toEqual(values);
      const wrapped = scattered(JSON.stringify({ a: values, r: { b: [[1]], docs: values, z: "]" } }), spaces);
      expect(await recordsOf(wrapped, json({ recordPath: "r.docs" }), parts)).toEqual(values);
    });
    await fc.assert(property, { seed: 16, numRuns });
  });

  test("on one endless line is not limited by maxRecordSize, and is read once when the file is split", async () => {
    const values = Array.from({ length: 9000 }, (_, n) => ({ n, pad: n === 0 ? "x".repeat(9000) : "" }));
    const content = values.map((value) => JSON.stringify(value)).join("");
    expect(await recordsOf(content, json({ maxRecordSize: "10k" }), 4)).toEqual(values);
  });

  test("may have NaN and Infinity, in any layout", async () => {
    const text = '{"a":NaN,"b":[\nInfinity,-Infinity],"c":"NaN","d":9007199254740993}';
    const record = { a: NaN, b: [Infinity, -Infinity], c: "NaN", d: 9007199254740993n };
    for (const content of [text, `[${text}]`, `{\n${text.slice(1)}`]) {
      expect(await recordsOf(content, json())).toEqual([record]);
    }
    expect((await read(fileWith('{"a":1NaN}\n{"a":NaNa}\n{"a":1e-NaN}\n'), skipping)).bad).toHaveLength(3);
  });
});

describe("damage", () => {
  sweep.scaled("to a line of JSON Lines costs only that line", { quick: 60, full: 1500 }, async (numRuns) => {
    const property = fc.asyncProperty(records, fc.nat(), fc.nat(), fc.boolean(), async (values, at, cut, isHead) => {
      const lines = values.map((value) => JSON.stringify(value));
      const length = 1 + (cut % (lines[0].length - 1));
      const damaged = isHead ? lines[0].slice(0, length) : lines[0].slice(length);
      // At the top of a file, a bracket is taken for the start of an array.
      const index = isHead ? at % (lines.length + 1) : 1 + (at % lines.length);
      const content = `${lines.toSpliced(index, 0, damaged).join("\n")}\n`;
      const result = await read(fileWith(content), skipping, 1 + (cut % 5));
      expect([result.records, result.bad.map(({ text }) => text)]).toEqual([values, [damaged]]);
    });
    await fc.assert(property, { seed: 17, numRuns });
  });

  sweep.scaled("to a pretty-printed record gives no fragment of it", { quick: 60, full: 1500 }, async (numRuns) => {
    const property = fc.asyncProperty(records, fc.nat(), fc.nat(2), async (values, at, style) => {
      const text = JSON.stringify({ n: 0, values }, null, 2);
      const marks = [...text.matchAll(/[{}[\],:"]/g)];
      const { index } = marks[at % marks.length];
      const damaged = text.slice(0, index) + text.slice(index + 1);
      const content = [`{\n  "n": 1\n}\n${damaged}\n`, `{"n":1}\n${damaged}\n`, `${damaged}\n{\n  "n": 1\n}\n`][style];
      const found = await recordsOf(content, skipping);
      // A mark inside a string is only a character, and the record stays valid without it.
      expect(found.filter((record) => !(record?.n === 0 && "values" in record))).toEqual([ONE]);
    });
    await fc.assert(property, { seed: 18, numRuns });
  });

  test.each([
    '{"data": [\n  {"n": 1},\n  {"n": 2}\n',
    '{"data": [\n{"n": 1},\n{"n": 2}\n',
    '{\n  "a": {\n    "n": 1\n  }},\n  "b": [\n    {"n": 2}\n  ]\n}\n',
  ])("in %j gives no record", async (content) => {
    const { records, bad } = await read(fileWith(content), skipping);
    expect([records, bad.length > 0]).toEqual([[], true]);
  });

  test("to one of several values on a line costs only that value", async () => {
    const { records, bad } = await read(fileWith('{"n":1}{"n":x}{"n":2}{"n":'), skipping);
    expect([records, bad.map(({ text }) => text)]).toEqual([
      [ONE, TWO],
      ['{"n":x}', '{"n":'],
    ]);
  });
});

describe("recordPath", () => {
  const data = (options?: JsonOptions) => json({ recordPath: "data", ...options });

  test.each([
    '{"data":[{"n":1},{"n":2}]}',
    '{"data":[{"n":1}]}\n{"data":null}\n{"data":[]}\n{"meta":{"data":[7]},"data":[{"n":2}]}\n',
    '{"data":[{"n":1}]}{"d\\u0061ta":[{"n":2}]}',
    '[\n{"data":[{"n":1}]},\n{"data":[{"n":2}]}\n]',
  ])("finds the records of %j", async (content) => {
    for (const partitions of [1, 5]) expect(await recordsOf(content, data(), partitions)).toEqual([ONE, TWO]);
  });

  test("limits the size of a record, not of its wrapper, and names a bad record's line", async () => {
    const path = fileWith(`{"data": [\n${'{"n":1},\n'.repeat(20)}{oops},\n{"n":2}]}`);
    const { records, bad } = await read(path, data({ maxRecordSize: 20, onBadRecord: "skip" }));
    expect([records.length, bad]).toMatchObject([21, [{ origin: `${path}:22`, text: "{oops}" }]]);
  });

  test("that is wrong is an error that lists the arrays", async () => {
    const path = fileWith('{"data": {"docs": [{"n":1}]}}');
    await expect(read(path, data())).rejects.toThrow(
      `${path}:1: it has no array at the recordPath "data", but has one at "data.docs"`,
    );
  });

  test("loses only a damaged line of wrappers", async () => {
    const content = '{"data":[{"n":1}]}\n{"data":[{"n":7},\n{"data":[{"n":2}]}\n';
    expect(await recordsOf(content, data({ onBadRecord: "skip" }))).toEqual([ONE, TWO]);
  });

  test.each(['{"data":[{"n":1},', '{"data":[{"n":1}]', '{"a":1,\n{"data":[]}\n'])(
    "fails %j as a file, even with skip",
    async (content) => {
      const reading = recordsOf(content, data({ onBadRecord: "skip" }));
      await expect(reading).rejects.toMatchObject({ failure: { kind: "unreadable" } });
    },
  );
});
