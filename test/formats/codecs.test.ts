import { randomBytes } from "node:crypto";
import { gzipSync } from "node:zlib";
import { describe, expect, test } from "@jest/globals";
import { csvFormat, planSplits, readSplit, textFormat } from "../../src/formats/index.js";
import { listInput } from "../../src/storage/index.js";
import { sweep } from "../support/sweep.js";
import { LARGE_TEXT, SAMPLES, SMALL_TEXT } from "./compressed-samples.js";
import { fileWith, read, readFrom, recorder, recordsOf } from "./reading.js";

const text = textFormat("textFile");
const linesOf = (content: string) => content.split("\n").slice(0, -1);
const unreadable = { failure: { kind: "unreadable" } };
const bytesOf = (base64: string) => Buffer.from(base64, "base64");

describe.each([
  ["gzip", gzipSync(SMALL_TEXT), gzipSync(LARGE_TEXT), gzipSync("")],
  ...Object.entries(SAMPLES).map(
    ([name, { small, large, empty }]) => [name, bytesOf(small), bytesOf(large), bytesOf(empty)] as const,
  ),
])("%s", (name, small, large, empty) => {
  test("reads every stream of a file, in chunks", async () => {
    const path = fileWith(Buffer.concat([small, empty, large, Buffer.alloc(4), small]));
    const { records, chunks } = await read(path, text, 3);
    expect(records.join("\n")).toBe((SMALL_TEXT + LARGE_TEXT + SMALL_TEXT).trimEnd());
    expect(chunks.length).toBeGreaterThan(4);
    expect(await recordsOf(empty, text)).toEqual([]);
  });

  sweep.unless(name === "gzip")("a file cut at any byte is an error", async () => {
    const twice = Buffer.concat([small, small]);
    for (let size = 4; size < twice.length; size++) {
      if (size !== small.length)
        await expect(recordsOf(twice.subarray(0, size), text)).rejects.toMatchObject(unreadable);
    }
  });

  sweep.unless(name === "gzip")("a changed byte never gives other text", async () => {
    for (let at = 10; at < small.length; at++) {
      const damaged = Buffer.from(small);
      damaged[at] ^= 0x10;
      const result = await recordsOf(damaged, text).catch((error) => error.failure.kind);
      expect([linesOf(SMALL_TEXT), "unreadable"]).toContainEqual(result);
    }
  });

  test("text after the last stream is an error", async () => {
    const padded = Buffer.concat([small, Buffer.from("\0\0\0\0and more text")]);
    await expect(recordsOf(padded, text)).rejects.toMatchObject(unreadable);
  });

  test("two files can be read side by side", async () => {
    const [[split]] = planSplits(listInput(fileWith(large)), text, { minPartitions: 1 });
    const [left, right] = [0, 1].map(() => readSplit(split, text, recorder().report));
    let count = 0;
    for await (const chunk of left) count += chunk.length + (await right.next()).value.length;
    await right.return(undefined);
    expect(count).toBe(40_000);
  });
});

test("a large gzip file is read past padding, and fails when cut", async () => {
  const line = randomBytes(200_000).toString("hex");
  const member = gzipSync(`${line}\n`);
  expect(await recordsOf(Buffer.concat([member, Buffer.alloc(9), member, member]), text)).toEqual([line, line, line]);
  await expect(recordsOf(member.subarray(0, -1), text)).rejects.toThrow(/gzip data is corrupt or cut short/);
});

test("a member that was appended takes encoding, header and line numbers from those before", async () => {
  const [first, second] = ["\ufeffa,b\n1,2\n", "3,4\n5\n"].map((part) => gzipSync(Buffer.from(part, "utf16le")));
  const path = fileWith(Buffer.concat([first, second]));
  const { records, bad } = await readFrom(path, first.length, csvFormat("csvFile", { onBadRecord: "skip" }));
  expect([records, bad[0].origin]).toEqual([[{ a: "3", b: "4" }], `${path}:4`]);
});

test("a compressed tar archive is named", async () => {
  const tar = Buffer.alloc(1024);
  tar.write("ustar", 257);
  await expect(recordsOf(gzipSync(tar), text)).rejects.toThrow("tar archive");
});

test("an xz feature that the decoder lacks is not called corruption", async () => {
  await expect(recordsOf(bytesOf("/Td6WFoAAArh+wyhAAAAABzfRCEYm0uaAQAAAAAKWVo="), text)).rejects.toThrow(
    /SHA-256.*Unpack it with xz/,
  );
});
