import { symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { describe, expect, test } from "@jest/globals";
import fc from "fast-check";
import { hasInodeOf } from "../../sources/directory/file-identity.js";
import type { DirectoryOptions } from "../../sources/directory/create-source.js";
import { OpenFile } from "../../sources/directory/open-file.js";
import { bytesOf } from "../../sources/directory/rotation/log-view.js";
import { trackedFile } from "../../sources/directory/tracked-file.js";
import { MIB } from "../../src/support/units.js";
import { tempDir } from "../support/files.js";
import { type Cut, FRAMINGS } from "./framings.js";
import { DirectoryDriver } from "./directory-driver.js";

/** What is read after each part is appended, of a file that never counts as finished. */
async function readInParts(cut: Cut, ...parts: (string | Uint8Array)[]) {
  const landing = await new DirectoryDriver({ settle: "1h" }, { cut }).start();
  const seen = [];
  for (const part of parts) {
    landing.append("a", part);
    seen.push(await landing.soon());
  }
  return seen;
}

describe("an unfinished file is cut at the end of a record", () => {
  test("CSV with a line end inside quotes", async () => {
    expect(await readInParts("csv", 'id,text\n1,"a\n', 'b ""c""\n', '"\n2,5" disk\n3,')).toEqual([
      ["id,text\n"],
      [],
      ['1,"a\nb ""c""\n"\n2,5" disk\n'],
    ]);
  });

  test("JSON lines", async () => {
    expect(await readInParts("json", '\uFEFF{"a":1}\n{"a"', ":2}\n")).toEqual([['{"a":1}\n'], ['{"a":2}\n']]);
  });

  test.each([
    ["json", '[\n{"a":1},\n'],
    ["json", '{\n  "a": 1\n'],
    ["whole", "1\n"],
    ["lines", gzipSync("1\n", { level: 0 }).subarray(0, 17)],
  ] as const)("%s that has no such ends waits: %j", async (cut, content) => {
    expect(await readInParts(cut, content)).toEqual([[]]);
  });

  test.each(["little", "big"])("UTF-16, %s-endian, whose characters hold the byte of an LF", async (order) => {
    const bytes = Buffer.from("\uFEFF上\nਊਊ\nx", "utf16le");
    if (order === "big") bytes.swap16();
    const parts = [bytes.subarray(0, 5), bytes.subarray(5, 9), bytes.subarray(9)];
    expect(await readInParts("lines", ...parts)).toEqual([[], ["上"], ["ਊਊ"]]);
  });

  test("every end found in CSV is the end of a row, wherever the file stops", () => {
    const path = join(tempDir(), "a.csv");
    const field = fc.string({ unit: fc.constantFrom("a", "é", '"', "\n", "\r", ",", "x".repeat(9000)), maxLength: 6 });
    const quoted = (text: string) => (/["\r\n,]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text);
    const row = fc.array(field, { maxLength: 3 }).map((fields) => `${fields.map(quoted).join(",")}\n`);
    const endsAreRows = fc.property(fc.array(row), fc.nat(1000), (rows, permille) => {
      writeFileSync(path, rows.join(""));
      let size = 0;
      const ends = rows.map((text) => (size += Buffer.byteLength(text)));
      const limit = Math.floor((size * permille) / 1000);
      const expected = ends.filter((end) => end <= limit);
      OpenFile.use(path, (file) => {
        const found = FRAMINGS.csv.boundariesIn(bytesOf(file));
        expect([[...found.each(0, limit)], found.last(0, limit)]).toEqual([expected, expected.at(-1) ?? 0]);
      });
    });
    fc.assert(endsAreRows, { seed: 3, numRuns: 150 });
  });
});

describe("limits", () => {
  test("maxBytes cuts no ordinary file", async () => {
    const landing = await new DirectoryDriver().start();
    for (const name of ["a", "b"]) landing.write(name, `${name}\n${name}\n`);
    expect(await landing.drain({ maxBytes: 3 })).toEqual([
      ["a", "a"],
      ["b", "b"],
    ]);
  });

  test("maxBytes cuts a large file at line ends", async () => {
    const landing = new DirectoryDriver();
    const line = `${"x".repeat(MIB - 1)}\n`;
    landing.write("a", line.repeat(33));
    await landing.start();
    const sizes = [];
    for (const maxBytes of [1, 20.5 * MIB, 20.5 * MIB]) {
      sizes.push(landing.source.bytesIn!((await landing.plan({ maxBytes }))!) / MIB);
      await landing.commit();
    }
    expect(sizes).toEqual([1, 20, 12]);
  });

  test("maxRecords counts across files, and gives a compressed file a batch of its own", async () => {
    const landing = await new DirectoryDriver({ settle: 0 }).start();
    landing.write("a", "1\r\n2");
    landing.write("b", "3\r4\r\n");
    landing.write("c.gz", gzipSync("5\n6\n7\n8\n"));
    landing.write("d", "9\n");
    expect(await landing.drain({ maxRecords: 3 })).toEqual([["1", "2", "3"], ["4"], ["5", "6", "7", "8"], ["9"]]);
  });
});

test("a known inode is another file if it was born later or, with no birth times, written anew elsewhere", () => {
  const stat = { id: "1", bornUs: 5, size: 2, modifiedUs: 5, changedUs: 5 };
  const isSame = (before: object, name: string, after: object) =>
    hasInodeOf(trackedFile(0, "a", { ...stat, ...before }, { scan: 0, timeMs: 0 }), {
      name,
      stat: { ...stat, ...before, ...after },
    });
  expect(isSame({}, "b", { changedUs: 9 })).toBe(true);
  expect(isSame({}, "a", { bornUs: 9 })).toBe(false);
  expect(isSame({ bornUs: 0 }, "b", { changedUs: 9 })).toBe(true);
  expect(isSame({ bornUs: 0 }, "b", { modifiedUs: 9 })).toBe(false);
});

describe("mistakes", () => {
  test.each([
    [{ recursive: "yes" }, /recursive option of textFileStream must be one of true, false/],
    [{ glob: "" }, /glob option .* not empty/],
    [{ poll: "often" }, /poll option .* "500ms"/],
    [{ settle: -1 }, /settle option/],
    [{ maxFilesPerBatch: 0 }, /maxFilesPerBatch option .* 1 or more/],
    [{ afterRead: "archive" }, /must be "keep", "delete" or \{ archive: directory \}/],
    [{ afterRead: { archive: "s3://bucket/done" } }, /must be a local path or a file:\/\/ URL/],
    [{ afterRead: { archiv: "x" } }, /Did you mean "archive"/],
  ])("%j", async (options, message) => {
    await expect(new DirectoryDriver(options as DirectoryOptions).start()).rejects.toThrow(message);
  });

  test("a file in place of the directory", async () => {
    const landing = new DirectoryDriver();
    landing.write("../landing", "");
    await expect(landing.start()).rejects.toThrow(/landing as a stream: it is not a directory/);
  });

  test("an archive that is the directory itself, by another name", async () => {
    const landing = new DirectoryDriver((outside) => ({ afterRead: { archive: join(outside, "link") } }));
    symlinkSync(landing.root, join(landing.outside, "link"));
    await expect(landing.start()).rejects.toThrow(/archives into .*landing, which it reads/);
  });

  test("a directory that the stream writes", async () => {
    await expect(new DirectoryDriver({}, { context: { isOwnPath: () => true } }).start()).rejects.toThrow(/writes to/);
  });
});
