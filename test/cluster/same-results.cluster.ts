import { readdirSync, renameSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, describe, expect, test } from "@jest/globals";
import { Context, HashPartitioner, StorageLevel } from "millrace";
import * as mail from "millrace/mail";
import { testStream } from "millrace/testing";
import { directoryWith, millrace } from "../cli/millrace.js";
import { add, failureOf, upTo, watch } from "../engine/harness.js";
import { outputLines, tempDir } from "../support/files.js";
import { clusterContext } from "./support.js";

const cluster = clusterContext({ ui: { port: 0 }, spark: { conf: { "spark.ui.enabled": true, "spark.ui.port": 0 } } });
const threads = new Context({ master: "local[2]", logLevel: "error" });
afterAll(() => Promise.all([cluster.stop(), threads.stop()]));

async function expectSame(program: (sc: Context) => Promise<unknown>) {
  const expected = await program(threads);
  expect(await program(cluster)).toEqual(expected);
  return expected;
}

class Point {
  constructor(readonly x: number) {}
  get double() {
    return 2 * this.x;
  }
}

const numbers = (sc: Context) => sc.range(0, 200, 1, 3).map((n) => (n * 37) % 101);
const pairs = (sc: Context) => numbers(sc).keyBy((n) => `k${n % 7}`);
const others = (sc: Context) => sc.parallelize(["k1", "k2", "k2", "k9"].map((key, at) => [key, BigInt(at)]));

test.each(
  Object.entries({
    "narrow steps": (sc) =>
      numbers(sc)
        .flatMap((n) => [n, -n])
        .filter(Boolean)
        .glom()
        .collect(),
    aggregations: (sc) =>
      pairs(sc)
        .aggregateByKey(
          new Set(),
          (set, n) => set.add(n),
          (a, b) => new Set([...a, ...b]),
        )
        .collect(),
    "some fields of a cache and a shuffle": (sc) =>
      numbers(sc)
        .map((n) => ({ n, name: `n${n}`, parts: [{ half: n / 2, unread: "é" }] }))
        .cache()
        .map(({ n, parts }) => [n % 7, { half: parts[0].half, unread: n }])
        .groupByKey()
        .mapValues((group) => group.map(({ half }) => half))
        .collect(),
    groupByKey: (sc) => pairs(sc).groupByKey(300).collect(),
    joins: (sc) =>
      pairs(sc)
        .fullOuterJoin(others(sc))
        .subtractByKey(others(sc).filter(([key]) => key === "k1"))
        .collect(),
    "a join that needs no shuffle": (sc) => {
      const placed = pairs(sc).partitionBy(new HashPartitioner(3)).persist(StorageLevel.DISK_ONLY);
      return placed.join(placed.reduceByKey(add)).collect();
    },
    sorting: (sc) =>
      numbers(sc)
        .sortBy((n) => -n)
        .zipWithIndex()
        .collect(),
    sets: (sc) =>
      numbers(sc).distinct().intersection(sc.range(50)).subtract(sc.range(10)).union(sc.emptyRDD()).collect(),
    "zip, cartesian and coalesce": (sc) => numbers(sc).zip(numbers(sc)).cartesian(sc.range(2)).coalesce(1).collect(),
    samples: (sc) => numbers(sc).sample(false, 0.3, 7).takeSample(false, 5, 7),
    actions: (sc) =>
      Promise.all([numbers(sc).take(80), numbers(sc).top(3), numbers(sc).stats(), pairs(sc).lookup("k3")]),
    toLocalIterator: async (sc) => {
      const seen = [];
      for await (const n of numbers(sc).toLocalIterator()) seen.push(n);
      return seen;
    },
    pipe: (sc) => numbers(sc).pipe(["tr", "0-9", "a-j"]).collect(),
    "instances of a class": (sc) =>
      numbers(sc)
        .map((n) => new Point(n))
        .repartition(2)
        .map((point) => [point, point.double])
        .collect(),
    "a shuffle and a cache that are too large for messages": (sc) => {
      const long = sc
        .range(0, 300_000, 1, 2)
        .map((n) => [n % 1000, `${n}`.repeat(8)])
        .cache();
      return long
        .groupByKey(3)
        .mapValues((texts) => texts.join().length + texts[299])
        .collect();
    },
    "a large captured value, a broadcast that is freed, and a list": async (sc) => {
      const [names, seen] = [upTo(100_000).map(String), sc.collectionAccumulator()];
      const shared = sc.broadcast(names);
      const look = () =>
        numbers(sc)
          .map((n) => (seen.add(n), names[n] + shared.value[n * 900]))
          .collect();
      const first = await look();
      shared.unpersist();
      return [first, await look(), seen.value.toSorted()];
    },
    checkpoint: async (sc) => {
      sc.setCheckpointDir(tempDir());
      const saved = pairs(sc).reduceByKey(add).checkpoint();
      return [await saved.collect(), saved.isCheckpointed(), await saved.values().sum()];
    },
    "text, CSV and Avro files": async (sc) => {
      const folder = directoryWith({ "in.csv": "name,n\nada,1\nshort\nbo,2\n" });
      const schema = { type: "record", name: "Row", fields: ["name", "n"].map((name) => ({ name, type: "string" })) };
      await sc
        .csvFile(join(folder, "in.csv"), { onBadRecord: "skip" })
        .saveAsAvroFile(join(folder, "avro"), { schema, codec: "snappy" });
      await sc
        .avroFile(join(folder, "avro"))
        .map(({ name, n }) => name + n)
        .saveAsTextFile(join(folder, "text"));
      return outputLines(join(folder, "text"));
    },
    "SQL, from an RDD and back, and through files": async (sc) => {
      const path = join(tempDir(), "out");
      await pairs(sc)
        .map(([key, n]) => ({ key, n }))
        .toDF()
        .groupBy("key")
        .count()
        .write.json(path);
      return sc.read
        .json(path)
        .orderBy("key")
        .rdd.map((row) => `${row.key}:${row.count}`)
        .collect();
    },
  }),
)("%s", async (_, program) => expect(await expectSame(program)).not.toHaveLength(0));

test("the mail analytics, on a tree and on its Avro", async () => {
  const tree = join(tempDir(), "mail");
  expect(await millrace(["example", "mail-sample", "-o", tree, "-q"])).toMatchObject({ code: 0 });
  const analyses = [
    "topWords",
    "folderStats",
    "topSenders",
    "topPairs",
    "mailVolume",
    "attachmentStats",
    "threadStats",
  ];
  const [words] = await expectSame(async (sc) => {
    const avro = join(tempDir(), "avro");
    await sc.mailFile(tree).saveAsAvroFile(avro, { schema: mail.MAIL_RECORD_SCHEMA });
    return Promise.all(analyses.map((name) => mail[name](sc.mailFile(avro))));
  });
  expect(words[0].count).toBeGreaterThan(1);
});

describe.each([
  ["with a checkpoint", () => ({ checkpoint: tempDir() })],
  ["with none", () => ({})],
])("a stream %s", (_, optionsOf) => {
  // Some layers are large enough for files of their own, and some are not.
  const input = [8000, 10, 0, 9000].map((count, batch) => upTo(count).map((n) => [`key ${n}`, 1000 * batch + n]));
  const total = (key, value, state) => (state.update((state.exists() ? state.get() : 0) + value), [key, state.get()]);

  test.each(
    Object.entries({
      "has the same windows": (stream) => stream.reduceByKeyAndWindow(add, (a, b) => a - b, "3s", "1s"),
      "has the same state": (stream) => stream.mapWithState(total),
      "has the same lookups in a table that changes": (stream) => {
        const table = new Map(upTo(3000).map((n) => [`key ${n}`, n]));
        const changing = stream.transform((rdd, time) => (time === 4000 && table.set("key 1", -1), rdd));
        return changing.map(([key]) => table.get(key));
      },
      "has the same SQL": (stream) =>
        stream
          .map(([key, n]) => ({ key, n }))
          .window("2s")
          .sql("SELECT sum(n) AS n FROM batch"),
    }),
  )("%s", async (_, build) => {
    const batches = await expectSame(async (context) => {
      const run = testStream(input, build, { context, batchInterval: "1s", ...optionsOf() });
      await run.advance("5s");
      await run.stop();
      return run.batches;
    });
    expect(batches[3]).not.toEqual([]);
  });
});

test("executors write a stream's large layers, which the checkpoint takes over and frees", async () => {
  const checkpoint = tempDir();
  const input = upTo(4).map(() => upTo(20_000).map(String));
  const run = testStream(input, (lines) => lines.window("2s").count(), {
    context: cluster,
    batchInterval: "1s",
    checkpoint,
  });
  await run.advance("4s");
  expect(run.batches).toEqual([[20_000], [40_000], [40_000], [40_000]]);
  // A file for each of two partitions of two panes. The driver would have written one for each pane.
  const files = readdirSync(join(checkpoint, "steps"));
  expect(files.map((name) => statSync(join(checkpoint, "steps", name)).nlink)).toEqual([1, 1, 1, 1]);
  expect(readdirSync(join(checkpoint, "inbox"))).toEqual([]);
  await run.stop();
});

test("a lookup reloads for a join and for a query, and outlives its file", async () => {
  const path = join(tempDir(), "names.csv");
  function publish(name: string) {
    // Large enough for the driver to keep it in files, which executors cannot see.
    const others = upTo(40_000).map((n) => `k${n},${n}${"x".repeat(60)}\n`);
    writeFileSync(`${path}.new`, `id,name\na,${name}\n${others.join("")}`);
    renameSync(`${path}.new`, path);
  }
  publish("old");
  const run = testStream(
    upTo(3).map(() => [{ id: "a" }]),
    (ids, ssc) => {
      const names = ssc.lookup(() => cluster.csvFile(path).map((row) => [row.id, row.name]));
      ssc.lookup(() => cluster.read.csv(path)).createOrReplaceTempView("names");
      const joined = ids.keyBy(({ id }) => id).join(names);
      const queried = ids.sql("SELECT name FROM batch JOIN names USING (id)");
      return joined.map(([, [, name]]) => name).union(queried.map(({ name }) => name));
    },
    { context: cluster },
  );
  await run.advance("1s");
  publish("new");
  await run.advance("1s");
  rmSync(path);
  await run.advance("1s");
  expect(run.batches.map(String)).toEqual(["old,old", "new,new", "new,new"]);
  await run.stop();
});

describe("a path that only the driver sees", () => {
  // Each process has its own working directory behind this link.
  const OWN = "/proc/self/cwd";
  const UNSEEN = /needs \/proc\/self\/cwd\/.*, which the driver sees and executor \d+ does not\. On a cluster, keep/;
  async function inNewDirectory(work) {
    const before = process.cwd();
    process.chdir(directoryWith({ "in/a.txt": "a\n" }));
    await work().finally(() => process.chdir(before));
  }

  test.each(
    Object.entries({
      input: () => cluster.textFile(`${OWN}/in`).count(),
      output: () => cluster.range(3).saveAsTextFile(`${OWN}/out`),
      "a stream's checkpoint": () =>
        testStream([[1]], (stream) => stream.window("2s"), {
          context: cluster,
          batchInterval: "1s",
          checkpoint: `${OWN}/state`,
        }).advance("1s"),
      "a landing directory": () =>
        testStream([], (_, ssc) => ssc.textFileStream(`${OWN}/in`), { context: cluster, batchInterval: "1s" }).stop(),
    }),
  )("is refused as %s", (_, action) => inNewDirectory(() => expect(action()).rejects.toThrow(UNSEEN)));
});

test("a mistake in the input is not tried again", async () => {
  const path = join(tempDir(), "bad.json");
  writeFileSync(path, "{");
  const { result, failures } = await watch(cluster, () => failureOf(cluster.jsonFile(path, 1).count()));
  expect([result.message, failures.length]).toEqual([expect.stringContaining(`Bad record at ${path}:1`), 1]);
});

test("the console and the metrics show the executors, what they hold, and Spark's page", async () => {
  const cached = cluster.range(0, 1000, 1, 4).cache();
  const { tasks } = await watch(cluster, () => cached.count());
  expect(tasks.map(({ recordsRead }) => recordsRead)).toEqual([250, 250, 250, 250]);
  const page = (path) => cluster.uiUrl.then((url) => fetch(new URL(path, url)));
  const [app, { workers }, storage] = await Promise.all(
    ["app", "workers", "storage"].map(async (name) => (await page(`/api/v1/${name}`)).json()),
  );
  expect(app.sparkUiUrl).toMatch(/^http:\/\/(127\.0\.0\.1|localhost):\d+/);
  expect(await (await fetch(`${app.sparkUiUrl}/api/v1/applications`)).json()).toMatchObject([{ name: "millrace" }]);
  expect(workers.map(({ executor }) => executor).sort()).toEqual(["0 on 127.0.0.1", "1 on 127.0.0.1"]);
  expect(storage.cached.largest).toContainEqual(expect.objectContaining({ heldPartitions: 4 }));
  expect(await (await page("/metrics")).text()).toMatch(/^millrace_workers 2$/m);
});
