// The offsets that each format's reader gives, against those at which the test wrote the records.
import { gzipSync } from "node:zlib";
import { describe, expect, test } from "@jest/globals";
import iconv from "iconv-lite";
import { z } from "zod";
import { avroFormat, csvFormat, jsonFormat, planSplits, readSplit, textFormat } from "../../src/formats/index.js";
import { Validator, wholeTextFormat } from "../../src/formats/index.js";
import { listWithOrigins } from "../../src/storage/input-origins.js";
import { sweep } from "../support/sweep.js";
import { container, long } from "./avro-files.js";
import { fileWith, recorder } from "./reading.js";

const SKIP = { onBadRecord: "skip" } as const;
/** Marks where a record begins, in a test's text. */
const AT = "\0";

async function read(content, format, { pieces = 1, start = 0, schema = undefined } = {}) {
  const range = { ...listWithOrigins(fileWith(content))[0], start };
  const validator = schema && new Validator(schema, { throwIfCancelled() {} });
  const records = [];
  for (const split of planSplits([range], format, { minPartitions: pieces }).flat()) {
    for await (const chunk of readSplit(split, format, { ...recorder().report, validator })) records.push(...chunk);
  }
  return records;
}

const offsetsOf = async (content, format, options?) =>
  (await read(content, { ...format, withOrigin: true }, options)).map(({ origin }) => origin.offset);

function encoded(marked: string, encoding = "utf-8") {
  const parts = marked.split(AT).map((part) => iconv.encode(part, encoding));
  let size = 0;
  return { bytes: Buffer.concat(parts), offsets: parts.slice(0, -1).map((part) => (size += part.length)) };
}

const WORDS = ["plain", "", "東京", "more plain text than the others have", "日本語のテキスト"];
const many = (count, textOf) =>
  Array.from({ length: count }, (_, n) => textOf(n, WORDS[(n * n + (n >> 4)) % 7] ?? "a"));
const objectOf = (n, word) => AT + JSON.stringify({ n, word });

function jsonLine(n, word) {
  if (n % 50 === 7) return `${objectOf(n, word)} ${objectOf(n, "東")}`;
  if (n % 50 === 9) return `${AT}{\r\n\r\n  "n": ${n},\r\n  "word": "東"\r\n}${objectOf(n, word)}`;
  return n % 50 === 20 ? "not 東 JSON" : n % 50 === 30 ? "" : objectOf(n, word);
}

const wrapperOf = (records, gap) => `{"title":"東",${gap}"data":[${records.join(`,${gap}`)}]}`;
const wrappers = (count, gap) => many(count / 3, () => wrapperOf(many(3, objectOf), gap)).join("\n");

const KINDS: [string, (options) => object, (count: number) => string][] = [
  [
    "lines",
    (options) => textFormat("test", options),
    (count) =>
      many(count, (n, word) =>
        `${AT}${word}${word && n}${["\n", "\r\n", " \r"][n % 3]}`.replace(/\r$/, "\r\0x\n"),
      ).join(""),
  ],
  [
    "CSV",
    (options) => csvFormat("test", options),
    (count) =>
      `n,word\r\n${many(count, (n, word) => (n % 90 === 80 ? "1,2,3\n" : `${AT}${n},"${word}${n % 4 ? "" : "\r\n東"}"`)).join("\r\n")}`,
  ],
  [
    "CSV with its own row end",
    (options) => csvFormat("test", { ...options, recordDelimiter: "~" }),
    (count) => `n,word~${many(count, (n, word) => `${AT}${n},${word}`).join("~")}`,
  ],
  ["JSON lines", (options) => jsonFormat("test", options), (count) => many(count, jsonLine).join("\r\n")],
  [
    "a JSON array on one line",
    (options) => jsonFormat("test", options),
    (count) => `[${many(count, objectOf).join(", ")}]`,
  ],
  [
    "a JSON array",
    (options) => jsonFormat("test", options),
    (count) => `[\n  ${many(count, objectOf).join(",\n  ")}\n]\n`,
  ],
  [
    "indented JSON objects",
    (options) => jsonFormat("test", options),
    (count) => many(count, (n, word) => AT + JSON.stringify({ n, word }, null, 2)).join("\n"),
  ],
  [
    "a JSON wrapper",
    (options) => jsonFormat("test", { ...options, recordPath: "data" }),
    (count) => wrapperOf(many(count, objectOf), "\n"),
  ],
  [
    "a JSON wrapper on each line",
    (options) => jsonFormat("test", { ...options, recordPath: "data", layout: "lines" }),
    (count) => wrappers(count, ""),
  ],
];

describe.each(KINDS)("in %s", (_kind, formatOf, textOf) => {
  async function check(count, encoding, mark = "") {
    const { bytes, offsets } = encoded(mark + textOf(count), encoding);
    for (const optimize of [true, false]) {
      const format = { ...formatOf({ ...SKIP, encoding: mark ? undefined : encoding }), optimize };
      const records = await read(bytes, { ...format, withOrigin: true });
      expect(records.map(({ origin }) => origin.offset).join()).toBe(offsets.join());
      expect(JSON.stringify(records.map(({ value }) => value))).toBe(JSON.stringify(await read(bytes, format)));
      expect((await offsetsOf(bytes, format, { pieces: 5 })).join()).toBe(offsets.join());
      expect((await offsetsOf(gzipSync(bytes), format)).join()).toBe(offsets.join());
    }
  }

  test("each record has the offset of its first byte", () => check(120, "utf-8"));

  sweep.each([
    ["utf-8", ""],
    ["utf-8", "\ufeff"],
    ["utf-16le", "\ufeff"],
    ["utf-32be", "\ufeff"],
    ["shift_jis", ""],
  ])("so it has across many chunks of %s, after %j", (encoding, mark) => check(6000, encoding, mark));
});

test("bytes that are not valid in the encoding do not move later offsets", async () => {
  const bytes = Buffer.from("caf\xe9\n\xff\xff\x81\nend\n", "latin1");
  for (const encoding of [undefined, "utf-8", "shift_jis", "windows-1251"]) {
    expect(await offsetsOf(bytes, textFormat("test", { encoding }))).toEqual([0, 5, 9]);
  }
  expect(await offsetsOf(Buffer.from('["\xe9\xe9", 1]', "latin1"), jsonFormat("test"))).toEqual([1, 7]);
});

test("a record that is too long does not move them", async () => {
  const format = textFormat("test", { ...SKIP, maxRecordSize: 100 });
  expect(await offsetsOf(`a\n${"é".repeat(1_500_000)}\nb\nc`, format)).toEqual([0, 3_000_003, 3_000_005]);
});

test("a gzip member that was appended goes on from the text before it", async () => {
  const [first, second] = ["é\nb\n", "c\nd\n"].map((text) => gzipSync(text));
  expect(await offsetsOf(Buffer.concat([first, second]), textFormat("test"), { start: first.length })).toEqual([5, 7]);
});

test("a validator sees the value, and the records that pass keep their own offsets", async () => {
  const schema = z.object({ n: z.coerce.number().multipleOf(2) }).transform(({ n }) => n);
  const records = await read("n\n1\n2\n3\n4\n", { ...csvFormat("test", SKIP), withOrigin: true }, { schema });
  expect(records.map(({ value, origin }) => [value, origin.offset])).toEqual([
    [2, 4],
    [4, 8],
  ]);
});

test("a whole file is at 0, even with a byte-order mark or no text", async () => {
  for (const text of ["\ufeffa\nb", ""]) expect(await offsetsOf(text, wholeTextFormat("test"))).toEqual([0]);
});

test("an Avro record has the offset of its block", async () => {
  const blocks: [number, Buffer][] = [
    [2, Buffer.concat([long(1), long(2)])],
    [1, long(3)],
  ];
  const [first, second] = [0, 1].map((count) => container("long", blocks.slice(0, count)).length);
  expect(await offsetsOf(container("long", blocks), avroFormat("test"), { pieces: 3 })).toEqual([first, first, second]);
});
