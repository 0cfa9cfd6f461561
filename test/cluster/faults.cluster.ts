import { chmodSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterEach, expect, test } from "@jest/globals";
import { Context } from "millrace";
import { directoryWith, millrace, start } from "../cli/millrace.js";
import { add, failureOf, firstTimes, gate, upTo } from "../engine/harness.js";
import { outputsIn } from "../streaming/support.js";
import { projectRoot, tempDir } from "../support/files.js";
import { checkMorningAfter } from "../support/morning.js";
import { writeFiles } from "../support/programs.js";
import { bridgesOf, CLUSTER_FLAGS, clusterContext, untilEnded } from "./support.js";

const owned = [];
const open = (options = {}) => owned[owned.push(clusterContext(options)) - 1];
afterEach(() => Promise.all(owned.splice(0).map((sc) => sc.stop())));

test("results stay exact when an executor, its Node, or Spark's driver is killed", async () => {
  const sc = open();
  const events = [];
  sc.events$.subscribe((event) => events.push(event));
  const expected = upTo(1000).map((key) => [key, 200 * key + 19_900_000]);

  for (const victim of ["ppid", "pid"]) {
    const [isFirst, seen] = [firstTimes(1), sc.accumulator()];
    const sums = sc
      .range(0, 200_000, 1, 6)
      .map((n) => (seen.add(1), [n % 1000, n]))
      .groupByKey(4)
      .mapValues((values) => {
        // By now it holds part of the first shuffle, and is writing the second.
        if (values[0] > 500 && isFirst()) process.kill(process[victim], "SIGKILL");
        return values.reduce(add);
      })
      .repartition(3);
    expect([(await sums.collect()).sort(([a], [b]) => a - b), seen.value, isFirst()]).toEqual([
      expected,
      200_000,
      false,
    ]);
  }
  expect(events.filter(({ kind }) => kind === "executorRemoved")).toHaveLength(1);

  const [started, sums] = [
    gate(),
    sc
      .range(10)
      .keyBy((n) => n % 2)
      .reduceByKey(add)
      .cache(),
  ];
  const waiting = failureOf(sums.foreachPartition(() => new Promise(started.open)));
  await started.opened();
  process.kill(bridgesOf(process.pid)[0], "SIGKILL");
  expect((await waiting).message).toMatch(/^Spark's driver was killed by SIGKILL/);
  expect(await sums.values().collect()).toEqual([20, 25]);
});

test("a stateful stream is exact after kill -9 of the driver, which leaves no process behind", async () => {
  const KEYS = 5000;
  const files = upTo(6).map((file) => [
    `landing/${file}.txt`,
    upTo(KEYS)
      .map((n) => `key${n}\n`)
      .join(""),
  ]);
  const cwd = directoryWith({
    ...Object.fromEntries(files),
    "job.mjs": `
      import { Context, StreamingContext } from "millrace";
      const sc = new Context();
      const ssc = new StreamingContext(sc, { batchInterval: "100ms", checkpoint: "state" });
      const count = (key, one, state) => (state.update((state.exists() ? state.get() : 0) + one), [key, state.get()]);
      const counts = ssc.textFileStream("landing", { maxFilesPerBatch: 1 }).map((key) => [key, 1]).mapWithState(count);
      counts.saveAsTextFiles("out/counts");
      counts.foreachRDD(async (rdd) => {
        if (process.argv[2] !== "stall" || (await rdd.values().sum()) < 3 * ${KEYS}) return;
        console.log(JSON.stringify(await sc.range(4).flatMap(() => [process.pid, process.ppid]).collect()));
        await sc.range(2).foreach(() => { for (;;); });
      });
      await ssc.runOnce();
      await sc.stop();`,
  });
  const first = start(["run", ...CLUSTER_FLAGS, "job.mjs", "stall"], { cwd });
  const onExecutors = JSON.parse((await first.printed(/\[.*\]/))[0]);
  const bridges = bridgesOf(first.child.pid!);
  expect(bridges).toHaveLength(1);
  first.child.kill("SIGKILL");
  await untilEnded([...bridges, ...onExecutors]);

  // The state is spread anew, over other partitions.
  const flags = [...CLUSTER_FLAGS, "--conf", "spark.default.parallelism=3"];
  expect(await millrace(["run", ...flags, "job.mjs"], { cwd })).toMatchObject({ code: 0 });
  const batches = Object.values(outputsIn(join(cwd, "out"))).filter((lines) => lines.length > 0);
  expect(batches).toEqual(
    upTo(6).map((batch) =>
      upTo(KEYS)
        .map((n) => `(key${n},${batch + 1})`)
        .sort(),
    ),
  );
});

test("a stream on the cluster names the row that stopped it, and can be redriven and rewound", async () => {
  const [root, sc] = [tempDir(), owned[owned.push(new Context({ master: "local[1]" })) - 1]];
  await checkMorningAfter({
    root,
    flags: CLUSTER_FLAGS,
    put: (file, text) => writeFiles(root, { [file]: text }),
    read: (pattern) => sc.jsonFile(join(root, pattern)).collect(),
  });
}, 600_000);

test("executors run their own copies of Node, the job's packages and its files, and the job ends by itself", async () => {
  const cwd = directoryWith({
    "package.json": '{ "type": "module" }',
    "node_modules/.store/shout/node_modules/shout/package.json":
      '{ "type": "module", "dependencies": { "mark": "1" } }',
    "node_modules/.store/shout/node_modules/shout/index.js": `
      import mark from "mark";
      export class Shout { constructor(text) { this.text = text + mark; this.from = import.meta.url; } }`,
    "node_modules/.store/shout/node_modules/mark/index.js": 'module.exports = "!";',
    "node_modules/late/index.js": "module.exports = __filename;",
    "lib/helper.js": "export const from = import.meta.url;",
    "words.txt": "beside the job",
    "job.js": `
      import { readFileSync } from "node:fs";
      import { Context } from "millrace";
      import { Shout } from "shout";
      const sc = new Context();
      const [shout] = await sc.parallelize(["hey"]).map((text) => new Shout(text)).repartition(2).collect();
      const [found] = await sc.range(1).mapAsync(async () => [
        readFileSync(new URL("words.txt", import.meta.url), "utf8"),
        (await import("./lib/helper.js")).from,
        (await import("late")).default,
        process.execPath,
      ]).collect();
      console.log(JSON.stringify([shout instanceof Shout, shout.text, shout.from, ...found]));`,
  });
  symlinkSync(".store/shout/node_modules/shout", join(cwd, "node_modules/shout"));
  symlinkSync(projectRoot, join(cwd, "node_modules/millrace"));
  const { code, stdout, stderr } = await millrace(["run", ...CLUSTER_FLAGS, "--ship-node", "job.js"], { cwd });
  expect({ code, stderr }).toMatchObject({ code: 0 });
  const copy = expect.stringContaining("/millrace-mirror/");
  expect(JSON.parse(stdout)).toEqual([true, "hey!", copy, "beside the job", copy, copy, copy]);
});

test("an executor with no Node, or with another version, is named", async () => {
  const node = join(directoryWith({}), "node");
  const sc = open({ spark: { node } });
  await expect(sc.range(1).count()).rejects.toThrow(
    /^Node cannot be started as .* on executor \d \(127\.0\.0\.1\)\. Put/,
  );

  const older = `data:text/javascript,Object.defineProperty(process.versions,"node",{value:"18.1.0"})`;
  writeFileSync(node, `#!/bin/sh\nexec '${process.execPath}' --import '${older}' "$@"\n`);
  chmodSync(node, 0o755);
  await expect(sc.range(1).count()).rejects.toThrow(
    `It has Node 18.1.0, and the driver has Node ${process.versions.node}.`,
  );
});

test("a cluster with no room for an executor is an error", async () => {
  const sc = open({ spark: { executorMemory: "900g", resourceTimeout: "2s" } });
  await expect(sc.range(1).count()).rejects.toThrow(/has given no executor in 2 s\. Its cores or memory may be taken/);
});

test("what Spark refuses comes back in its words", async () => {
  const sc = open({ spark: { executorMemory: "10m" } });
  await expect(sc.range(1).count()).rejects.toThrow(/^Spark failed on spark:.*Executor memory .* must be at least/s);
});
