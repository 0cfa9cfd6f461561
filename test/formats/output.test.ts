import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { describe, expect, test } from "@jest/globals";
import fc from "fast-check";
import {
  csvFormat,
  csvOutput,
  type CsvOutputOptions,
  jsonFormat,
  jsonOutput,
  openPart,
  type OutputFormat,
  recordText,
  textOutput,
} from "../../src/formats/index.js";
import { stageDirectory } from "../../src/storage/index.js";
import { tempDir } from "../support/files.js";
import { sweep } from "../support/sweep.js";
import { read } from "./reading.js";

async function save(format: OutputFormat, ...partitions: unknown[][]) {
  const out = join(tempDir(), "out");
  const staged = await stageDirectory(out);
  const parts = partitions.map(async (records, partition) => {
    const writer = await openPart(staged.stagingPath, partition, 0, format);
    try {
      for (const record of records) writer.add(record);
      return writer.finish();
    } catch (error) {
      writer.abort();
      throw error;
    }
  });
  await staged.commit(await Promise.all(parts));
  return out;
}

class Point {
  x = 1;
}

class Money {
  toString() {
    return "$5";
  }
}

describe("a record's text", () => {
  test.each([
    ["as it is", "as it is"],
    [["a", [1, [null, undefined]], []], "(a,(1,(null,undefined)),())"],
    [["k", { a: [1, "b"], gone: undefined }], '(k,{"a":[1,"b"]})'],
    [12345678901234567890n, "12345678901234567890"],
    [new Date(0), "1970-01-01T00:00:00.000Z"],
    [new Map([["a", new Set([1n])]]), '{"a":[1]}'],
    [new Map([[1, 2]]), "[[1,2]]"],
    [Buffer.from("hi"), "aGk="],
    [
      { bytes: Uint8Array.of(104, 105), at: new Date(0), n: NaN },
      '{"bytes":"aGk=","at":"1970-01-01T00:00:00.000Z","n":"NaN"}',
    ],
    [new Point(), '{"x":1}'],
    [[new Money()], "($5)"],
    [Object.assign(Object.create(null), { toString: 1 }), '{"toString":1}'],
  ])("case %#", (record, text) => expect(recordText(record)).toBe(text));

  test("one that contains itself is refused", () => {
    const loop: unknown[] = [];
    loop.push({ loop });
    expect(() => recordText(loop)).toThrow("contains itself");
  });
});

test("gzip parts are valid when long and when empty", async () => {
  const lines = Array.from({ length: 100_000 }, (_, n) => `line ${n}`);
  const out = await save(textOutput("save", { compression: "gzip" }), lines, []);
  expect(readdirSync(out).sort()).toEqual(["_SUCCESS", "part-00000.gz", "part-00001.gz"]);
  const texts = ["part-00000.gz", "part-00001.gz"].map((name) => gunzipSync(readFileSync(join(out, name))).toString());
  expect(texts).toEqual([`${lines.join("\n")}\n`, ""]);
});

test("JSON reads back the same, also a part with one pair", async () => {
  const partitions = [[["a", 1]], ["two\nlines", { id: 2n ** 60n }, null]];
  expect((await read(await save(jsonOutput("save"), ...partitions), jsonFormat("read"))).records).toEqual(
    partitions.flat(),
  );
});

describe("CSV", () => {
  const written = async (records: unknown[], options?: CsvOutputOptions) =>
    readFileSync(join(await save(csvOutput("save", options), records), "part-00000"), "utf8");

  test.each<[unknown[], CsvOutputOptions, string]>([
    [[{ a: 1, b: 'x,"y"' }, { b: [1], a: null }, {}], {}, 'a,b\n1,"x,""y"""\n,[1]\n"",\n'],
    [[["a", 1], "b"], {}, "a,1\nb\n"],
    [[["a", 1]], { columns: ["word", "count"], delimiter: "\t" }, "word\tcount\na\t1\n"],
    [[{ a: 1, b: 2 }], { columns: ["b", "constructor"], header: false }, "2,\n"],
    [[], { columns: ["a"] }, "a\n"],
    [[["=1+1", "@x", "-a", "-5", -5]], {}, "'=1+1,'@x,'-a,-5,-5\n"],
    [[["=1+1"]], { escapeFormulas: false }, "=1+1\n"],
  ])("writes %j with %j", async (records, options, text) => expect(await written(records, options)).toBe(text));

  test("a field with no column is an error", async () => {
    await expect(written([{ a: 1 }, { a: 2, b: 3 }])).rejects.toThrow(/field "b".*columns option/);
    await expect(written([[1, 2]], { columns: ["a"] })).rejects.toThrow("does not fit");
  });

  sweep.scaled("any strings read back the same", { quick: 15, full: 80 }, async (numRuns) => {
    const field = fc.string({ unit: fc.constantFrom(...'aé,;|\t"\r\n =:'), maxLength: 5 });
    const rows = fc.array(fc.record({ a: field, b: field }, { noNullPrototype: true }));
    const property = fc.asyncProperty(rows, fc.constantFrom(undefined, "::", " "), async (rows, delimiter) => {
      const out = await save(csvOutput("save", { delimiter, escapeFormulas: false }), rows);
      expect((await read(out, csvFormat("read", { delimiter }), 4)).records).toEqual(rows);
    });
    await fc.assert(property, { seed: 4, numRuns });
  });
});
