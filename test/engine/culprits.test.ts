import { readFileSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { describe, expect, test } from "@jest/globals";
import { TrailReader, TrailWriter } from "../../src/task/tracing/trail.js";
import { tempDir } from "../support/files.js";
import { sweep } from "../support/sweep.js";
import { sharedContext } from "./harness.js";

const sc = sharedContext();

function fileOf(name, content) {
  const path = join(tempDir(), name);
  writeFileSync(path, content);
  return path;
}

const linesOf = (count, lineAt, end = "\n") => Array.from({ length: count }, (_, at) => lineAt(at + 1) + end).join("");
const errorOf = (job) =>
  job.then(
    () => ({ message: "It did not fail." }),
    (error) => error,
  );

function refuse(record) {
  if (JSON.stringify(record).includes("bad")) throw new TypeError("no good");
  return record;
}

describe("before a shuffle", () => {
  test("the error has the step's record, and the line that it came from", async () => {
    const path = fileOf("a.txt", "one two\nskip\nthree bad four\n");
    const words = sc
      .textFile(path, 1)
      .filter((line) => line !== "skip")
      .flatMap((line) => line.split(" "));
    const error = await errorOf(words.map(refuse).count());
    expect(error.message.split("\n").slice(1)).toEqual([
      "  The record: 'bad'",
      `  It came from ${path}:3, which reads: three bad four`,
    ]);
    expect(error).toMatchObject({ file: path, line: 3, cause: { message: "no good" } });
  });

  const text = linesOf(40_000, (n) => (n === 39_001 ? "hit bad" : n % 50 === 0 ? `hit ${n}` : `line ${n}`));
  const hits = (path) => sc.textFile(path, 3).filter((line) => line.includes("hit"));
  sweep.each([
    ["a late split", "a.txt", text, (path) => sc.textFile(path, 7)],
    ["a compressed file", "a.txt.gz", gzipSync(text), (path) => sc.textFile(path)],
    ["a union", "a.txt", text, (path) => sc.parallelize(["x"]).union(sc.textFile(path, 3)).coalesce(1)],
    ["mapAsync", "a.txt", text, (path) => hits(path).mapAsync(async (line) => line)],
    ["a cached search", "a.txt", text, (path) => hits(path).cache()],
    ["a cached search of CRLF", "a.txt", text.replaceAll("\n", "\r\n"), (path) => hits(path).cache()],
    ["a cached search of mixed line ends", "a.txt", text.replaceAll("7\n", "7\r\n"), (path) => hits(path).cache()],
    [
      "a cached split",
      "a.txt",
      text,
      (path) =>
        sc
          .textFile(path, 2)
          .flatMap((line) => line.split(" "))
          .cache(),
    ],
    [
      "two caches",
      "a.txt",
      text,
      (path) =>
        hits(path)
          .persist("DISK_ONLY")
          .map((line) => [line, 1])
          .cache(),
    ],
    ["origins", "a.txt", text, (path) => sc.textFile(path, { withOrigin: true }).map(({ value }) => value)],
  ])("the line is found through %s", async (_, name, content, read) => {
    const path = fileOf(name, content);
    const records = read(path);
    await records.count();
    expect(await errorOf(records.map(refuse).count())).toMatchObject({ file: path, line: 39_001 });
  });

  test("a CSV row is counted by its lines, and is shown whole though the job reads one field", async () => {
    const path = fileOf("a.csv", 'id,note\n1,"two\nlines"\n2,3,4\nbad,"x\ny"\n');
    const rows = sc.csvFile(path, { onBadRecord: "skip" });
    const error = await errorOf(rows.map((row) => BigInt(row.id)).count());
    expect(error.line).toBe(5);
    expect(error.message).toContain("{ id: 'bad', note: 'x\\ny' }");
  });

  test("records that a validator dropped do not shift the line", async () => {
    const path = fileOf("a.jsonl", '1\n2\n"x"\n4\n5\n"bad"\n7\n');
    const validate = {
      "~standard": { version: 1, vendor: "", validate: (value) => (value > 0 ? { issues: [] } : { value }) },
    };
    expect((await errorOf(sc.jsonFile(path, { validate, onBadRecord: "skip" }).map(refuse).count())).line).toBe(6);
  });

  test("a function that fails on a different record each time is blamed for the last, and runs no more than before", async () => {
    const [path, log] = [fileOf("a.txt", linesOf(9, String)), fileOf("log", "")];
    const flaky = (line) => {
      const calls = readFileSync(log, "utf8") + line;
      writeFileSync(log, calls);
      if ([2, 7, 8, 14].includes(calls.length)) throw new Error(`at ${line}`);
    };
    const error = await errorOf(sc.textFile(path, 1).foreach(flaky));
    expect(error).toMatchObject({ line: 6, cause: { message: "at 6" } });
    expect(readFileSync(log, "utf8")).toBe("12123451123456");
  });

  test("mapAsync names the record that failed, and not the one that it had reached", async () => {
    const path = fileOf("a.txt", "a\nbad\nc\nd\n");
    expect(
      (
        await errorOf(
          sc
            .textFile(path, 1)
            .mapAsync(async (line) => refuse(line))
            .count(),
        )
      ).line,
    ).toBe(2);
  });

  test("a cached record gets no line from a file that has been rewritten", async () => {
    const path = fileOf("a.txt", "a\nbad\n");
    const lines = sc.textFile(path, 1).cache();
    await lines.count();
    writeFileSync(path, "x\nnew\n");
    utimesSync(path, 5, 5);
    const error = await errorOf(lines.map(refuse).count());
    expect([error.file, error.line]).toEqual([path, undefined]);
    expect(error.message).not.toContain("new");
  });

  sweep("Avro and mail name the record in their own ways", async () => {
    const folder = join(tempDir(), "out");
    await sc
      .parallelize([{ a: "good" }, { a: "bad" }], 1)
      .saveAsAvroFile(folder, { schema: { type: "record", name: "A", fields: [{ name: "a", type: "string" }] } });
    expect((await errorOf(sc.avroFile(folder).map(refuse).count())).message).toMatch(/came from .*\.avro at record 2/);
    const message = (subject) => `From a@b Thu Jan  1 00:00:00 2015\nFrom: a@b\nSubject: ${subject}\n\nText\n\n`;
    const path = fileOf("a.mbox", message("good") + message("bad"));
    const error = await errorOf(
      sc
        .mailFile(path)
        .map(({ subject }) => subject)
        .map(refuse)
        .count(),
    );
    expect(error.message).toContain(`came from ${path} at byte ${message("good").length}`);
  });

  test("a huge record is cut short, and its control codes are escaped", async () => {
    const path = fileOf("a.txt", `bad\x1b[2J${"x".repeat(100_000)}\n`);
    const { message } = await errorOf(
      sc
        .textFile(path)
        .map((line) => [line])
        .map(refuse)
        .count(),
    );
    expect(message.length).toBeLessThan(1500);
    expect(message).not.toContain("\x1b");
  });

  test("a record that mapPartitions has held gets no place", async () => {
    const path = fileOf("a.txt", "bad\nb\n");
    const error = await errorOf(
      sc
        .textFile(path, 1)
        .mapPartitions((lines) => lines)
        .map(refuse)
        .count(),
    );
    expect(error.message).toMatch(/The record: 'bad'$/);
  });
});

describe("after a shuffle", () => {
  const pairs = () =>
    sc.parallelize(
      [
        ["k", "good"],
        ["k", "bad"],
      ],
      2,
    );
  test.each([
    ["a reducer", () => pairs().reduceByKey((a, b) => refuse(a + b)), "[ 'k', 'bad' ]"],
    ["mapValues", () => pairs().groupByKey().mapValues(refuse), "[ 'k', [ 'good', 'bad' ] ]"],
  ])("%s shows its record", async (_, job, shown) => {
    const error = await errorOf(job().collect());
    expect(error.message.split("\n").slice(1)).toEqual([`  The record: ${shown}`]);
  });
});

test("a trail gives back every mark, in any order", () => {
  const feeds = [undefined, { reading: {} }, { reading: {} }];
  const writer = new TrailWriter();
  const marks = [];
  for (let at = 0, seed = 1, feed = 0, ordinal = 0; at < 5000; at++) {
    seed = (seed * 48_271) % 2_147_483_647;
    if (seed % 400 === 0) [feed, ordinal] = [seed % 3, 0];
    ordinal += at % 1000 < 600 ? 1 : [0, 1, 254, 255, 9999][seed % 5];
    writer.add(feeds[feed], ordinal);
    marks.push([feed, feed && ordinal]);
  }
  const reader = new TrailReader(writer.finish());
  const read = (at) => [feeds.indexOf(reader.seek(at).feed), reader.feed ? reader.ordinal : 0];
  expect(marks.map((_, at) => read(at))).toEqual(marks);
  expect([4000, 17].map(read)).toEqual([marks[4000], marks[17]]);
});
