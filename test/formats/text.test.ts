import { appendFileSync, existsSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { describe, expect, test } from "@jest/globals";
import fc from "fast-check";
import iconv from "iconv-lite";
import { planSplits, readBytes, readSplit, textFormat, wholeTextFormat } from "../../src/formats/index.js";
import { listInput } from "../../src/storage/index.js";
import { fileWith, read, readFrom, readSplits, recorder, recordsOf } from "./reading.js";

const text = textFormat("textFile");
const latin1 = (bytes: string) => Buffer.from(bytes, "latin1");

function linesOf(content: string) {
  const lines = content.split(/\r\n|\r|\n/);
  return lines.at(-1) === "" ? lines.slice(0, -1) : lines;
}

describe("lines", () => {
  test.each([
    ["", []],
    ["\n", [""]],
    ["a\nb\r\nc\rd", ["a", "b", "c", "d"]],
    ["a\r\r\n\nb\r", ["a", "", "", "b"]],
    ["\ufeffa\n\ufeffb", ["a", "\ufeffb"]],
    ["BZh9 is text\n", ["BZh9 is text"]],
  ])("%j gives %j", async (content, lines) => {
    expect(await recordsOf(content, text)).toEqual(lines);
  });

  test.each(["utf-8", "utf-16le", "utf-16be", "utf-32le", "gb18030"])(
    "any split of %s gives the same",
    async (name) => {
      const piece = fc.constantFrom("a", "é", "😀", "\u0a0d", "\u0d00", "\u0a00", "\ufeff", "\n", "\r", "\r\n");
      const isMarked = name !== "gb18030";
      const format = isMarked ? text : textFormat("textFile", { encoding: name });
      const property = fc.asyncProperty(fc.array(piece, { maxLength: 30 }), fc.nat(40), async (pieces, partitions) => {
        const content = pieces.join("");
        const bytes = iconv.encode(isMarked ? `\ufeff${content}` : content, name);
        expect(await recordsOf(bytes, format, partitions + 1)).toEqual(linesOf(content));
      });
      await fc.assert(property, { seed: 1, numRuns: 80 });
    },
  );

  test.each(["utf-8", "utf-16le"])("line ends and characters of %s survive the edge of a chunk", async (name) => {
    const before = name === "utf-8" ? 65_536 : 32_768;
    for (let shift = 1; shift < 12; shift++) {
      const content = `${"x".repeat(before - shift)}😀\r\né\r${"é".repeat(200_000)}\r\nend`;
      expect(await recordsOf(iconv.encode(`\ufeff${content}`, name), text)).toEqual(linesOf(content));
    }
  });

  test("a large file comes in chunks, and every byte is reported once", async () => {
    const { chunks, records, bytes } = await read(fileWith("123456789\n".repeat(50_000)), text, 3);
    expect([records.length, bytes]).toEqual([50_000, 500_000]);
    expect(Math.max(...chunks.map((chunk) => chunk.length))).toBeLessThan(7000);
  });

  test("a later range takes its encoding from the head, and does not count a cut CRLF twice", async () => {
    expect((await readFrom(fileWith(Buffer.from("\ufeffa\r\nb\n", "utf16le")), 6, text)).records).toEqual(["b"]);
  });

  test("bytes from a socket are never taken for compressed ones", async () => {
    const { seen, report } = recorder();
    const lines = [];
    for await (const chunk of readBytes(latin1("BZh91AY&SY\r\ncaf\xe9\n"), "host:9", text, report))
      lines.push(...chunk);
    expect(lines).toEqual(["BZh91AY&SY", "café"]);
    expect([...seen.warnings]).toEqual([expect.stringContaining("host:9")]);
  });
});

describe("encodings", () => {
  const mixed = latin1("\x80 \x93a\x94\ncaf\xc3\xa9\n\xef\xbf\xbd\n\xe9\n");

  test("only the lines that are not UTF-8 fall back, with one warning", async () => {
    const { records, warnings } = await read(fileWith(mixed), text, 4);
    expect(records).toEqual(["€ “a”", "café", "\ufffd", "é"]);
    expect(warnings).toEqual([expect.stringContaining("encoding option")]);
  });

  test("an explicit UTF-8 replaces instead", async () => {
    const { records, warnings } = await read(fileWith(mixed), textFormat("textFile", { encoding: "UTF8" }));
    expect([records, warnings]).toEqual([["\ufffd \ufffda\ufffd", "café", "\ufffd", "\ufffd"], []]);
  });

  test.each([
    ["windows-1252", "80", "€"],
    ["shift_jis", "93fa967b", "日本"],
    ["iso-2022-jp", "1b2442467c4b5c1b2842", "日本"],
    ["utf-16", "00610062", "ab"],
    ["windows-1251", "efbbbfc3a9", "é"],
  ])("%s reads %s as %s", async (encoding, hex, line) => {
    expect(await recordsOf(Buffer.from(hex, "hex"), textFormat("textFile", { encoding }), 3)).toEqual([line]);
  });

  test.each([
    [latin1("PK\x03\x04rest"), /zip archive/],
    [Buffer.from("plain text\n", "utf16le"), /encoding: "utf-16le"/],
  ])("what is not text is named", async (bytes, message) => {
    await expect(recordsOf(bytes, text)).rejects.toThrow(message);
  });

  test("wrong options are refused", () => {
    expect(() => textFormat("textFile", { encoding: "klingon" })).toThrow(/textFile's encoding is "klingon"/);
    expect(() => textFormat("textFile", { encoding: "hex" })).toThrow(/unknown/);
    expect(() => textFormat("textFile", { encodng: "utf-8" } as never)).toThrow(/Did you mean "encoding"/);
  });
});

describe("the size limit", () => {
  const skipping = textFormat("textFile", { maxRecordSize: 4, onBadRecord: "skip" });

  test.each([1, 2, 7, 30])("names the true line in %i partitions", async (partitions) => {
    const path = fileWith("abcd\r\nééé\rok\n\nabcde");
    const { records, bad } = await read(path, skipping, partitions);
    expect(records).toEqual(["abcd", "ok", ""]);
    expect(bad.map(({ origin, text }) => [origin, text])).toEqual([
      [`${path}:2`, "ééé"],
      [`${path}:5`, "abcde"],
    ]);
    const failing = read(path, textFormat("textFile", { maxRecordSize: 4 }), partitions);
    await expect(failing).rejects.toThrow(`${path}:2: it is longer than maxRecordSize`);
  });

  test("a line of many chunks is one bad record, cut short", async () => {
    const { records, bad } = await read(fileWith(`a\n${"é".repeat(300_000)}\r\nb`), skipping, 3);
    expect([records, bad.map(({ text }) => text)]).toEqual([["a", "b"], ["é".repeat(1024)]]);
  });

  test("line numbers stay true as a file grows, and after it is rewritten", async () => {
    const path = fileWith("a\nb\ntoo long\n");
    const originsFrom = async (start: number) => (await readFrom(path, start, skipping)).bad.map((bad) => bad.origin);
    expect(await originsFrom(4)).toEqual([`${path}:3`]);
    appendFileSync(path, "c\ntoo long\n");
    expect(await originsFrom(13)).toEqual([`${path}:5`]);
    writeFileSync(path, `${"\n".repeat(13)}too long\n`);
    expect(await originsFrom(13)).toEqual([`${path}:14`]);
  });
});

describe("files", () => {
  test.each(["", "a\r\né\n"])("a whole file %j keeps its line ends", async (content) => {
    const path = fileWith(content);
    expect((await read(path, wholeTextFormat("wholeTextFiles"), 4)).records).toEqual([[path, content]]);
  });

  test("one that vanished fails when it is read, not when it is planned", async () => {
    const path = fileWith("a\nb\n");
    const ranges = listInput(path);
    rmSync(path);
    const splits = planSplits(ranges, text, { minPartitions: 2 }).flat();
    await expect(readSplits(splits, text)).rejects.toMatchObject({ failure: { path, kind: "changed" } });
  });

  (existsSync("/proc/self/fd") ? test : test.skip)("an abandoned read closes its file", async () => {
    const [[split]] = planSplits(listInput(fileWith("line\n".repeat(50_000))), text, { minPartitions: 1 });
    const openCount = () => readdirSync("/proc/self/fd").length;
    const chunks = readSplit(split, text, recorder().report);
    await chunks.next();
    const whileReading = openCount();
    await chunks.return(undefined);
    expect(openCount()).toBe(whileReading - 1);
  });
});
