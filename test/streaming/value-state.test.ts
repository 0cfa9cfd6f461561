// The checkpoints were written in another folder, so the files that they name are gone, as after a new deployment.
import { cpSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { expect, test } from "@jest/globals";
import { Temporal } from "temporal-polyfill";
import { projectRoot, tempDir } from "../support/files.js";
import { run, writeFiles } from "../support/programs.js";
import { sweep } from "../support/sweep.js";
import { countingJob, LINES, sample } from "./stored/values/job.mjs";
import { gather, recordsOf, virtualStream } from "./support.js";

const urlOf = (path) => JSON.stringify(pathToFileURL(join(projectRoot, path)));

function storedWithNewLines(version) {
  const folder = tempDir();
  cpSync(join(projectRoot, "test/streaming/stored/values", version), folder, { recursive: true });
  writeFileSync(join(folder, "landing/b.txt"), `${LINES.slice(1).join("\n")}\n`);
  return folder;
}

test.each(["2", "3"])("keys from a checkpoint of format %s meet the new keys that equal them", async (version) => {
  const folder = storedWithNewLines(version);
  const { ssc } = virtualStream({ checkpoint: join(folder, "state"), startTime: 3000 });
  const outputs = countingJob(ssc.textFileStream(join(folder, "landing")), version).map((pairs) => {
    const latest = {};
    pairs.foreachRDD(async (rdd) => void (latest.pairs = await rdd.sortByKey().collect()));
    return latest;
  });
  await ssc.runOnce();
  for (const { pairs } of outputs) {
    expect(pairs.map(([, count]) => count)).toEqual([1, 2, 2, 2]);
    if (version === "3") expect(pairs[0][0].map(String)).toEqual(sample(LINES[0]).map(String));
  }
});

sweep("a new process has the stored values as instances of its own classes", async () => {
  const folder = writeFiles(storedWithNewLines("3"), {
    "job.mjs": `
      import { Context, StreamingContext } from ${urlOf("dist/src/index.js")};
      import { countingJob, LINES, sample } from ${urlOf("test/streaming/stored/values/job.mjs")};
      const ssc = new StreamingContext(new Context({ master: "local[3]" }), { checkpoint: "state" });
      const [totals, window] = countingJob(ssc.textFileStream("landing"), "3");
      window.foreachRDD(() => {});
      let pairs;
      totals.foreachRDD(async (rdd) => (pairs = await rdd.sortByKey().collect()));
      await ssc.runOnce();
      const isOwn = sample(LINES[0]).every((value, at) => value.constructor === pairs[0][0][at].constructor);
      console.log(pairs.map(([, count]) => count).join(), isOwn);`,
  });
  expect(await run(folder, [process.execPath, "job.mjs"])).toBe("1,2,2,2 true\n");
});

sweep("state under a symbol is found by the next process", async () => {
  const folder = writeFiles(tempDir(), {
    "job.mjs": `
      import { Context, StreamingContext } from ${urlOf("dist/src/index.js")};
      const COUNT = Symbol("count");
      const ssc = new StreamingContext(new Context({ master: "local[2]" }), { checkpoint: "state" });
      let counts;
      ssc
        .textFileStream("in")
        .map((line) => [line, 1])
        .updateStateByKey((ones, state = { [COUNT]: 0 }) => ({ [COUNT]: state[COUNT] + ones.length }))
        .foreachRDD(async (rdd) => (counts = (await rdd.collect()).map(([, state]) => state[COUNT])));
      await ssc.runOnce();
      console.log(counts.join());`,
  });
  for (const count of [1, 2]) {
    writeFiles(folder, { [`in/${count}.txt`]: "x\n" });
    expect(await run(folder, [process.execPath, "job.mjs"])).toBe(`${count}\n`);
  }
});

test("an instant is an event's time", async () => {
  const { ssc, advance } = virtualStream();
  const at = (second) => ["key", Temporal.Instant.from(`2025-01-01T00:00:${second}Z`)];
  const windows = ssc.queueStream([[at("01"), at("09.9999999")], [at("30")], []]);
  const counts = gather(windows.eventTimeWindows({ time: (instant) => instant, size: "10s" }).count());
  await ssc.start();
  await advance(3000);
  await ssc.stop();
  expect(recordsOf(counts).map(([, { value }]) => value)).toEqual([2, 1]);
});
