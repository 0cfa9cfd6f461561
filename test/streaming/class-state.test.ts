// Each run is a process of its own, since a process remembers the classes that it has sent to workers.
import { cpSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { expect, test } from "@jest/globals";
import { projectRoot, tempDir } from "../support/files.js";
import { run, writeFiles } from "../support/programs.js";
import { sweep } from "../support/sweep.js";

const urlOf = (path) => JSON.stringify(pathToFileURL(join(projectRoot, path)));
const START = `
  import { Context, StreamingContext } from ${urlOf("dist/src/index.js")};
  const sc = new Context({ master: \`local[\${process.argv[2]}]\` });
  const ssc = new StreamingContext(sc, { checkpoint: "state", batchInterval: "10ms" });`;

const classNamed = (name) => `class ${name} {
  constructor(n) { this.n = n; }
  plus({ n }) { return new ${name}(this.n + n); }
  total() { return this.n; }
}`;

// Each step has a class that no other uses, and gives pairs whose value has a total.
const STEPS = {
  Mapped: `pairs.mapWithState((key, n, state) => void state.update(new Mapped(n).plus(state.getOption() ?? { n: 0 }))).stateSnapshots()`,
  Upstream: `pairs.mapValues((n) => new Upstream(n))
    .mapWithState((key, value, state) => void state.update(state.getOption()?.plus(value) ?? value)).stateSnapshots()`,
  Keyed: `pairs.map(([key, n]) => [new Keyed(key.length), n])
    .mapWithState((key, n, state) => void state.update((state.getOption() ?? 0) + n)).stateSnapshots()
    .map(([key, n]) => ["x".repeat(key.total()), key.plus({ n: n - key.n })])`,
  Updated: `pairs.updateStateByKey((values, sum = new Updated(0)) => sum.plus({ n: values.length }))`,
  Paned: `pairs.mapValues((n) => new Paned(n)).window("1h").reduceByKey((a, b) => a.plus(b))`,
  Grouped: `pairs.mapValues((n) => new Grouped(n)).groupByKeyAndWindow("1h").mapValues((all) => all.reduce((a, b) => a.plus(b)))`,
  Sliding: `pairs.mapValues((n) => new Sliding(n)).reduceByKeyAndWindow((a, b) => a.plus(b), (a, b) => a.plus({ n: -b.n }), "1h")`,
  Timed: `pairs.eventTimeWindows({ time: (n, key) => (key === "x" ? 1 : 10), size: 10, allowedLateness: "1h" })
    .aggregate(new Timed(0), (sum, n) => sum.plus({ n }), (a, b) => a.plus(b)).mapValues(({ value }) => value)`,
  Initial: `pairs.mapWithState((key, n, state) => void state.update(state.get().plus({ n })),
    { initialState: sc.parallelize([["x", new Initial(0)], ["xx", new Initial(0)]]) }).stateSnapshots()`,
  Seeded: `pairs.updateStateByKey((values, sum) => sum.plus({ n: values.length }),
    { initialState: sc.parallelize(["x", "xx"]).map((key) => [key, new Seeded(0)]) })`,
  Packaged: `pairs.mapWithState((key, n, state) => void state.update(new Packaged(n).plus(state.getOption() ?? { n: 0 }))).stateSnapshots()`,
};

sweep(
  "instances in every kind of state resume on more workers and on fewer, with their methods",
  async () => {
    const steps = Object.entries(STEPS).map(
      ([name, stream]) => `
      ${name === "Packaged" ? 'import { Packaged } from "tallies";' : classNamed(name)}
      ${stream}.foreachRDD(async (rdd) => {
        for (const [key, value] of await rdd.collect()) if (key === "x") totals.${name} = value instanceof ${name} && value.total();
      });`,
    );
    const folder = writeFiles(tempDir(), {
      "node_modules/tallies/package.json": '{ "name": "tallies", "type": "module", "exports": "./index.js" }',
      "node_modules/tallies/index.js": `export ${classNamed("Packaged")}`,
      "job.mjs": `${START}
      const pairs = ssc.textFileStream("in").map((line) => [line, 1]);
      const totals = {};
      ${steps.join("")}
      await ssc.runOnce();
      console.log(JSON.stringify(totals));`,
    });
    for (const [before, workers] of ["1", "3", "2"].entries()) {
      writeFiles(folder, { [`in/${before}.txt`]: "x\nxx\n" });
      const totals = JSON.parse(await run(folder, [process.execPath, "job.mjs", workers]));
      expect(totals).toEqual(Object.fromEntries(Object.keys(STEPS).map((name) => [name, before + 1])));
    }
  },
  120_000,
);

test("a checkpoint of format 1 resumes on another number of workers", async () => {
  const folder = tempDir();
  cpSync(join(projectRoot, "test/streaming/stored/1"), folder, { recursive: true });
  writeFiles(folder, {
    "job.mjs": `${START}
      import { sample, storedJob } from ${urlOf("test/streaming/stored/job.mjs")};
      const { samples, ...others } = storedJob(ssc, process.cwd()).streams;
      for (const stream of Object.values(others)) stream.foreachRDD(() => {});
      let words;
      const isSeen = ([, { seen }]) => seen instanceof sample("").seen.constructor;
      samples.foreachRDD(async (rdd) => (words = (await rdd.collect()).filter(isSeen).map(([, { seen }]) => seen.word)));
      await ssc.runOnce();
      console.log(words.sort().join());`,
  });
  expect(await run(folder, [process.execPath, "job.mjs", "3"])).toBe("mill,race,wheel\n");
}, 60_000);
