// What version 1.12 of Avro's specification allows, as a job's own schema, and as a table.
import { describe, expect, test } from "@jest/globals";
import { avroFormat } from "../../src/formats/index.js";
import { warningsOf } from "../sql/file-support.js";
import { sc } from "../streaming/support.js";
import { container, readAvro, record, sized, written } from "./avro-files.js";
import { fileWith } from "./reading.js";

const field = (name: string, type: unknown, more = {}) => ({ name, type, ...more });
const recordOf = (name: string, ...fields: object[]) => ({ type: "record", name, fields });
const logical = (type: string, logicalType: string, more = {}) => ({ type, logicalType, ...more });
const fixed = (name: string, size: number, more = {}) => ({ type: "fixed", name, size, ...more });
const optional = (name: string) => field(name, ["null", "string"], { default: null });
const tableOf = async (schema: object, records: unknown[], options = {}) =>
  sc.read.avro(fileWith(await written(schema, records)), options);

test.each<[string, unknown, unknown]>([
  ["a record with no fields", recordOf("Tick"), {}],
  ["an error", { ...record({ a: "int" }, "Oops"), type: "error" }, { a: 1 }],
  ["a fixed of no bytes", fixed("None", 0), Buffer.alloc(0)],
  ["an empty union", { type: "array", items: [] }, []],
  ["an empty enum", ["null", { type: "enum", name: "E", symbols: [] }], null],
  ["a type named array", [recordOf("array"), { type: "array", items: "array" }], [{}]],
  [
    "a type named constructor",
    record({ a: fixed("constructor", 1), b: ["null", "constructor"] }, "__proto__"),
    { a: Buffer.of(1), b: null },
  ],
  ["fields named like Object's", record({ toString: "int", class: "int" }, "class"), { toString: 1, class: 2 }],
  [
    "any text as an alias",
    { ...recordOf("R", field("a", "int", { aliases: ["1 a"] })), aliases: ["no-name"] },
    { a: 1 },
  ],
  [
    "the null namespace inside another",
    record({ a: fixed("F", 0, { namespace: "" }), b: fixed("F", 1), c: "F" }, "x.R"),
    { a: Buffer.of(), b: Buffer.of(1), c: Buffer.of(2) },
  ],
  ["a big-decimal", { type: "array", items: logical("bytes", "big-decimal") }, ["-12.50", "0", `1${"0".repeat(50)}.5`]],
  ["a uuid on fixed", fixed("U", 16, { logicalType: "uuid" }), "123e4567-e89b-12d3-a456-426614174000"],
  ["a local time in nanoseconds", logical("long", "local-timestamp-nanos"), new Date(1500)],
  ["a decimal too precise for its fixed", fixed("D", 1, { logicalType: "decimal", precision: 3 }), Buffer.of(5)],
  ["a logical type on the wrong type", logical("string", "date"), "today"],
])("%s is written, resolved and queried", async (_what, type, value) => {
  const schema = record({ id: "int", v: type }, "Top");
  const file = fileWith(await written(schema, [{ id: 1, v: value }]));
  expect(await readAvro(file, { readerSchema: schema })).toEqual([{ id: 1, v: value }]);
  expect(await sc.read.avro(file).collect()).toMatchObject([{ id: 1 }]);
});

test("a big-decimal is its unscaled bytes and then its scale, as Java writes it", async () => {
  const values = [Buffer.of(4, 0xfb, 0x1e, 4), Buffer.of(2, 7, 3)];
  const file = container(logical("bytes", "big-decimal"), [[2, Buffer.concat(values.map(sized))]]);
  expect(await readAvro(file)).toEqual(["-12.50", "700"]);
});

describe("a default", () => {
  const defaulted = async (fieldJson: string) => {
    const readerSchema = `{"type":"record","name":"R","fields":[{"name":"v",${fieldJson}}]}`;
    return (await readAvro(await written(recordOf("R"), [{}]), { readerSchema }))[0].v;
  };

  test.each([
    ['"type":["null","int","string"],"default":"x"', "x"],
    ['"type":["string","null"],"default":null', null],
    ['"type":[{"type":"enum","name":"E","symbols":["A"]},"bytes"],"default":"B"', Buffer.from("B")],
    ['"type":{"type":"array","items":["null","int"]},"default":[null,1]', [null, 1]],
    ['"type":["null",{"type":"int","logicalType":"date"}],"default":1', new Date("1970-01-02")],
    ['"type":"long","default":9223372036854775807', 2n ** 63n - 1n],
    ['"type":"long","default":-9007199254740993', -9007199254740993n],
    ['"type":"double","default":"NaN"', NaN],
    ['"type":"float","default":-Infinity', -Infinity],
  ])("may be %s", async (fieldJson, value) => {
    expect(await defaulted(fieldJson)).toEqual(value);
  });

  test("is written for a missing field, and may be a bigint or the largest long as JSON.parse rounds it", async () => {
    const longs = [field("a", "long", { default: 2n ** 60n + 1n }), field("b", "long", { default: 2 ** 63 })];
    const schema = recordOf("R", ...longs, field("c", ["null", "string"], { default: "x" }));
    expect(await readAvro(await written(schema, [{}]))).toEqual([{ a: 2n ** 60n + 1n, b: 2n ** 63n - 1n, c: "x" }]);
  });
});

test.each<[unknown, string]>([
  [recordOf("R", field("v", ["null", "int"], { default: "x" })), 'the default of "v", "x", is not of its type'],
  [record({ a: fixed("F", 1), b: fixed("F", 2) }), 'the type "F" is defined twice'],
  [recordOf("a.int"), '"a.int" cannot be the name of a type'],
  [record({ "a-b": "int" }), '"a-b" cannot be the name of a field'],
  [["int", logical("int", "date")], "a union has the same int type twice"],
  [{ type: "enum", name: "E", symbols: ["A", "A"] }, 'two symbols are named "A"'],
  [{ type: "enum", name: "E", symbols: ["A"], default: "B" }, "is not among its symbols"],
])("the schema %j is refused", (readerSchema, reason) => {
  expect(() => avroFormat("avroFile", { readerSchema: readerSchema as object })).toThrow(reason);
});

describe("a branch of a union is chosen", () => {
  const [order, user] = [recordOf("orders.Event", optional("order")), recordOf("users.Event", optional("user"))];
  const records = [{ e: { order: "o" } }, { e: { user: "u" } }];

  test.each([
    ["by full name", [user, order]],
    [
      "by full alias",
      [
        { ...user, name: "users.New", aliases: ["Event"] },
        { ...order, name: "x.Event", aliases: ["orders.Event"] },
      ],
    ],
    ["by short name last", [user, recordOf("Other"), { ...order, name: "moved.Event" }].reverse()],
  ])("%s", async (_how, branches) => {
    const file = await written(record({ e: [order, user] }), records);
    expect(await readAvro(file, { readerSchema: record({ e: branches }) })).toEqual(records);
  });
});

describe("a table", () => {
  test("of records with no fields has a row for each", async () => {
    expect(await (await tableOf(recordOf("Tick"), [{}, {}])).count()).toBe(2);
  });

  test("numbers the fields that differ only in case, and says so", async () => {
    const table = await tableOf(record({ e: "int", E: "int", n: "int" }), [{ e: 1, E: 2, n: 3 }]);
    const [rows, warnings] = await warningsOf(sc, () => table.collect());
    expect([rows, warnings]).toEqual([[{ e_1: 1, E_2: 2, n: 3 }], [expect.stringContaining('"E" is "E_2"')]]);
  });

  test("converts from the writer's unit and scale to the reader's", async () => {
    const schemaOf = (unit: string, scale: number) =>
      record({ t: logical("long", `timestamp-${unit}`), d: logical("bytes", "decimal", { precision: 9, scale }) });
    const table = await tableOf(schemaOf("millis", 1), [{ t: 1500, d: "2.5" }], {
      readerSchema: schemaOf("micros", 3),
    });
    expect(await table.collect()).toEqual([{ t: new Date(1500), d: "2.500" }]);
  });

  test("says when a timestamp cannot hold a time", async () => {
    const schema = record({ a: logical("long", "timestamp-nanos"), b: logical("long", "timestamp-millis") });
    const table = await tableOf(schema, [{ a: -1, b: 2n ** 63n - 1n }]);
    const [rows, warnings] = await warningsOf(sc, () => table.selectExpr("epoch_us(a) AS a", "b").collect());
    expect(rows).toEqual([{ a: -1, b: null }]);
    expect(warnings).toEqual([expect.stringContaining("nanoseconds"), expect.stringContaining("read as null")]);
  });
});
