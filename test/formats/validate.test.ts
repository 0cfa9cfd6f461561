import { gzipSync } from "node:zlib";
import { describe, expect, test } from "@jest/globals";
import * as v from "valibot";
import { z } from "zod";
import { avroFormat, csvFormat, jsonFormat, planSplits, readSplit, textFormat } from "../../src/formats/index.js";
import { Validator, wholeTextFormat } from "../../src/formats/index.js";
import { listInput } from "../../src/storage/index.js";
import { MillraceError } from "../../src/support/errors.js";
import { container, long } from "./avro-files.js";
import { fileWith, recorder } from "./reading.js";

const SKIP = { onBadRecord: "skip" } as const;
const TASK = { throwIfCancelled() {} };
const schemaOf = (validate) => ({ "~standard": { version: 1, vendor: "test", validate } });

/** Cuts the file into `pieces` splits, wherever those fall, if it can be split at all. */
async function read(content, format, schema, pieces = 1) {
  const path = fileWith(content);
  const { seen, report } = recorder();
  const [[whole]] = planSplits(listInput(path), format, { minPartitions: 1 });
  const bound = (piece) => Math.floor((whole.to * piece) / pieces);
  const records = [];
  for (let piece = 0; piece < pieces; piece++) {
    const split = { ...whole, from: bound(piece), to: bound(piece + 1) };
    const validating = { ...report, validator: new Validator(schema, TASK) };
    for await (const chunk of readSplit(split, format, validating)) records.push(...chunk);
  }
  return { records, bad: seen.bad.map(({ origin, text }) => [origin.slice(path.length), text]) };
}

async function outcomeOf(schema, values) {
  const reasons = [];
  const outputs = await new Validator(schema, TASK).outputsOf(values, (index, reason) => reasons.push([index, reason]));
  return { outputs, reasons };
}

const Even = z.object({ n: z.coerce.number().multipleOf(2) }).transform(({ n }) => n);

describe("a record that fails has its own line and text", () => {
  test.each(["\n", "\r\n"])("in CSV with fields of several lines that end in %j, however it is split", async (end) => {
    const rows = Array.from({ length: 3000 }, (_, n) => `${n},"${`a line${end}`.repeat(n % 3)}some more text"`);
    let line = 2;
    const placed = rows.map((row, n) => [`:${(line += (n % 3) + 1) - (n % 3) - 1}`, row]);
    const expected = {
      records: [...rows.keys()].filter((n) => n % 2 === 0),
      bad: placed.filter((_, n) => n % 2 === 1),
    };
    const text = ["n,note", ...rows].join(end);
    for (const pieces of [1, 7]) expect(await read(text, csvFormat("test", SKIP), Even, pieces)).toEqual(expected);
    expect(await read(gzipSync(text), csvFormat("test", SKIP), Even)).toEqual(expected);
  });

  test.each([true, false])("in JSON lines, with optimize: %s", async (optimize) => {
    const lines = Array.from({ length: 9000 }, (_, n) => `{"n": ${n}, "é": "x"}`);
    const { records, bad } = await read(lines.join("\n"), { ...jsonFormat("test", SKIP), optimize }, Even, 2);
    expect(records).toHaveLength(4500);
    expect(bad).toEqual(lines.map((text, n) => [`:${n + 1}`, text]).filter((_, n) => n % 2 === 1));
  });

  test.each([
    ['[\n{"n":2},\n\n{"n":1}\n]', {}, ":4"],
    ['{\n "n":2\n}\n{"n":1}', {}, ":4"],
    ['{"n":\n2}{"n":1}\n', { layout: "lines" }, ":2"],
    ['{"data":[\n{"n":2},\n{"n":1}]}', { recordPath: "data" }, ":3"],
    ['{"data":[{"n":2}]}\n{"data":[{"n":1}]}\n', { recordPath: "data", layout: "lines" }, ":2"],
  ])("in the JSON %j", async (text, options, place) => {
    const format = jsonFormat("test", { ...SKIP, ...options });
    expect(await read(text, format, Even)).toEqual({ records: [2], bad: [[place, '{"n":1}']] });
  });

  test("in text", async () => {
    expect(await read("a\n\nb", textFormat("test", SKIP), z.string().min(1))).toEqual({
      records: ["a", "b"],
      bad: [[":2", ""]],
    });
    const Short = z.tuple([z.string(), z.string().max(2)]);
    expect((await read("a\nb", wholeTextFormat("test", SKIP), Short)).bad).toEqual([[":1", "a\nb"]]);
  });

  test("in Avro, where records are numbered across blocks and splits", async () => {
    const blocks = Array.from({ length: 20 }, (_, n) => [3, Buffer.concat([0, 1, 2].map((at) => long(3 * n + at)))]);
    const Sound = z.number().refine((n) => n !== 1 && n !== 56);
    for (const pieces of [1, 5]) {
      const { records, bad } = await read(container("int", blocks), avroFormat("test", SKIP), Sound, pieces);
      expect(records).toHaveLength(58);
      expect(bad).toEqual([
        [" at record 2", "1"],
        [" at record 57", "56"],
      ]);
    }
    await expect(read(container("int", blocks), avroFormat("test"), Sound)).rejects.toThrow(/^Bad record at .* 2: /);
  });
});

test("a job fails at its first bad record, whether the parser or the validator finds it", async () => {
  await expect(read("n,m\n2,0\n3,0\n4\n", csvFormat("test"), Even)).rejects.toThrow(/:3: it fails validation \(n: /);
  await expect(read("n,m\n2,0\n4\n3,0\n", csvFormat("test"), Even)).rejects.toThrow(/:3: it has 1 field/);
});

test("the validator gets the row that the CSV schema has converted", async () => {
  const format = csvFormat("test", { schema: { n: "integer" } });
  const { records } = await read("n,m\n1,a\n,b\n", format, z.object({ n: z.number().nullable() }));
  expect(records).toEqual([{ n: 1 }, { n: null }]);
});

describe("a validator", () => {
  test("gives each message with its path, whichever way the library writes one", async () => {
    const record = { items: [{ "unit price": "x" }], id: 1 };
    const schemas = [
      z.object({ items: z.array(z.object({ "unit price": z.number("no number") })), id: z.string("no text") }),
      v.object({ items: v.array(v.object({ "unit price": v.number("no number") })), id: v.string("no text") }),
    ];
    for (const schema of schemas) {
      expect((await outcomeOf(schema, [record])).reasons).toEqual([
        [0, 'it fails validation (items[0]["unit price"]: no number; id: no text)'],
      ]);
    }
  });

  test("lists ten issues, and counts the rest", async () => {
    const { reasons } = await outcomeOf(z.array(z.string("no")), [Array(25).fill(0)]);
    expect(reasons[0][1]).toMatch(/\[9\]: no; and 15 more\)$/);
  });

  test("that lost its method on the way is an error, and not a reason to reject every record", () => {
    expect(() => new Validator({}, TASK)).toThrow("reached the worker as {}");
  });

  test("may give any output", async () => {
    const values = [undefined, null, "text", 0, { issues: [] }];
    expect((await outcomeOf(v.unknown(), values)).outputs).toEqual(values);
  });

  test("that throws makes a bad record, unless the error is a mistake in the job", async () => {
    for (const schema of [z.string().transform(BigInt), v.pipe(v.string(), v.transform(BigInt))]) {
      expect(await outcomeOf(schema, ["1", "x", "2"])).toEqual({
        outputs: [1n, 2n],
        reasons: [[1, "it fails validation (the validator threw: Cannot convert x to a BigInt)"]],
      });
    }
    const mistaken = schemaOf(() => Promise.reject(new MillraceError("a mistake")));
    await expect(outcomeOf(mistaken, [1])).rejects.toThrow("a mistake");
  });

  test("that is async runs eight calls at once, and keeps the order", async () => {
    let [running, most] = [0, 0];
    const schema = schemaOf(async (n) => {
      most = Math.max(most, ++running);
      for (let turn = n % 5; turn >= 0; turn--) await null;
      running--;
      return n % 10 === 3 ? { issues: [{ message: "no" }] } : { value: -n };
    });
    const values = Array.from({ length: 30 }, (_, n) => n + 1);
    const { outputs, reasons } = await outcomeOf(schema, values);
    expect(outputs).toEqual(values.filter((n) => n % 10 !== 3).map((n) => -n));
    expect(reasons.map(([index]) => index)).toEqual([2, 12, 22]);
    expect(most).toBe(8);
  });

  test.each([true, undefined, {}])("that returns %j is an error", async (result) => {
    await expect(
      outcomeOf(
        schemaOf(() => result),
        [1],
      ),
    ).rejects.toThrow("returns { value } or { issues }");
  });
});
