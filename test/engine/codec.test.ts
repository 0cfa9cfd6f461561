import { join } from "node:path";
import { expect, test } from "@jest/globals";
import fc from "fast-check";
import { readBlock } from "../../src/task/blocks/block.js";
import { BlockWriter, encodeBlock } from "../../src/task/blocks/block-writer.js";
import { copierOf } from "../../src/task/codec/copy.js";
import { encodeFrame, encodePairs } from "../../src/task/codec/encode.js";
import { tempDir } from "../support/files.js";
import { sweep } from "../support/sweep.js";
import { ownContext, upTo } from "./harness.js";

const recordsOf = (block) => [...readBlock(block)].flat();
const roundTrip = (records: unknown[]) => recordsOf(encodeBlock(records));

class Point {
  constructor(
    public x: unknown,
    public y: unknown,
  ) {}
}

const anyText = fc.array(fc.nat(0xffff)).map((codes) => String.fromCharCode(...codes));
const { value } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 4 },
    fc.oneof(fc.double(), fc.integer(), fc.nat(255), fc.string(), anyText, fc.boolean(), fc.bigInt()),
    fc.oneof(fc.constantFrom(null, undefined, -0, NaN), fc.date({ noInvalidDate: true })),
    fc.oneof(fc.uint8Array(), fc.uint8Array().map(Buffer.from), fc.float64Array(), fc.bigInt64Array()),
    fc.array(tie("value"), { maxLength: 4 }),
    fc.array(tie("value"), { maxLength: 3 }).map((items) => new Set(items)),
    fc.array(fc.tuple(tie("value"), tie("value")), { maxLength: 3 }).map((entries) => new Map(entries)),
    fc.dictionary(fc.constantFrom("a", "b", "1", "", "__proto__", "toString"), tie("value"), { noNullPrototype: true }),
    fc.tuple(tie("value"), tie("value")).map(([x, y]) => new Point(x, y)),
  ),
}));

sweep.scaled("any records come back as they were", { quick: 80, full: 400 }, (numRuns) => {
  const property = fc.property(fc.array(value), (records) => void expect(roundTrip(records)).toStrictEqual(records));
  fc.assert(property, { seed: 1, numRuns });
});

test("records of one shape, which share columns, come back as they were", () => {
  const row = fc.record(
    { id: fc.integer(), name: fc.option(anyText), tags: fc.array(fc.double()) },
    { noNullPrototype: true },
  );
  const property = fc.property(fc.array(fc.tuple(fc.string(), row), { maxLength: 60, size: "max" }), (records) => {
    expect(roundTrip(records)).toStrictEqual(records);
  });
  fc.assert(property, { seed: 2, numRuns: 60 });
});

sweep.scaled(
  "many records of any one shape, which get a loop of their own, come back as they were",
  { quick: 10, full: 60 },
  (numRuns) => {
    const names = fc.uniqueArray(fc.constantFrom("a", "b", "1", "", "__proto__", "toString", "x y", "};throw 1;//"));
    const property = fc.property(names, fc.array(value, { minLength: 1, maxLength: 5 }), (fields, values) => {
      const cell = (row: number, column: number) => values[(row * column) % values.length];
      const objects = upTo(200).map((row) =>
        Object.fromEntries(fields.map((name, column) => [name, cell(row, column)])),
      );
      const tuples = upTo(200).map((row) => fields.map((_, column) => cell(row, column)));
      expect(roundTrip(objects)).toStrictEqual(objects);
      expect(roundTrip(tuples)).toStrictEqual(tuples);
    });
    fc.assert(property, { seed: 4, numRuns });
  },
);

sweep("nested records of one shape come out of the cache as they went in, whatever their names and width", async () => {
  const sc = ownContext();
  const names = ["a", "7", '"}; throw 1; //', "\\", "\u2028\n", "\ud800", "${x}`"];
  const objectOf = (fields, value) => Object.fromEntries(fields.map((name) => [name, value()]));
  const shapes = [
    (n) => objectOf(names, () => [n, { at: [n / 2, -0, NaN], point: new Point([n], {}) }, `s${n}`]),
    (n) => ({ outer: objectOf(["__proto__", "valueOf"], () => ({ inner: [n] })) }),
    (n) => [objectOf(upTo(100), () => [n, n + 0.5]), [], null],
  ];
  for (const shape of shapes) {
    const records = upTo(600).map(shape);
    const cached = sc.parallelize(records, 2).cache();
    await cached.foreach((record) => Object.values(record).forEach((part) => part && (part[0] = "changed")));
    expect(await cached.collect()).toEqual(records);
  }
});

test("pairs in columns are encoded as the same pairs in arrays are", () => {
  const property = fc.property(fc.array(fc.tuple(value, value), { minLength: 1 }), (pairs) => {
    const columns = { keys: pairs.map(([key]) => key), values: pairs.map(([, each]) => each) };
    expect(encodePairs(columns, [])).toEqual(encodeFrame(pairs, []));
  });
  fc.assert(property, { seed: 5, numRuns: 100 });
});

test("a copy is equal to its original, and is another object each time", () => {
  const property = fc.property(value, (original) => {
    const copy = copierOf(original);
    expect(copy()).toStrictEqual(original);
    if (typeof original === "object" && original !== null) expect(new Set([original, copy(), copy()]).size).toBe(3);
  });
  fc.assert(property, { seed: 3, numRuns: 300 });
});

test("rarer values come back as they were", () => {
  const bare = Object.assign(Object.create(null), { a: 1 });
  const [pattern, url, error, match, date, object] = roundTrip([
    /a/gi,
    new URL("file:///a"),
    new TypeError("t"),
    /(?<letter>b)/.exec("ab"),
    new Date(NaN),
    bare,
  ]);
  expect([String(pattern), url.href, error.name, error.message]).toEqual(["/a/gi", "file:///a", "TypeError", "t"]);
  expect([match.index, match.groups.letter, date.getTime()]).toEqual([1, "b", NaN]);
  expect([Object.getPrototypeOf(object), object.a]).toEqual([null, 1]);
});

test("a cycle, and nesting deeper than the columns go, come back", () => {
  const parent = { children: [] };
  parent.children.push({ parent }, { parent });
  const [copy] = roundTrip([parent]);
  expect(copy.children[1].parent).toBe(copy);
  const deep = upTo(400).reduce((inner) => [inner], "core");
  expect(JSON.stringify(roundTrip([deep]))).toBe(JSON.stringify([deep]));
});

test("buckets that share a file keep their own records, larger than a read too", () => {
  const path = join(tempDir(), "blocks");
  const writer = new BlockWriter(3, { memoryLimitBytes: 1000, newPath: () => path });
  const records = upTo(3000).map((n) => String(n).padEnd(n % 500 === 0 ? 2_000_000 : 100));
  records.forEach((record, n) => writer.add(record, n % 3));
  for (const [bucket, block] of writer.finish().entries()) {
    expect(block.path).toBe(path);
    expect(recordsOf(block).join() === records.filter((_, n) => n % 3 === bucket).join()).toBe(true);
  }
});
