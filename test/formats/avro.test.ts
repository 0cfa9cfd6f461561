import { readdirSync, readFileSync } from "node:fs";
import { describe, expect, test } from "@jest/globals";
import avsc from "avsc";
import fc from "fast-check";
import { avroFormat, avroOutput } from "../../src/formats/index.js";
import { describeWithSharedData, sharedData } from "../support/files.js";
import { CODECS, container, long, readAvro, record, sized, written } from "./avro-files.js";

const roundTrip = async (schema: string | object, values: unknown[]) => readAvro(await written(schema, values));
const logical = (type: string, logicalType: string, more = {}) => ({ type, logicalType, ...more });

describeWithSharedData("Avro files from other writers", () => {
  const shared = (name: string, options = {}) => readAvro(sharedData("avro", name), options);

  test("each has its expected count, however it is split", async () => {
    const expected = JSON.parse(readFileSync(sharedData("avro", "expected.json"), "utf8"));
    for (const name of readdirSync(sharedData("avro")).filter((name) => name.endsWith(".avro"))) {
      const records = await shared(name);
      expect([name, records.length]).toEqual([name, expected[name].records]);
      expect(await readAvro(sharedData("avro", name), {}, 7)).toEqual(records);
    }
  });

  test.each(["snappy", "bzip2", "xz", "zstandard"])("%s gives the same values", async (codec) => {
    const records = await shared(`alltypes_plain.${codec}.avro`);
    expect(records).toEqual(await shared("alltypes_plain.avro"));
    expect(records[0]).toMatchObject({ id: 4, bool_col: true, timestamp_col: new Date("2009-03-01T00:00:00Z") });
  });

  test("records are plain objects, and logical types have their meaning", async () => {
    expect((await shared("weather.avro"))[0]).toStrictEqual({ station: "011990-99999", time: -619524000000, temp: 0 });
    expect((await shared("fixed_length_decimal.avro"))[23]).toEqual({ value: "24.00" });
    expect((await shared("int128_decimal.avro"))[0]).toEqual({ value: "1.00" });
    expect((await shared("duration_uuid.avro"))[0]).toMatchObject({
      duration_field: { months: 1, days: 15, milliseconds: 500 },
    });
    expect((await shared("timestamp_logical_types.avro"))[1]).toMatchObject({ ts_nanos: new Date(1000) });
  });
});

describe("values", () => {
  const schema = record({
    text: "string",
    count: "int",
    ratio: "double",
    flag: "boolean",
    data: "bytes",
    suit: { type: "enum", name: "Suit", symbols: ["HEARTS", "SPADES"] },
    tags: ["null", { type: "array", items: "string" }],
    sizes: { type: "map", values: "long" },
  });
  const rows = fc.sample(
    fc.record({
      text: fc.string({ unit: "binary", maxLength: 200 }),
      count: fc.integer(),
      ratio: fc.double(),
      flag: fc.boolean(),
      data: fc.uint8Array().map((bytes) => Buffer.from(bytes)),
      suit: fc.constantFrom("HEARTS", "SPADES"),
      tags: fc.option(fc.array(fc.string())),
      sizes: fc.dictionary(fc.stringMatching(/^[a-cé]{0,3}$/), fc.integer({ min: -(2 ** 50), max: 2 ** 50 })),
    }),
    { seed: 1, numRuns: 1000 },
  );

  test.each(CODECS)("come back from several blocks of %s", async (codec) => {
    expect(await readAvro(await written(schema, rows, codec), {}, 3)).toEqual(rows);
  });

  test("are written as avsc writes them", async () => {
    const type = avsc.Type.forSchema(schema as avsc.Schema);
    const some = rows.slice(0, 100);
    expect((await written(schema, some)).includes(Buffer.concat(some.map((row) => type.toBuffer(row))))).toBe(true);
  });

  test("a long is exact, and a bigint only where a number is not", async () => {
    const edges = [27n, 28n, 48n, 49n, 52n, 53n, 62n].flatMap((bits) => [-1n, 0n, 1n].map((by) => 2n ** bits + by));
    const longs = [0n, 2n ** 63n - 1n, -(2n ** 63n), ...edges, ...edges.map((edge) => -edge)];
    const expected = longs.map((value) => (Number.isSafeInteger(Number(value)) ? Number(value) : value));
    expect(await roundTrip("long", longs)).toEqual(expected);
    expect(await roundTrip(["null", "long"], expected)).toEqual(expected);
  });

  test("a union takes plain values, also where its branches look alike", async () => {
    const union = ["null", "int", "long", "float", "double", record({ a: "int" }, "A"), record({ b: "int" }, "B")];
    const values = [null, 1, 2 ** 40 + 1, 2n ** 60n, 0.5, 0.1, { a: 1 }, { b: 2 }];
    expect(await roundTrip(union, values)).toEqual(values);
  });

  test("names that mean something to JavaScript are only names", async () => {
    const map = JSON.parse('{"a": {"x": 1}, "__proto__": {"x": 2}, "constructor": {"x": 3}}');
    const [back] = await roundTrip({ type: "map", values: record({ x: "int" }) }, [map]);
    expect(JSON.stringify(back)).toBe(JSON.stringify(map));
    const code = "a = globalThis.hasRun = 1; //";
    const fields = ["__proto__", code].map((name) => ({ name, type: "int" }));
    const [row] = await readAvro(container({ type: "record", name: code, fields }, [[1, Buffer.of(2, 4)]]));
    expect(Object.entries(row as object)).toEqual([
      ["__proto__", 1],
      [code, 2],
    ]);
    expect(globalThis).not.toHaveProperty("hasRun");
  });

  test("a map's text is never mistaken for that of the map before", async () => {
    const maps = ["ab", "ab", "bb", "ba", "Ã©", "é", "", "a"].map((text) => ({ [text]: text }));
    expect(await roundTrip({ type: "map", values: "string" }, maps)).toEqual(maps);
  });

  test("an array may come in runs that give their size", async () => {
    const data = Buffer.concat([long(-2), sized(Buffer.of(2, 4)), long(1), long(3), long(0), long(9)]);
    const file = container(record({ list: { type: "array", items: "int" }, last: "int" }), [[1, data]]);
    expect(await readAvro(file)).toEqual([{ list: [1, 2, 3], last: 9 }]);
    expect(await readAvro(file, { fields: ["last"] })).toEqual([{ last: 9 }]);
  });

  test("a file of no records has a header", async () => {
    expect(await roundTrip(schema, [])).toEqual([]);
  });

  test("a field list reaches into records, arrays and maps", async () => {
    const people = { type: "array", items: record({ name: "string", age: "int" }, "Person") };
    const [headers, sizes] = ["string", "int"].map((values) => ["null", { type: "map", values }]);
    const file = await written(record({ people, headers, sizes, id: "int" }), [
      { people: [{ name: "ada", age: 36 }], headers: { ab: "1", "é.x": "2", ac: "3" }, sizes: { a: 1, b: 2 }, id: 1 },
      { people: [], headers: { ac: "4" }, id: 2 },
    ]);
    const fields = ["people.age", "headers.ac", "headers.é.x", "headers.absent", "sizes.b", "id"];
    expect(await readAvro(file, { fields })).toEqual([
      { people: [{ age: 36 }], headers: { "é.x": "2", ac: "3" }, sizes: { b: 2 }, id: 1 },
      { people: [], headers: { ac: "4" }, sizes: null, id: 2 },
    ]);
    expect(await readAvro(file, { fields: ["sizes.b", "sizes"] })).toEqual([
      { sizes: { a: 1, b: 2 } },
      { sizes: null },
    ]);
    await expect(readAvro(file, { fields: ["people.agee"] })).rejects.toThrow('no field "people.agee"');
    await expect(readAvro(file, { fields: ["id.x"] })).rejects.toThrow('no field "id.x"');
  });

  test("a field list gives those fields alone", async () => {
    const file = await written(schema, rows);
    for (const { name } of schema.fields) {
      expect(await readAvro(file, { fields: [name] })).toEqual(rows.map((row) => ({ [name]: row[name] })));
    }
    await expect(readAvro(file, { fields: ["txt"] })).rejects.toThrow('has no field "txt". The nearest is "text"');
  });
});

describe("logical types", () => {
  const money = { precision: 6, scale: 2 };
  const before1970 = new Date("1969-12-31T23:59:59.999Z");

  test.each<[object, unknown[], unknown[]?]>([
    [logical("int", "date"), [new Date("2024-02-29"), before1970], [new Date("2024-02-29"), new Date("1969-12-31")]],
    [logical("long", "timestamp-millis"), [before1970, 2n ** 63n - 1n]],
    [logical("long", "timestamp-micros"), [new Date("2400-01-01"), -1], [new Date("2400-01-01"), before1970]],
    [logical("long", "timestamp-nanos"), [new Date("2024-02-29T01:02:03.456Z"), before1970]],
    [logical("bytes", "decimal", money), ["0.00", "-0.05", "1.27", "1.28", "-1.28", "-1.29", "9999.99"]],
    [logical("fixed", "decimal", { ...money, name: "D", size: 4 }), [-1.5, 3n, "1e2"], ["-1.50", "3.00", "100.00"]],
    [logical("fixed", "uuid", { name: "U", size: 16 }), ["123e4567-e89b-12d3-a456-426614174000"]],
    [logical("fixed", "duration", { name: "P", size: 12 }), [{ months: 1, days: 2, milliseconds: 2 ** 32 - 1 }]],
    [logical("long", "unheard-of"), [7]],
  ])("%j", async (...[type, values, expected]) => {
    expect(await roundTrip(["null", type], values)).toEqual(expected ?? values);
  });

  test("can be read as they are stored", async () => {
    const file = await written(logical("long", "timestamp-micros"), [1_234_567]);
    expect(await readAvro(file, { logicalTypes: false })).toEqual([1_234_567]);
  });

  test.each(["1.005", "10000.00", "abc"])("the decimal %s is refused, not rounded", async (value) => {
    await expect(written(logical("bytes", "decimal", money), [value])).rejects.toThrow("must be decimal(6, 2)");
  });
});

describe("a reader's schema", () => {
  const kind = (symbols: string[], more = {}) => ({ type: "enum", name: "Kind", symbols, ...more });
  const old = record({ id: "int", gone: "string", nick: ["null", "string"], kind: kind(["A", "B"]) });
  const file = () =>
    written(
      old,
      [1, 2].map((id) => ({ id, gone: "x", nick: id > 1 ? null : "al", kind: "B" })),
    );

  test("adds, drops, renames and promotes fields", async () => {
    const fields = [
      { name: "name", aliases: ["nick"], type: ["string", "null"] },
      { name: "id", type: ["null", "double"] },
      { name: "kind", type: kind(["A", "OTHER"], { default: "OTHER" }) },
      { name: "tags", type: { type: "array", items: "bytes" }, default: ["\u00ff"] },
    ];
    const readerSchema = JSON.stringify({ type: "record", name: "Row", fields });
    const [first, second] = (await readAvro(await file(), { readerSchema })) as { tags: unknown }[];
    expect(first).toEqual({ name: "al", id: 1, kind: "OTHER", tags: [Buffer.of(255)] });
    expect(second.tags).not.toBe(first.tags);
    expect(await readAvro(await file(), { readerSchema, fields: ["id"] })).toEqual([{ id: 1 }, { id: 2 }]);
  });

  test.each([
    [{ added: "int" }, '"added": the file lacks it, and it has no default'],
    [{ id: "string" }, '"id": the file has int, and the reader wants string'],
    [{ nick: "string" }, '"nick": the file has null'],
    [{ kind: kind(["A"]) }, '"kind": the file has the symbol "B"'],
  ])("%j does not fit", async (fields, message) => {
    await expect(readAvro(await file(), { readerSchema: record(fields) })).rejects.toThrow(message);
  });

  test("may hold itself", async () => {
    const list = await written(record({ n: "int", next: ["null", "Row"] }), [{ n: 1, next: { n: 2 } }]);
    const readerSchema = record({ next: ["null", "Row"] });
    expect(await readAvro(list, { readerSchema })).toEqual([{ next: { next: null } }]);
  });
});

describe("a mistake in writing", () => {
  const schema = record({ id: "long", items: ["null", { type: "array", items: record({ size: "int" }, "Item") }] });

  test.each([
    [{ id: "1" }, 'its field "id" is "1", but must be long'],
    [{}, 'its field "id" is missing'],
    [{ id: 2 ** 60 }, "must be a bigint"],
    [{ id: 2n ** 63n }, "must be long"],
    [{ id: 1, items: [{ size: 1 }, { size: 2 ** 31 }] }, 'its field "items[1].size" is 2147483648, but must be int'],
    [{ id: 1, items: 5 }, "must be null or array"],
    [{ id: 1, item: [] }, 'its field "item" is not in the schema, which has "items"'],
    [[1, 2], 'it is [ 1, 2 ], but must be record "Row"'],
  ])("%p names its field", async (value, message) => {
    await expect(written(schema, [value])).rejects.toThrow(message);
  });

  test("a record that holds itself is refused", async () => {
    const loop: Record<string, unknown> = {};
    loop.next = loop;
    await expect(written(record({ next: ["null", "Row"] }), [loop])).rejects.toThrow("nests more than 256 deep");
  });

  test("bad options are refused before anything runs", () => {
    expect(() => avroOutput("save", {})).toThrow("save needs the records' Avro schema");
    expect(() => avroOutput("save", { schema: record({ "a b": "int" }) })).toThrow("is not an Avro schema");
    expect(() => avroOutput("save", { schema, codec: "xz" as never })).toThrow('"zstandard", but is "xz"');
    expect(() => avroFormat("read", { field: [] } as never)).toThrow('Did you mean "fields"?');
  });
});
