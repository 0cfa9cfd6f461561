import { gzipSync } from "node:zlib";
import { describe, expect, test } from "@jest/globals";
import fc from "fast-check";
import { framesOfChunks, framesOfSplit } from "../../src/mail/mbox/frames.js";
import { tempDir } from "../support/files.js";
import { sweep } from "../support/sweep.js";
import { FROM_LINE, mbox, withContentLength, message, put, sc, subjectsOf } from "./support.js";

const read = (content, ...rest) => sc.mailFile(put(tempDir(), "box", content), ...rest).collect();
const bodiesOf = async (content) => (await read(content)).map(({ body }) => body);

describe("an mbox", () => {
  test("has its quoting taken off, and keeps the time of each From line", async () => {
    const [record] = await read(mbox(message("a", ">From one\n>>From two\n> From three\n")));
    expect(record.body).toBe("From one\n>From two\n> From three\n");
    expect(record.mailFields).toMatchObject({ FromLineDate: "2001-05-07T10:00:05.000Z", FolderName: "box" });
  });

  test.each([
    "Hi.\n\nFrom here on it is easy.\nNote: really.\n",
    "Hi.\n\nFrom Ada\nTo Bo\n",
    "Hi.\n\nFrom 10:00 until noon\nDate: Monday\n",
    `It began with\n\n${FROM_LINE}and went on.\n`,
  ])("does not end a message at the unquoted line in %j", async (body) => {
    expect(await bodiesOf(mbox(message("a", body), message("b", "B\n")))).toEqual([body, "B\n"]);
  });

  test("trusts a Content-Length that is right, and no other", async () => {
    const forwarded = `See:\n\n${mbox(message("inner", ">From x\n"))}End.\n`;
    const wrong = [3, 40, 1e9].map((length) => message("wrong", "Some text.\n", { "Content-Length": length }));
    const bodies = await bodiesOf(mbox(withContentLength("a", forwarded), ...wrong, withContentLength("z", forwarded)));
    expect(bodies).toEqual([forwarded, ...wrong.map(() => "Some text.\n"), forwarded]);
  });

  const plain = mbox(message("é", "One.\n"), message("b", "Two.\n"));
  test.each([
    ["with CRLF", plain.replaceAll("\n", "\r\n")],
    ["with CR", plain.replaceAll("\n", "\r")],
    ["with a byte-order mark and a blank line", `\uFEFF\n${plain}`],
    ["in UTF-16", Buffer.from(`\uFEFF${plain}`, "utf16le")],
    ["compressed", gzipSync(plain)],
    ["with no dates on its From lines", plain.replaceAll(FROM_LINE, "From - \n")],
    ["with no blank line between messages", plain.replace("\n\nFrom ", "\nFrom ")],
  ])("is read %s", async (_, content) => {
    expect(await read(content, 3)).toMatchObject([
      { subject: "é", body: "One.\n" },
      { subject: "b", body: "Two.\n" },
    ]);
  });

  test("gives each copy of a message its own uuid, the same in any split", async () => {
    const path = put(tempDir(), "box", mbox(...Array(300).fill(message("same"))));
    const records = await sc.mailFile(path, 1).collect();
    expect(new Set(records.map(({ uuid }) => uuid)).size).toBe(300);
    expect(sc.mailFile(path, 7).getNumPartitions()).toBe(7);
    expect(await sc.mailFile(path, 7).collect()).toEqual(records);
  });

  test("names the place of a bad message, or goes on past it", async () => {
    const first = mbox(message("a"));
    const content = first + mbox("\0\x01\x02\n", message("big", "x".repeat(2000)), message("b"));
    await expect(read(content)).rejects.toThrow(`box at byte ${first.length}: it is not mail`);
    expect(subjectsOf(await read(content, { onBadRecord: "skip", maxMessageSize: "1k" }))).toEqual(["a", "b"]);
  });

  test("named so is read on after a damaged start", async () => {
    const path = put(tempDir(), "a.mbox", plain.slice(plain.indexOf("One.")));
    await expect(sc.mailFile(path).count()).rejects.toThrow(/a\.mbox at byte 0: it is not mail/);
    expect(subjectsOf(await sc.mailFile(path, { onBadRecord: "skip" }).collect())).toEqual(["b"]);
  });

  test("that is compressed and cut short is an error, even when skipping", async () => {
    await expect(read(gzipSync(plain).subarray(0, -9), { onBadRecord: "skip" })).rejects.toThrow(/cut short/);
  });
});

describe("framing", () => {
  const line = fc.constantFrom("text\n", "\n", "From me\n", ">From me\n", FROM_LINE, "To: x\n", mbox(message("inner")));
  const body = fc.array(line, { maxLength: 6 }).map((lines) => lines.join(""));
  const anyMessage = fc.oneof(
    body.map((text) => message("plain", text)),
    body.map((text) => withContentLength("withContentLength", text)),
    body.map((text) => withContentLength("nesting", mbox(withContentLength("nested", text)))),
    fc.tuple(body, fc.nat(600)).map(([text, length]) => message("lying", text, { "Content-Length": length })),
  );
  const damage = fc.record({
    at: fc.nat(),
    removed: fc.nat(40),
    added: fc.oneof(fc.uint8Array({ maxLength: 8 }), line, fc.constant("\nContent-Length: 99999999999999\n")),
  });
  const damagedFile = fc
    .tuple(
      fc.array(anyMessage, { minLength: 1, maxLength: 12 }),
      fc.boolean(),
      fc.array(damage, { maxLength: 4 }),
      fc.nat(300),
    )
    .map(([messages, isCrLf, damages, cut]) => {
      let bytes = Buffer.from(mbox(...messages).replaceAll("\n", isCrLf ? "\r\n" : "\n"));
      for (const { at, removed, added } of damages) {
        const offset = at % (bytes.length + 1);
        bytes = Buffer.concat([bytes.subarray(0, offset), Buffer.from(added), bytes.subarray(offset + removed)]);
      }
      return bytes.subarray(0, Math.max(1, bytes.length - cut));
    });
  const summary = (frames) =>
    frames.map(({ offset, bytes, isTooLarge }) => [offset, bytes.toString("hex"), isTooLarge]);

  test("of a damaged file loses no byte, and is the same in any split and in order", async () => {
    const limitsOf = fc.record({
      maxContentLengthBytes: fc.constantFrom(300, 700, 1e6),
      maxMessageBytes: fc.constantFrom(400, 1e6),
    });
    const property = fc.asyncProperty(damagedFile, fc.array(fc.nat()), limitsOf, async (bytes, places, limits) => {
      const end = bytes.length;
      const cuts = [0, ...places.map((place) => place % (end + 1)).sort((a, b) => a - b), end];
      const pieces = cuts.slice(1).map((to, index) => [cuts[index], to]);
      const framesOf = (from, to) => [
        ...framesOfSplit((a, b) => bytes.subarray(a, b), { start: 0, end, from, to }, limits),
      ];
      const whole = framesOf(0, end);
      if (limits.maxMessageBytes > end)
        expect(Buffer.concat(whole.map((frame) => frame.bytes)).equals(bytes)).toBe(true);
      expect(summary(pieces.flatMap(([from, to]) => framesOf(from, to)))).toEqual(summary(whole));

      const inOrder = [];
      const chunks = pieces.map(([from, to]) => bytes.subarray(from, to));
      for await (const frame of framesOfChunks(chunks, 0, limits)) inOrder.push(frame);
      expect(summary(inOrder)).toEqual(summary(whole));
    });
    await fc.assert(property, { seed: 5, numRuns: 400 });
  });

  sweep("of damaged files gives the same records on one worker and on many", async () => {
    const directory = tempDir();
    fc.sample(damagedFile, { seed: 6, numRuns: 40 }).forEach((bytes, index) => put(directory, `${index}.mbox`, bytes));
    const records = (partitions) => sc.mailFile(directory, partitions, { onBadRecord: "skip" }).collect();
    const whole = await records(1);
    expect(whole.length).toBeGreaterThan(100);
    expect(await records(300)).toEqual(whole);
  });

  test("reads little at a time, whatever a message claims and however long it is", () => {
    const head = Buffer.from(mbox(message("endless", "", { "Content-Length": 9e14 })));
    const end = 64 << 20;
    let largestRead = 0;
    const readBytes = (from, to) => {
      largestRead = Math.max(largestRead, to - from);
      const bytes = Buffer.alloc(Math.max(0, Math.min(to, end) - from), "x");
      if (from < head.length) head.copy(bytes, 0, from);
      return bytes;
    };
    const frames = [...framesOfSplit(readBytes, { start: 0, end, from: 0, to: end }, { maxMessageBytes: 1000 })];
    expect(frames).toMatchObject([{ offset: 0, isTooLarge: true }]);
    expect(largestRead).toBeLessThan(1 << 20);
  });

  test("in order gives messages long before the input ends, and the same ones", async () => {
    const bytes = Buffer.from(
      mbox(...Array.from({ length: 900 }, (_, n) => withContentLength(n, "x\n".repeat(n === 9 ? 2e5 : n)))),
    );
    const limits = { maxMessageBytes: 5000, maxContentLengthBytes: 10_000 };
    let taken = 0;
    function* chunks() {
      while (taken < bytes.length) yield bytes.subarray(taken, (taken += 7001));
    }
    const frames = [];
    for await (const frame of framesOfChunks(chunks(), 0, limits)) {
      if (!frame.isTooLarge) expect(taken - frame.offset).toBeLessThan(200_000);
      frames.push(frame);
    }
    const share = { start: 0, end: bytes.length, from: 0, to: bytes.length };
    expect(summary(frames)).toEqual(summary([...framesOfSplit((a, b) => bytes.subarray(a, b), share, limits)]));
    expect(frames).toHaveLength(900);
  });
});
