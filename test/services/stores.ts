import { Readable } from "node:stream";
import { describe, expect, test } from "@jest/globals";
import { Context, StreamingContext } from "millrace";
import { MAIL_RECORD_SCHEMA, topSenders } from "millrace/mail";
import { testStream } from "millrace/testing";
import { batchDirectorySink } from "../../sinks/batch-directories/index.js";
import { formatWriter } from "../../src/connectors/directory-writer.js";
import { originOf } from "../../src/plan/origin.js";
import { FRAMINGS } from "../../test/sources/framings.js";
import { directorySource } from "../../sources/directory/create-source.js";
import { findMissingInput } from "../../sources/directory/index.js";
import { textOutput } from "../../src/formats/index.js";
import { listInput, storageFor } from "../../src/storage/index.js";
import { remote } from "../../src/storage/remote/gateway.js";
import { directoryWith, millrace, start } from "../cli/millrace.js";
import { add, upTo } from "../engine/harness.js";
import { describeSinkContract, describeSourceContract } from "../support/contracts.js";
import { Driver } from "../../test/sources/driver.js";
import { describeStorageContract } from "../storage/contract.js";
import { gather, virtualStream } from "../streaming/support.js";
import { tempDir } from "../support/files.js";
import { checkMorningAfter } from "../support/morning.js";
import { countInWindows, timesFrom } from "./event-time.js";
import { countedLines, countingJob, DEATHS } from "./support.js";

let foldersMade = 0;
export const put = (path: string, text: string | Buffer) =>
  remote.requestSync("write", path, new Uint8Array(Buffer.from(text)));
export const namesIn = (path: string) => (remote.requestSync("list", path) ?? []).map(({ name }) => name).sort();
export const textOf = (lines: unknown[]) => lines.map((line) => `${line}\n`).join("");

export function newFolder(root: string) {
  const path = `${root}/test${foldersMade++}`;
  remote.requestSync("makeDirectory", path);
  return path;
}

function linesOf(ranges) {
  return ranges.flatMap((range) =>
    storageFor(range.path).open(range).read(range.start, range.end).toString().split("\n").slice(0, -1),
  );
}

/**
 * What HDFS and S3 must both do. `disturb` is a fault of the server's that passes. `isBrief` is for a second
 * way into one store, and leaves out the slowest tests.
 */
export function describeStore(
  name: string,
  root: string,
  context: () => Context,
  disturb: () => Promise<void>,
  { isBrief = false } = {},
) {
  const [slowTest, describeSlowSource] = isBrief ? [() => undefined, () => undefined] : [test, describeSourceContract];

  describeStorageContract(name, () => ({
    storage: storageFor(root),
    root: newFolder(root),
    put,
    remove: (path) => remote.requestSync("remove", path),
    names: namesIn,
  }));

  describeSlowSource(
    `a directory in ${name}`,
    () => {
      const path = newFolder(root);
      let files = 100;
      return {
        create: () =>
          directorySource("textFileStream", path, {}, { framing: FRAMINGS.lines, read: (ranges) => ranges }),
        send: (records) => put(`${path}/${files++}.txt`, textOf(records)),
        collect: linesOf,
      };
    },
    { splitsDeliveries: false },
  );

  test(`a rewind finds the files that were moved in ${name}, and names those that are gone`, async () => {
    const path = newFolder(root);
    const source = () =>
      directorySource("textFileStream", path, {}, { framing: FRAMINGS.lines, read: (ranges) => ranges });
    for (const file of ["a", "b", "c", "d"]) put(`${path}/${file}.txt`, textOf([file]));
    const driver = await new Driver({ create: source, records: linesOf }).start();
    expect(await driver.batch()).toEqual(["a", "b", "c", "d"]);
    const [range] = driver.committed;
    remote.requestSync("makeDirectory", `${path}/done`);
    remote.requestSync("move", `${path}/a.txt`, `${path}/done/first.txt`);
    remote.requestSync("remove", `${path}/b.txt`);
    put(`${path}/c.txt`, textOf(["C"]));

    const missing = [
      `${path}/b.txt is gone, and it is under no other name in ${path}.`,
      `${path}/c.txt was overwritten by another file, and it is under no other name in ${path}.`,
    ];
    const place = { checkpoint: path };
    expect(await findMissingInput(driver.source.location(), Readable.from([range]), place)).toEqual(missing);
    expect(await driver.reread(range)).toEqual({ records: ["a", "d"], missing });
    expect((await driver.source.reread(range)).data[0].origin).toMatchObject({ path: `${path}/a.txt`, name: "a.txt" });
  });

  describeSinkContract(`batch directories in ${name}`, () => {
    const [folder, sc] = [newFolder(root), context()];
    const writer = formatWriter(originOf("test"), textOutput("test", {}));
    return {
      create: () => batchDirectorySink("test", { prefix: `${folder}/out` }, {}, writer),
      dataOf: (records) => sc.parallelize(records),
      failingAfter: (records) => sc.parallelize([...records, null], records.length + 1).map((text) => text.toString()),
      visible: () => linesOf(listInput(folder)),
    };
  });

  describe(name, () => {
    test("a large file is written in parts and read in splits", async () => {
      const [sc, path] = [context(), `${newFolder(root)}/out`];
      await sc.range(0, 2_500_000, 1, 1).saveAsTextFile(path);
      const numbers = sc.textFile(path, 3).map(Number);
      expect([numbers.getNumPartitions(), await numbers.count(), await numbers.sum()]).toEqual([
        3, 2_500_000, 3_124_998_750_000,
      ]);
    });

    test("a lookup follows a file that is replaced, and a plain join warns of it", async () => {
      const [sc, path] = [context(), `${newFolder(root)}/names.txt`];
      const read = () => sc.textFile(path).keyBy(() => "a");
      put(path, "old\n");
      const input = upTo(4).map(() => [["a", 1]]);
      const options = { context: sc, batchInterval: "10s" };
      const run = testStream(input, (ids, ssc) => ids.join(read()).join(ssc.lookup(read)).values(), options);
      const warnings = [];
      run.ssc.addStreamingListener({ onWarning: ({ message }) => warnings.push(message) });
      await run.advance("20s");
      put(path, "new\n");
      await run.advance("10s");
      remote.requestSync("remove", path);
      await run.advance("10s");
      expect(run.batches.map(String)).toEqual(["1,old,old", "1,old,old", "1,old,new", "1,old,new"]);
      expect(warnings).toEqual([expect.stringContaining("ssc.lookup"), expect.stringContaining("No file matches")]);
      await run.stop();
    });

    slowTest("a stream that is wholly in the store can be inspected, redriven and rewound", async () => {
      const folder = newFolder(root);
      await checkMorningAfter({
        root: folder,
        put: (file, text) => put(`${folder}/${file}`, text),
        read: (pattern) => context().jsonFile(`${folder}/${pattern}`).collect(),
      });
    });

    test("a listing goes past a page, and names may hold anything", async () => {
      const folder = newFolder(root);
      const names = [...upTo(isBrief ? 110 : 1100).map((n) => `f${n}`), "a b+c%20d&e=f;g#h?.txt", "é漢.txt"];
      await remote.requestEach(
        "write",
        names.map((each) => [`${folder}/${each}`, new TextEncoder().encode(each)]),
      );
      put(`${folder}/late.txt._COPYING_`, "half");
      expect(listInput(folder).map(({ path }) => path)).toEqual(names.map((each) => `${folder}/${each}`).sort());
      expect(await context().textFile(`${folder}/*.txt,${folder}/f7`).collect()).toEqual([...names.slice(-2), "f7"]);
    });

    test("CSV, gzip, Avro and mail go there and back", async () => {
      const [sc, folder] = [context(), newFolder(root)];
      await sc
        .parallelize([{ name: "ada, a" }, { name: "bo" }])
        .saveAsCsvFile(`${folder}/csv`, { compression: "gzip" });
      expect(await sc.csvFile(`${folder}/csv`).collect()).toEqual([{ name: "ada, a" }, { name: "bo" }]);

      put(`${folder}/mail/ada/inbox/1.`, "From: ada@x.test\nSubject: one\n\nHello\n");
      const imported = await millrace([
        "mail",
        "import",
        "--input",
        `${folder}/mail`,
        "--output",
        `${folder}/avro`,
        "--partition-by",
        "year",
      ]);
      expect(imported).toMatchObject({ code: 0 });
      await sc.mailFile(`${folder}/avro`).saveAsAvroFile(`${folder}/again`, { schema: MAIL_RECORD_SCHEMA });
      expect(await sc.avroFile(`${folder}/again`).collect()).toMatchObject([
        { mailFields: { UserName: "ada", FolderName: "inbox" } },
      ]);
      expect(await topSenders(sc.mailFile(`${folder}/again`))).toHaveLength(1);
    });

    test.each(["parquet", "json"])("a DataFrame in %s can be partitioned, added to and replaced", async (format) => {
      const [sc, path] = [context(), `${newFolder(root)}/table`];
      const write = (mode, rows) => sc.createDataFrame(rows).write.mode(mode).partitionBy("day")[format](path);
      const read = () => sc.read[format](path).orderBy("n").collect();
      const rows = [
        { n: 1, day: "a b/c" },
        { n: 2, day: "tue" },
        { n: 3, day: "tue" },
      ];
      await write("error", rows.slice(0, 2));
      await write("append", rows.slice(2));
      expect(await read()).toEqual(rows);
      await expect(write("error", rows)).rejects.toThrow("already exists");
      await write("overwrite", rows.slice(2));
      expect([await read(), namesIn(path)]).toEqual([rows.slice(2), ["_SUCCESS", "day=tue"]]);
      expect(await sc.sql(`SELECT n FROM '${path}'`).collect()).toEqual([{ n: 3 }]);
    });

    test.each(["csv", "json"])("DuckDB reads a copy of a file of %s directly", async (format) => {
      const [sc, path] = [context(), `${newFolder(root)}/rows`];
      const rows = upTo(3000).map((n) => ({ n, city: `Zürich ${n}` }));
      put(
        path,
        textOf(format === "json" ? rows.map((row) => JSON.stringify(row)) : ["n,city", ...rows.map(Object.values)]),
      );
      const details: string[] = [];
      const listening = sc.sqlEngine.driver.engine.details.subscribe((line) => details.push(line));
      expect(await sc.read[format](path).collect()).toEqual(rows);
      listening.unsubscribe();
      expect(details).toEqual([expect.stringContaining("DuckDB reads copies")]);
    });

    test("a batch that is tried again saves and appends once, and another's directory is refused", async () => {
      const [sc, folder] = [context(), newFolder(root)];
      const { ssc } = virtualStream({ context: sc });
      let tries = 0;
      ssc.queueStream([[{ n: 1 }], [{ n: 2 }]]).foreachRDD(async (rdd) => {
        await rdd.toDF().write.mode("append").parquet(`${folder}/added`);
        await rdd.saveAsJsonFile(`${folder}/saved`);
        if (++tries === 1) throw new Error("busy");
      });
      await expect(ssc.runOnce()).rejects.toThrow("already exists");
      expect(await sc.read.json(`${folder}/saved`).collect()).toEqual([{ n: 1 }]);
      expect(await sc.read.parquet(`${folder}/added`).orderBy("n").collect()).toEqual([{ n: 1 }, { n: 2 }]);
    });

    test("a table has its LOCATION there", async () => {
      const [folder, cwd] = [newFolder(root), tempDir()];
      put(`${folder}/verses/a.txt`, "Gen|1\nGen|2\nExo|1\n");
      const script = `
        CREATE EXTERNAL TABLE verses (book STRING, n INT) ROW FORMAT DELIMITED FIELDS TERMINATED BY '|' LOCATION '${folder}/verses';
        CREATE EXTERNAL TABLE copy (n INT) PARTITIONED BY (book STRING) STORED AS PARQUET LOCATION '${folder}/copy';
        INSERT INTO copy SELECT n, book FROM verses;
        INSERT OVERWRITE TABLE copy PARTITION (book = 'Exo') SELECT 7;
        DROP TABLE verses`;
      expect(await millrace(["sql", "-e", script], { cwd })).toMatchObject({ code: 0 });
      const { stdout } = await millrace(
        ["sql", "--format", "csv", "-e", "SELECT book, sum(n) AS n FROM copy GROUP BY 1 ORDER BY 1"],
        { cwd },
      );
      expect([stdout, namesIn(`${folder}/copy`), namesIn(`${folder}/verses`)]).toEqual([
        "book,n\nExo,7\nGen,3\n",
        ["book=Exo", "book=Gen"],
        ["a.txt"],
      ]);
    });

    test("an RDD's checkpoint is there for as long as its Context", async () => {
      const [sc, folder] = [new Context({ master: "local[2]" }), newFolder(root)];
      sc.setCheckpointDir(folder);
      const saved = sc.range(100).checkpoint();
      expect([await saved.sum(), await saved.sum(), listInput(folder).length]).toEqual([4950, 4950, 2]);
      await sc.stop();
      expect(namesIn(folder)).toEqual([]);
    });

    test("a stream skips what it should, sets a corrupt file aside, and keeps only its newest output", async () => {
      const folder = newFolder(root);
      put(`${folder}/in/old.csv`, "n\n0\n");
      const { ssc, advance } = virtualStream({ context: context(), deadLetters: `${folder}/dead` });
      const rows = ssc.csvFileStream(`${folder}/in`, { newFilesOnly: true, recursive: true }).map(({ n }) => n);
      const batches = gather(rows);
      rows.saveAsTextFiles(`${folder}/out/n`, { retain: { count: 1 } });
      await ssc.start();
      for (const [file, text] of Object.entries({
        "a.csv": "n\n1\n",
        "day/b.csv": "n\n2\n",
        "c.csv._COPYING_": "n\n3",
        "_d/e.csv": "n\n4\n",
      })) {
        put(`${folder}/in/${file}`, text);
      }
      put(`${folder}/in/bad.csv.gz`, Buffer.of(0x1f, 0x8b, 8, 0, 1, 2));
      await advance(2000);
      await ssc.stop();
      expect(batches.flatMap(([, values]) => values)).toEqual(["1", "2"]);
      expect(namesIn(`${folder}/out`)).toEqual(["n-2000"]);
      expect(linesOf(listInput(`${folder}/dead`)).map(JSON.parse)).toMatchObject([
        { origin: `${folder}/in/bad.csv.gz` },
      ]);
    });

    test("a backlog of files that overlap in event time is counted in full, across a restart", async () => {
      const folder = newFolder(root);
      for (const host of upTo(4)) put(`${folder}/in/${host}.txt`, textOf(timesFrom(0, 301)));
      const timesOf = (ssc) => ssc.textFileStream(`${folder}/in`, { maxFilesPerBatch: 1 });
      const options = { context: context(), checkpoint: `${folder}/state` };

      const first = await countInWindows(timesOf, options);
      await first.advance(1000);
      // The stop's patience runs out in its first batch.
      first.ssc.addStreamingListener({ onBatchStarted: () => (first.clock.frame += 6000) });
      await first.ssc.stop();
      expect(first.completed().at(-1).sources[0].backlog.files).toBe(2);

      const second = await countInWindows(timesOf, { ...options, startTime: 10_000 });
      await second.advance(4000);
      await second.ssc.stop();
      expect([...first.late(), ...second.late()]).toEqual([]);
      expect([...first.windows(), ...second.windows()]).toEqual([0, 100, 200].map((start) => [start, 400]));
    });

    slowTest("a checkpoint stays small, and is for one stream", async () => {
      const checkpoint = `${newFolder(root)}/state`;
      const options = { context: context(), batchInterval: "1s", checkpoint };
      const totals = (stream) =>
        stream.map((n) => ["sum", n]).updateStateByKey((values, sum = 0) => values.reduce(add, sum));
      const first = testStream(
        upTo(110).map(() => [1]),
        totals,
        options,
      );
      await first.advance("110s");
      await expect(testStream([], totals, options).advance("1s")).rejects.toThrow(
        `The checkpoint ${checkpoint} is in use`,
      );
      await first.stop();
      expect([namesIn(`${checkpoint}/journal`).length < 30, namesIn(`${checkpoint}/steps`).length]).toEqual([true, 1]);
      const second = testStream([[5]], totals, { ...options, startTime: 200_000 });
      await second.stop();
      expect(second.batches).toEqual([[["sum", 115]]]);
    });

    test("a checkpoint keeps a socket's lines", async () => {
      const checkpoint = `${newFolder(root)}/state`;
      const cwd = directoryWith({
        "job.mjs": `
          import { connect } from "node:net";
          import { Context, StreamingContext } from "millrace";
          const ssc = new StreamingContext(new Context(), { batchInterval: "100ms", checkpoint: "${checkpoint}" });
          const lines = ssc.socketServerStream({ port: 0 });
          lines.foreachRDD(async (rdd) => (await rdd.count()) > 0 && (console.log(await rdd.first()), process.kill(process.pid, "SIGKILL")));
          await ssc.start();
          connect(lines.address().port, "127.0.0.1").end(process.argv[2] + "\\n");`,
      });
      for (const sent of ["first", "second"])
        expect((await millrace(["run", "job.mjs", sent], { cwd })).stdout).toBe("first\n");
    });

    test("a stream that has lost its checkpoint to another writes no more", async () => {
      const checkpoint = `${newFolder(root)}/state`;
      const { ssc, advance, events } = virtualStream({ context: context(), checkpoint, retryFor: "1h" });
      gather(ssc.queueStream([[1]]));
      await ssc.start();
      put(`${checkpoint}/journal/000000000001`, "another's");
      await expect(advance(1000).then(() => ssc.awaitTermination())).rejects.toThrow(
        "another process has written to it",
      );
      expect(events.filter(({ kind }) => kind === "warning").length).toBe(3);
      const reopened = new StreamingContext(context(), { checkpoint });
      gather(reopened.queueStream([]));
      await expect(reopened.start()).rejects.toThrow(/journal\/000000000001 is damaged/);
    });

    test("a stateful stream with everything there loses and repeats nothing through kill -9 and a fault of the server", async () => {
      const folder = newFolder(root);
      const keys = upTo(3000).map((n) => `key${n}`);
      for (const round of upTo(12)) put(`${folder}/in/${round}.txt`, textOf(keys));
      const job = countingJob({
        source: `ssc.textFileStream("${folder}/in", { maxFilesPerBatch: 1 })`,
        checkpoint: `${folder}/state`,
        output: `counts.saveAsTextFiles("${folder}/out/counts")`,
      });
      const cwd = directoryWith({ "job.mjs": job });
      for (const death of DEATHS)
        expect(await millrace(["run", "job.mjs", ...death], { cwd })).toMatchObject({ signal: "SIGKILL" });
      const last = start(["run", "job.mjs"], { cwd });
      await last.printed(/batch/);
      await disturb();
      expect(await last.ended).toMatchObject({ code: 0 });
      expect((await context().textFile(`${folder}/out`).collect()).sort()).toEqual(countedLines(keys, 12));
    });
  });
}
