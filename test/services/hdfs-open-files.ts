import { readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { describe, expect, jest, test } from "@jest/globals";
import { type Context } from "millrace";
import { RemoteClient } from "../../src/storage/remote/gateway.js";
import { listInput } from "../../src/storage/index.js";
import { upTo } from "../engine/harness.js";
import { gather, recordsOf, virtualStream } from "../streaming/support.js";
import { tempDir } from "../support/files.js";
import { countInWindows, timesFrom } from "./event-time.js";
import { newFolder, put, textOf } from "./stores.js";

const NUMBERS = upTo(1000);
const warningsOf = ({ events }) => events.flatMap(({ kind, message }) => (kind === "warning" ? message : []));
const numbersIn = (batches) =>
  recordsOf(batches)
    .map(Number)
    .sort((a, b) => a - b);

/** A file that Hadoop's client holds open, whatever gateway its path names. */
async function openFile(server, path: string, flushed: string | Buffer = "", how = "create") {
  const own = path.replace(/^\w+:\/\/[^/]+/, "");
  const act = (action: string, bytes?: string | Buffer) => server().writer(action, own, bytes);
  await act(how);
  if (flushed.length > 0) await act("hflush", flushed);
  return act;
}

/** Each kind of server has its own way to show that a file is open. */
export function describeOpenFileDetection(name: string, root: string, sc: Context, server) {
  describe(`an open file, seen through ${name}`, () => {
    test("is streamed once it is closed, and so is what an append adds", async () => {
      const folder = newFolder(root);
      const { ssc, advance } = virtualStream({ context: sc });
      const batches = gather(ssc.textFileStream(folder));
      await ssc.start();
      const steps = [
        () => openFile(server, `${folder}/a`, "one\ntw").then((opened) => (act = opened)),
        () => act("hsync", "o\nthr").then(() => put(`${folder}/b`, "other\n")),
        () => act("close", "ee\n"),
        () => act("append").then(() => act("hsync", "four\nfi")),
        () => act("close", "ve\n"),
      ];
      let act;
      for (const step of steps) await step().then(() => advance(1000));
      await ssc.stop();
      expect(batches.slice(0, 5).map(([, lines]) => lines)).toEqual([
        [],
        ["other"],
        ["one", "three", "two"],
        [],
        ["five", "four"],
      ]);
    });

    test("is left out of a job with a warning until it is closed, and fails one that has no other file", async () => {
      const folder = newFolder(root);
      put(`${folder}/closed.csv`, "n\n1\n");
      const act = await openFile(server, `${folder}/open.csv`, "n\n2\n3");
      const events = [];
      const subscription = sc.events$.subscribe((event) => events.push(event));
      const jobs = [sc.textFile(folder), sc.csvFile(folder), sc.read.csv(folder), sc.sql(`FROM '${folder}'`)];
      expect(await Promise.all(jobs.map((job) => job.count()))).toEqual([2, 1, 1, 1]);
      subscription.unsubscribe();
      expect(warningsOf({ events })).toEqual([expect.stringContaining(`Not read: ${folder}/open.csv. A file in HDFS`)]);
      for (const job of [sc.textFile(`${folder}/open.csv`), sc.mailFile(`${folder}/open.csv`)]) {
        await expect(job.count()).rejects.toThrow(`Cannot read ${folder}/open.csv. A file in HDFS is read once`);
      }
      await act("close", "0\n");
      expect(await sc.textFile(folder).collect()).toEqual(["n", "1", "n", "2", "30"]);
    });
  });
}

export function describeOpenFiles(root: string, sc: Context, server) {
  async function avroBytes() {
    const path = `${tempDir()}/out`;
    const schema = { type: "record", name: "Row", fields: [{ name: "n", type: "int" }] };
    await sc
      .range(0, NUMBERS.length, 1, 1)
      .map((n) => ({ n }))
      .saveAsAvroFile(path, { schema });
    return readFileSync(listInput(path)[0].path);
  }
  const fieldN = (stream) => stream.map(({ n }) => n);

  describe("an open file in HDFS", () => {
    test.each([
      ["a.avro", avroBytes, (ssc, path) => fieldN(ssc.avroFileStream(path))],
      ["a.csv", () => textOf(["n", ...NUMBERS]), (ssc, path) => fieldN(ssc.csvFileStream(path))],
      ["a.json", () => textOf(NUMBERS.map((n) => `{"n":${n}}`)), (ssc, path) => fieldN(ssc.jsonFileStream(path))],
      ["a.gz", () => gzipSync(textOf(NUMBERS)), (ssc, path) => ssc.textFileStream(path)],
      ["blocks.txt", () => textOf(NUMBERS.map((n) => `${n}`.padStart(2500))), (ssc, path) => ssc.textFileStream(path)],
    ])("%s, flushed in the middle of its records, is streamed whole", async (name, contentOf, streamOf) => {
      const [folder, bytes] = [newFolder(root), Buffer.from(await contentOf())];
      const stream = virtualStream({ context: sc });
      const batches = gather(streamOf(stream.ssc, folder));
      await stream.ssc.start();
      const act = await openFile(server, `${folder}/${name}`);
      const step = Math.ceil(bytes.length / 4) + 5;
      for (const [at, action] of ["hflush", "hflush", "hsync", "close"].entries()) {
        await act(action, bytes.subarray(at * step, (at + 1) * step));
        await stream.advance(1000);
      }
      await stream.ssc.stop();
      expect([numbersIn(batches), warningsOf(stream)]).toEqual([NUMBERS, []]);
    });

    test("fails an Avro job, and does not stop a write beside it", async () => {
      const folder = newFolder(root);
      await openFile(server, `${folder}/a.avro`, await avroBytes());
      await expect(sc.avroFile(folder).count()).rejects.toThrow("is open for writing");
      await openFile(server, `${folder}/json/a.json`, '{"n":0}\n{"n"');
      await sc
        .createDataFrame([{ n: 1 }])
        .write.mode("append")
        .json(`${folder}/json`);
      expect(await sc.read.json(`${folder}/json/part*`).count()).toBe(1);
    });

    test("is left by runOnce, which says so, and is read by a later run", async () => {
      const folder = newFolder(root);
      put(`${folder}/in/closed`, "1\n");
      const act = await openFile(server, `${folder}/in/open`, "2\n3");
      async function run(startTime) {
        const stream = virtualStream({ context: sc, checkpoint: `${folder}/state`, startTime });
        const batches = gather(stream.ssc.textFileStream(`${folder}/in`));
        await stream.ssc.runOnce();
        return [numbersIn(batches), warningsOf(stream)];
      }
      expect(await run(0)).toEqual([[1], [expect.stringContaining(`Not read: ${folder}/in/open.`)]]);
      await act("close", "0\n");
      expect(await run(10_000)).toEqual([[2, 30], []]);
    });

    test("counts as new under newFilesOnly, across a restart, and outwaits settle", async () => {
      const folder = newFolder(root);
      put(`${folder}/in/old`, "1\n");
      const act = await openFile(server, `${folder}/in/open`, "2\n3");
      async function run(startTime, options) {
        const { ssc, advance } = virtualStream({ context: sc, checkpoint: `${folder}/state`, startTime });
        const batches = gather(ssc.textFileStream(`${folder}/in`, { newFilesOnly: true, ...options }));
        await ssc.start();
        await advance(3000);
        await ssc.stop();
        return numbersIn(batches);
      }
      expect(await run(0, { settle: "1s" })).toEqual([]);
      await act("close", "0\n");
      expect([await run(10_000, { settle: "1h" }), await run(20_000, { settle: "1s" })]).toEqual([[], [2, 30]]);
    });

    test("whose writer died is reported once, and read when its lease is recovered", async () => {
      const folder = newFolder(root);
      const stream = virtualStream({ context: sc, batchInterval: "20s" });
      const batches = gather(stream.ssc.textFileStream(folder));
      const act = await openFile(server, `${folder}/a`, "1\n");
      await openFile(server, `${folder}/unflushed`);
      await act("hflush", "2\n3").then(() => act("die"));
      await stream.ssc.start();
      await stream.advance(40_000);
      expect(warningsOf(stream)).toEqual([]);
      await stream.advance(200_000);
      expect([numbersIn(batches), warningsOf(stream)]).toEqual([
        [],
        [expect.stringMatching(/^Not read yet: \S+ and 1 more\..*hdfs debug recoverLease/)],
      ]);
      await act("recover lease").then(() => stream.advance(20_000));
      expect(numbersIn(batches)).toEqual([1, 2, 3]);

      await act("append").then(() => act("close", "0\n"));
      await stream.advance(20_000);
      expect(warningsOf(stream).at(-1)).toContain(`${folder}/a was closed in the middle of a line`);
      await stream.ssc.stop();
    });

    test("holds back neither other files nor the watermark", async () => {
      const folder = newFolder(root);
      await openFile(server, `${folder}/0`, "5\n6");
      for (const host of [1, 2]) put(`${folder}/${host}`, textOf(timesFrom(0, 301)));
      const run = await countInWindows((ssc) => ssc.textFileStream(folder, { maxFilesPerBatch: 1 }), { context: sc });
      await run.advance(4000);
      expect([run.windows(), run.late()]).toEqual([[0, 100, 200].map((start) => [start, 200]), []]);
      await run.ssc.stop();
    });

    test("that is renamed after it was listed is still not read", async () => {
      const folder = newFolder(root);
      await openFile(server, `${folder}/open`, "1\n2");
      put(`${folder}/closed`, "3\n");
      const { ssc } = virtualStream({ context: sc });
      const batches = gather(ssc.textFileStream(folder));
      const { requestEach } = RemoteClient.prototype;
      const spy = jest.spyOn(RemoteClient.prototype, "requestEach").mockImplementation(async function (method, lists) {
        if (method === "closedSize" && lists.length > 0) {
          spy.mockRestore();
          for (const name of ["open", "closed"]) await this.request("move", `${folder}/${name}`, `${folder}/${name}.1`);
        }
        return requestEach.call(this, method, lists);
      });
      await ssc.runOnce().finally(() => spy.mockRestore());
      expect([numbersIn(batches), listInput(`${folder}/*.1`).length]).toEqual([[3], 2]);
    });

    test("costs one request for a new file, and none for one that has been read", async () => {
      const folder = newFolder(root);
      for (const name of ["a", "b"]) put(`${folder}/${name}`, "1\n");
      const { ssc, advance } = virtualStream({ context: sc, batchInterval: "20s" });
      gather(ssc.textFileStream(folder));
      await ssc.start();
      const spy = jest.spyOn(RemoteClient.prototype, "requestEach");
      await advance(100_000);
      const asked = spy.mock.calls.flatMap(([method, lists]) => (method === "list" ? [] : lists.map(([path]) => path)));
      spy.mockRestore();
      await ssc.stop();
      expect(asked).toEqual([`${folder}/a`, `${folder}/b`]);
    });
  });
}
