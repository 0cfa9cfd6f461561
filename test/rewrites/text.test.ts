// The rewrites of splits and searches, on real workers and through each kind of source.
import { once } from "node:events";
import { readdirSync, statSync, writeFileSync } from "node:fs";
import { type AddressInfo, createServer } from "node:net";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { expect, test } from "@jest/globals";
import { type Context, StreamingContext } from "../../src/index.js";
import { add, inAnyOrder, ownContext, sharedContext } from "../engine/harness.js";
import { fileWith } from "../formats/reading.js";
import { describeWithSharedData, sharedData, tempDir } from "../support/files.js";
import { sweep } from "../support/sweep.js";

const WANTED = "Lord";
const LINES = Array.from(
  { length: 2000 },
  (_, index) => `${index % 50 === 0 ? "The Lord" : " a man"}, ${index % 7} times`,
);
const TEXT = `${LINES.join("\n")}\n`;

const words = (lines) => lines.flatMap((line: string) => line.toLowerCase().split(/[^a-z]+/));
const counted = (lines) =>
  words(lines)
    .map((word: string) => [word, 1])
    .reduceByKey(add);
const matches = (lines) => lines.filter((line: string) => line.includes(WANTED));

/** Counts the calls of `split` and `includes` on our lines, on the one worker, since this was last called. */
function takeCalls(sc: Context) {
  const spy = () => {
    const store = String.prototype as unknown as { calls?: { split: number; includes: number } };
    const { calls } = store;
    for (const name of calls ? [] : ["split", "includes"]) {
      const method = String.prototype[name];
      String.prototype[name] = function (...args) {
        if (this.endsWith(" times")) store.calls![name]++;
        return method.apply(this, args);
      };
    }
    store.calls = { split: 0, includes: 0 };
    return calls;
  };
  return sc.range(0, 1, 1, 1).map(spy).first();
}

/** Both results of a stream, once it has read all the lines. */
async function streamed(sc: Context, open: (ssc: StreamingContext) => unknown) {
  const ssc = new StreamingContext(sc, { batchInterval: "10ms" });
  const lines = open(ssc);
  const [tokens, found] = [[] as string[], [] as string[]];
  words(lines).foreachRDD(async (rdd) => void tokens.push(...(await rdd.collect())));
  matches(lines).foreachRDD(async (rdd) => void found.push(...(await rdd.collect())));
  let read = 0;
  const finished = new Promise<void>((resolve) =>
    ssc.addStreamingListener({
      onBatchCompleted: ({ numRecords }) => void ((read += numRecords) >= LINES.length && resolve()),
    }),
  );
  await ssc.start();
  await finished;
  await ssc.stop();
  return { tokens, found, read };
}

const EXPECTED = { tokens: words(LINES), found: matches(LINES), read: LINES.length };
const FAST = { split: 0, includes: EXPECTED.found.length };

test("files, directories and sockets are split and searched over bytes", async () => {
  const sc = ownContext({ master: "local[1]" });
  await takeCalls(sc);
  for (const content of [TEXT, gzipSync(TEXT), Buffer.from(`\ufeff${TEXT}`, "utf16le")]) {
    const lines = sc.textFile(fileWith(content));
    expect([await words(lines).collect(), await matches(lines).collect()]).toEqual([EXPECTED.tokens, EXPECTED.found]);
    expect(await takeCalls(sc)).toEqual(FAST);
  }

  const directory = tempDir();
  writeFileSync(join(directory, "lines.txt"), TEXT);
  expect(await streamed(sc, (ssc) => ssc.textFileStream(directory, { newFilesOnly: false }))).toEqual(EXPECTED);
  expect(await takeCalls(sc)).toEqual(FAST);

  const server = createServer(
    (socket) =>
      void socket
        .on("error", () => undefined)
        .resume()
        .write(TEXT),
  );
  await once(server.listen(0, "127.0.0.1"), "listening");
  const { port } = server.address() as AddressInfo;
  expect(await streamed(sc, (ssc) => ssc.socketTextStream("127.0.0.1", port))).toEqual(EXPECTED);
  server.close();
  expect(await takeCalls(sc)).toEqual(FAST);

  const pairs = sc.parallelize(LINES).keyBy(() => 0);
  expect(await pairs.flatMapValues((line) => line.split(" ")).count()).toBe(LINES.join(" ").split(" ").length);
  expect(await takeCalls(sc)).toEqual({ split: 0, includes: 0 });
});

test("`optimize: false` calls the functions on every line, and shows no rewrite", async () => {
  const sc = ownContext({ master: "local[1]", optimize: false });
  await takeCalls(sc);
  const lines = sc.textFile(fileWith(TEXT));
  expect([await words(lines).collect(), await matches(lines).collect()]).toEqual([EXPECTED.tokens, EXPECTED.found]);
  expect(await takeCalls(sc)).toEqual({ split: LINES.length, includes: LINES.length });
  expect(words(matches(lines)).toDebugString()).not.toContain("bytes");
});

test("toDebugString shows the rewrites, and a search only on a reader's lines", () => {
  const sc = sharedContext();
  const path = fileWith(TEXT);
  expect(words(matches(sc.textFile(path))).toDebugString()).toMatch(
    /flatMap .*\[splits over bytes\]\n.*filter .*\[searches bytes for ["']Lord["']\]\n/,
  );
  const others = [sc.parallelize(LINES), sc.textFile(path).map(String), sc.wholeTextFiles(path), sc.jsonFile(path)];
  for (const other of others) expect(matches(other).toDebugString()).not.toContain("searches");
});

test("a captured literal is read again for each job", async () => {
  let wanted = "Lord";
  const kept = sharedContext()
    .textFile(fileWith(TEXT))
    .filter((line) => line.includes(wanted));
  expect(await kept.count()).toBe(40);
  wanted = "man";
  expect(await kept.count()).toBe(1960);
});

test("a record that is not a string gets the function's own error", async () => {
  const records = sharedContext({ logLevel: "error" }).parallelize(["a b", 5], 1);
  await expect(words(records).count()).rejects.toThrow("line.toLowerCase is not a function");
});

describeWithSharedData("the public test files", () => {
  sweep("give the same words, lines and errors with the rewrites as without", async () => {
    const contexts = [true, false].map((optimize) => ownContext({ master: "local[1]", optimize, logLevel: "error" }));
    const paths = readdirSync(sharedData(), { recursive: true, encoding: "utf8" }).map((name) => sharedData(name));
    const anyCase = (lines) => lines.filter((line: string) => /subject|from /i.test(line));
    for (const path of paths.filter((each) => statSync(each).isFile())) {
      const outcomeOn = (sc: Context) =>
        Promise.all(
          [counted, matches, anyCase].map(async (job) => job(sc.textFile(path)).collect().then(inAnyOrder, String)),
        );
      expect([path, await outcomeOn(contexts[0])]).toEqual([path, await outcomeOn(contexts[1])]);
    }
  });
});
