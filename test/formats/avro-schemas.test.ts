// Schemas and values that avsc alone would reject, misread or write differently.
import { describe, expect, test } from "@jest/globals";
import { container, long, readAvro, record, sized, written } from "./avro-files.js";

const read = (schema: unknown, bytes: number[], options = {}) =>
  readAvro(container(schema, [[1, Buffer.from(bytes)]]), options).then(([value]) => value);
const enumOf = (symbols: string[], name = "Kind") => ({ type: "enum", name, symbols });
const fixed = (name: string, size: number) => ({ type: "fixed", name, size });
/** The data of a file's one block. */
const dataOf = (file: Buffer, size: number) => file.subarray(-16 - size, -16).toString("hex");

describe("a file's name", () => {
  const names = ["a-b", "", "é", "__proto__", "constructor", "class", "int", "t0", "Object", "_x_6100", "\ud800"];
  const code = ["a'b", 'a"b', "a\\", "a\nb", "*/", "x=globalThis.hasRun=1;//", "a.x'];globalThis.hasRun=1;//"];

  test.each([...names, ...code])("%j stays text as a field, a type and a symbol", async (name) => {
    const fields = [
      { name: "z", type: "int" },
      { name, type: ["null", enumOf(["A", name], name)] },
      { name: "a", type: [record({}, `${name}.${name}`)] },
    ];
    const schema = { type: "record", name, namespace: name, fields };
    const row = (await read(schema, [2, 2, 2, 0])) as object;
    expect(Object.entries(row)).toEqual([
      ["z", 1],
      [name, name],
      ["a", {}],
    ]);
    expect(Object.getPrototypeOf(row)).toBe(Object.prototype);
    expect(Object.entries((await read(schema, [2, 2, 2, 0], { fields: [name] })) as object)).toEqual([[name, name]]);
    expect(globalThis).not.toHaveProperty("hasRun");
  });

  test("that is not valid can be a reader's alias", async () => {
    const readerSchema = { type: "record", name: "Other", fields: [{ name: "ab", aliases: ["a-b"], type: "long" }] };
    expect(await read(record({ "a-b": "int" }), [6], { readerSchema })).toStrictEqual({ ab: 3 });
  });
});

test.each<[string, unknown, number[], unknown]>([
  ["a repeated branch", ["long", { type: "long", logicalType: "timestamp-millis" }], [2, 2], new Date(1)],
  ["a repeated symbol", enumOf(["A", "A", "B"]), [4], "B"],
  [
    "an empty union and enum",
    record({ a: ["null", enumOf([])], b: { type: "array", items: [] } }),
    [0, 0],
    { a: null, b: [] },
  ],
  [
    "a second definition",
    record({ a: fixed("F", 0), b: fixed("F", 1), c: "F" }),
    [1, 2],
    { a: Buffer.of(), b: Buffer.of(1), c: Buffer.of(2) },
  ],
  [
    "a reference out of a namespace",
    record({ a: enumOf(["A"]), b: record({ c: { type: "Kind" } }, "n.B") }),
    [0, 0],
    { a: "A", b: { c: "A" } },
  ],
  [
    "a type with an empty name",
    record({ a: enumOf(["A"], ""), b: { type: "array", items: "" } }),
    [0, 2, 0, 0],
    { a: "A", b: ["A"] },
  ],
  ["a vast fixed that no value uses", ["null", fixed("F", 2 ** 40)], [0], null],
  ["an error", { ...record({ a: "int" }), type: "error" }, [2], { a: 1 }],
  [
    "defaults and an order that are not valid",
    { type: "record", name: "R", fields: [{ name: "a", type: ["null", "long"], default: 2 ** 63, order: "odd" }] },
    [2, 2],
    { a: 1 },
  ],
])("a file's schema may have %s", async (_, schema, bytes, value) => {
  expect(await read(schema, bytes)).toStrictEqual(value);
});

test("a record may have more fields than a function has parameters", async () => {
  const numbers = Array.from({ length: 66_000 }, (_, index) => index % 50);
  const row = Object.fromEntries(numbers.map((value, index) => [`f${index}`, value]));
  const wide = record(Object.fromEntries(Object.keys(row).map((name) => [name, "int"])), "Wide");
  const file = container(record({ wide, last: "int" }), [[1, Buffer.from([...numbers, 7].map((value) => 2 * value))]]);
  expect(JSON.stringify(await readAvro(file))).toBe(JSON.stringify([{ wide: row, last: 7 }]));
  expect(await readAvro(file, { fields: ["last"] })).toEqual([{ last: 7 }]);
});

test("a record too wide to compile is written, and resolved", async () => {
  const row = Object.fromEntries(Array.from({ length: 2100 }, (_, index) => [`f${index}`, index]));
  const file = await written(record(Object.fromEntries(Object.keys(row).map((name) => [name, "int"]))), [row]);
  const fields = [
    { name: "added", type: "string", default: "new" },
    { name: "renamed", aliases: ["f2099"], type: "double" },
  ];
  const rows = await readAvro(file, { readerSchema: { type: "record", name: "Row", fields } });
  expect(JSON.stringify(rows)).toBe('[{"added":"new","renamed":2099}]');
});

describe("a reader's schema", () => {
  test("takes the branch of the same type before an earlier one that could hold the value", async () => {
    expect(await read("string", [2, 97], { readerSchema: ["bytes", "string"] })).toBe("a");
  });

  test("may lack a branch or a symbol that the data does not use", async () => {
    expect(await read(["null", "int"], [2, 6], { readerSchema: "long" })).toBe(3);
    expect(await read(enumOf(["A", "B"]), [2], { readerSchema: enumOf(["B"], "Other") })).toBe("B");
  });

  test("prefers a field's name to its alias", async () => {
    const readerSchema = { type: "record", name: "Row", fields: [{ name: "b", aliases: ["a"], type: "int" }] };
    expect(await read(record({ a: "int", b: "int" }), [2, 4], { readerSchema })).toEqual({ b: 2 });
  });

  test("widens a long beyond 2^53 to a number", async () => {
    expect(await readAvro(await written("long", [2n ** 60n]), { readerSchema: "double" })).toEqual([2 ** 60]);
  });
});

describe("the bytes that are written", () => {
  test.each<[string, string | object, unknown, string]>([
    ["half a surrogate pair", "string", "\ud800", "06efbfbd"],
    ["a long just below -2^52", "long", -(2 ** 52) - 1, "8180808080808010"],
    [
      "a Map whose keys look like integers",
      { type: "map", values: "null" },
      new Map([
        ["2", null],
        ["1", null],
      ]),
      "040232023100",
    ],
    ["a field named like a member of Object", record({ constructor: ["null", "int"] }), {}, "00"],
    ["a Uint8Array", "bytes", Uint8Array.of(1, 2, 3).subarray(1), "040203"],
  ])("for %s", async (_, schema, value, hex) => {
    expect(dataOf(await written(schema, [value]), hex.length / 2)).toBe(hex);
  });
});

describe("damage that avsc would accept is reported", () => {
  let doubling: unknown = record({ n: "int" }, "R0");
  for (let level = 1; level <= 60; level++) doubling = record({ a: doubling, b: `R${level - 1}` }, `R${level}`);

  test.each<[unknown, Buffer, string]>([
    ["boolean", Buffer.of(2), "a boolean is 2"],
    ["int", long(2 ** 31), "an int is 2147483648"],
    ["long", Buffer.from("ffffffffffffffffff02", "hex"), "more than 64 bits"],
    ["double", Buffer.of(1), "runs past the end"],
    [{ type: "bytes", logicalType: "decimal", precision: 4 }, sized("abc").subarray(0, 2), "runs past the end"],
  ])("in %j", async (schema, data, message) => {
    await expect(read(schema, [...data])).rejects.toThrow(message);
  });

  test("in a cut record of 2^60 ints, whether it is read or skipped", async () => {
    await expect(read(doubling, [0, 0, 0])).rejects.toThrow("runs past the end");
    await expect(read(doubling, [0, 0, 0], { fields: [] })).rejects.toThrow("runs past the end");
  });
});
