import { readFileSync } from "node:fs";
import { deflateRawSync } from "node:zlib";
import { describe, expect, test } from "@jest/globals";
import fc from "fast-check";
import { avroFormat, FileError } from "../../src/formats/index.js";
import { listInput } from "../../src/storage/index.js";
import { describeWithSharedData, sharedData } from "../support/files.js";
import { sweep } from "../support/sweep.js";
import { CODECS, container, long, readAvro, record, sized, SYNC, written } from "./avro-files.js";
import { fileWith, readSplits } from "./reading.js";

/** The records, or the message of the error, which must be one that names the file and an offset. */
async function outcomeOf(path: string, cuts: number[] = []) {
  const [range] = listInput(path);
  const edges = [0, ...cuts, range.end];
  const splits = edges.slice(1).map((to, index) => ({ range, from: edges[index], to }));
  try {
    return (await readSplits(splits, avroFormat("test"))).records;
  } catch (error) {
    expect(error).toBeInstanceOf(FileError);
    expect((error as Error).message).toMatch(new RegExp(`^Cannot read ${path}: .* at byte \\d+`));
    return (error as Error).message;
  }
}

function flipped(bytes: Buffer, at: number, mask: number) {
  const copy = Buffer.from(bytes);
  copy[at] ^= mask;
  return copy;
}

describe("splitting", () => {
  // The second value looks like the end of a block, and then like a whole block.
  const values = ["one", `${SYNC}\x02\x04\x02!${SYNC}`, "three"];
  const file = container(
    "string",
    values.map((value) => [1, sized(value)]),
  );
  const everyCut = Array.from({ length: file.length - 1 }, (_, index) => index + 1);

  test("a marker's bytes in the data mislead no split", async () => {
    const path = fileWith(file);
    for (const cut of everyCut) expect(await outcomeOf(path, [cut])).toEqual(values);
    expect(await outcomeOf(path, everyCut)).toEqual(values);
  });

  test("a damaged marker is the same error wherever the file is split", async () => {
    const marker = file.indexOf("one") + 3;
    const path = fileWith(flipped(file, marker + 5, 1));
    const message = `block at byte ${marker - 6} is corrupt: there is no sync marker at byte ${marker}`;
    for (const cut of everyCut) expect(await outcomeOf(path, [cut])).toContain(message);
  });

  test("a cut is reported everywhere but between two blocks", async () => {
    const counts = [];
    for (const length of [0, ...everyCut]) {
      const outcome = await outcomeOf(fileWith(file.subarray(0, length)));
      if (typeof outcome === "string") expect(outcome).toContain(`the file ends at byte ${length}`);
      else counts.push(outcome.length);
    }
    expect(counts).toEqual([0, 1, 2]);
  });
});

describe.each(CODECS)("seeded damage to %s", (codec) => {
  const schema = record({ id: "long", text: "string", tags: ["null", { type: "map", values: "int" }] });
  const rows = Array.from({ length: 300 }, (_, id) => ({ id, text: `${id} `.repeat(150), tags: { a: id } }));

  test("gives an error or every record, and the same when split", async () => {
    const file = await written(schema, rows, codec);
    const place = fc.oneof(fc.nat(400), fc.nat(file.length - 1));
    const damage = fc.tuple(place, fc.integer({ min: 1, max: 255 }), fc.nat(file.length));
    for (const [at, mask, cut] of fc.sample(damage, { seed: 5, numRuns: 40 })) {
      const path = fileWith(flipped(file, at, mask));
      const outcome = await outcomeOf(path);
      if (typeof outcome !== "string") expect(outcome).toHaveLength(rows.length);
      expect(JSON.stringify(await outcomeOf(path, [cut]))).toBe(JSON.stringify(outcome));
    }
  });

  test("a cut block is always reported", async () => {
    const file = await written(schema, rows, codec);
    for (const length of fc.sample(fc.nat(file.length - 1), { seed: 6, numRuns: 40 })) {
      const cut = file.subarray(0, length);
      if (!cut.subarray(-16).equals(file.subarray(-16))) expect(await outcomeOf(fileWith(cut))).toContain("cut short");
    }
  });

  test("a block that unpacks past the limit is refused", async () => {
    const file = await written("string", ["a".repeat(2 ** 21)], codec);
    await expect(readAvro(file, { maxBlockSize: "1m" })).rejects.toThrow(/larger than 1 MiB.*maxBlockSize/);
    expect(await readAvro(file, { maxBlockSize: "3m" })).toHaveLength(1);
  });
});

describeWithSharedData("seeded damage to codecs that are only read", () => {
  sweep.allButFirst(["bzip2", "xz"])("%s", async (codec) => {
    const path = sharedData("avro", `alltypes_plain.${codec}.avro`);
    const [file, sound] = [readFileSync(path), await readAvro(path)];
    for (const back of fc.sample(fc.integer({ min: 1, max: 170 }), { seed: 7, numRuns: 30 })) {
      const outcome = await outcomeOf(fileWith(flipped(file, file.length - back, 0x10)));
      if (typeof outcome !== "string") expect(outcome).toEqual(sound);
    }
    await expect(readAvro(path, { maxBlockSize: 300 })).rejects.toThrow("maxBlockSize");
  });
});

describe("a hostile file", () => {
  const HUGE = long(2 ** 50);
  const arrayOf = (items: unknown) => ({ type: "array", items });
  const none = Buffer.alloc(0);
  const zeros = sized(Buffer.alloc(2 ** 24 + 1));
  // Sixty definitions that stand for 2^60 empty records.
  let doubling: unknown = record({}, "R0");
  for (let level = 1; level <= 60; level++) doubling = record({ a: doubling, b: `R${level - 1}` }, `R${level}`);
  let deep: unknown = "int";
  for (let level = 0; level < 300; level++) deep = arrayOf(deep);

  test.each([
    ["a count of records", container("int", [[2 ** 50, long(1)]]), "runs past the end"],
    ["a count of empty records", container("null", [[2 ** 50, none]]), "take no bytes"],
    ["too small a count", container("int", [[1, Buffer.of(2, 2)]]), "1 bytes follow its last record"],
    ["a negative count", container("int", [[-1, long(1)]]), "a length is -1"],
    ["a count of items", container(arrayOf("int"), [[1, HUGE]]), "runs past the end"],
    ["a count of nulls", container(arrayOf("null"), [[1, HUGE]]), "take no bytes"],
    ["a vast array", container(arrayOf("int"), [[1, zeros]]), "an array of more than 16777216 items"],
    ["a vast map", container({ type: "map", values: "int" }, [[1, zeros]]), "a map of more than 4194304 items"],
    ["a length", container("string", [[1, HUGE]]), "runs past the end"],
    ["a negative length", container("bytes", [[1, long(-5)]]), "a length is -5"],
    ["an endless number", container("long", [[1, Buffer.alloc(50, 0xff)]]), "more than 64 bits"],
    ["a branch", container(["null", "int"], [[1, long(2)]]), "has the index 2"],
    ["a schema that doubles", container(doubling, [[1, none]]), "take no bytes"],
    ["a deep schema", container(deep, []), "more than 256 deep. Raise maxDepth"],
    ["a record that holds itself", container(record({ self: "Row" }), [[1, long(0)]]), "more than 256 deep"],
    ["deep data", container(record({ next: ["null", "Row"] }), [[1, Buffer.alloc(9999, 2)]]), "more than 256 deep"],
    ["an unknown type", container("Nothing", []), '"Nothing" is not defined'],
    ["an unknown codec", container("int", [], "lzo\x1b"), 'the codec "lzo\\u001b"'],
    ["a snappy size", container("int", [[1, Buffer.from("ffffffff0f0000000000", "hex")]], "snappy"), "maxBlockSize"],
    ["cut deflate data", container("int", [[1, deflateRawSync(long(1)).subarray(0, 1)]], "deflate"), "corrupt"],
    ["a count of metadata", Buffer.concat([Buffer.from("Obj\x01"), HUGE]), "header at byte 0 is cut short"],
    ["text", Buffer.from("hello"), "not an Avro container file"],
  ])("%s", async (_, file, message) => {
    expect(await outcomeOf(fileWith(file))).toContain(message);
  });

  test("the limits hold in fields that are passed over", async () => {
    const skipped = (type: unknown, data: Buffer) =>
      readAvro(container(record({ a: type }), [[1, data]]), { fields: [] });
    await expect(skipped(arrayOf("null"), HUGE)).rejects.toThrow("take no bytes");
    await expect(skipped(["null", "Row"], Buffer.alloc(9999, 2))).rejects.toThrow("more than 256 deep");
  });
});
