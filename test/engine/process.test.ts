import { once } from "node:events";
import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "@jest/globals";
import { Scratch } from "../../src/backends/scratch.js";
import { tempDir } from "../support/files.js";
import { sweep } from "../support/sweep.js";
import { filesIn, runJob, startJob, upTo } from "./harness.js";

const LARGE_SHUFFLE = `sc.range(20000).map((n) => [n, "x".repeat(200)]).partitionBy(2)`;

test("an idle Context lets the process end, and leaves no file", async () => {
  const { status, stdout, temp } = await runJob(`
    const sc = new Context({ master: "local[2]" });
    new Context();
    console.log(await ${LARGE_SHUFFLE}.count());`);
  expect([status, stdout, filesIn(temp)]).toEqual([0, "20000\n", []]);
});

sweep("what workers print is not lost, though idle workers do not keep the process alive", async () => {
  const { stdout, stderr } = await runJob(`
    await new Context({ master: "local[2]" }).range(500).foreach((n) => (console.log(n), console.error(n)));`);
  const numbersIn = (text: string) => text.trim().split("\n").map(Number);
  for (const text of [stdout, stderr]) expect(numbersIn(text).sort((a, b) => a - b)).toEqual(upTo(500));
});

sweep("a CommonJS job can require the package", async () => {
  const source = `
    const { Context } = require("millrace");
    const { basename } = require("node:path");
    new Context().parallelize(["a/b"]).map((path) => basename(path)).first().then(console.log);`;
  expect(await runJob(source, { name: "job.cjs" })).toMatchObject({ status: 0, stdout: "b\n" });
});

sweep("an uncaught error names the lines of the job", async () => {
  const { status, stderr } = await runJob(`await new Context().range(1)
    .map((n) => {
      throw new Error("bad " + n);
    }).count();`);
  expect(status).toBe(1);
  expect(stderr).toMatch(
    /JobError: map at job\.mjs:3 failed in partition \d+ after 4 attempts: bad 0\n {2}The record: 0\n.*job\.mjs:4:/,
  );
});

sweep("the next run removes a killed run's files, but not a live run's", async () => {
  const temp = tempDir();
  const source = `
    const sc = new Context({ master: "local" }), kept = ${LARGE_SHUFFLE};
    console.log(await kept.count());
    setInterval(() => kept, 1000);`;
  const { child, ended } = startJob(source, { temp });
  await once(child.stdout, "data");
  new Scratch(temp).remove();
  expect(filesIn(temp)).toHaveLength(1);
  child.kill("SIGKILL");
  await ended;
  expect(filesIn(temp)).toHaveLength(1);
  await runJob("new Context();", { temp });
  expect(filesIn(temp)).toEqual([]);
});

sweep("the files of an earlier run with this process id are removed, as after a container restarts", () => {
  const temp = tempDir();
  const live = new Scratch(temp).path;
  mkdirSync(live);
  mkdirSync(live.replace(/-\d+-(\w+)$/, "-1000-$1"));
  new Scratch(temp);
  expect(filesIn(temp).map((name) => join(temp, name))).toEqual([live]);
});

sweep("shuffles and caches that nothing can reach are freed", async () => {
  const source = `
    import { readdirSync } from "node:fs";
    import { tmpdir } from "node:os";
    const sc = new Context({ master: "local" });
    const fileCount = () => readdirSync(tmpdir(), { recursive: true }).length - 1;
    const count = () => ${LARGE_SHUFFLE}.persist("DISK_ONLY").count();
    await count();
    console.log(fileCount());
    while (fileCount() > 0) gc(), await new Promise(setImmediate);`;
  expect(await runJob(source, { flags: ["--expose-gc"] })).toMatchObject({ status: 0, stdout: "3\n" });
});

sweep("a worker whose Map outgrows its heap in one step does not take the process with it", async () => {
  const { status, stdout } = await runJob(`
    import { existsSync, writeFileSync } from "node:fs";
    const mark = new URL("tried", import.meta.url);
    function hoard(numbers) {
      if (existsSync(mark)) return ["recovered"];
      writeFileSync(mark, "");
      const kept = new Map();
      for (const n of numbers) for (let copy = 0; copy < 50; copy++) kept.set(kept.size, { n });
    }
    const sc = new Context({ master: "local", workerMemory: "80m" });
    sc.events$.subscribe((event) => event.kind === "workerLost" && console.log(event.reason));
    console.log(await sc.range(200_000).mapPartitions(hoard).first());`);
  expect([status, stdout]).toEqual([0, expect.stringMatching(/^The worker ran out of memory.*\nrecovered\n$/)]);
});

sweep("a few records kept from all over a large input do not keep it in memory", async () => {
  // The input is three times the heap. In a smaller heap, Node 24's uncollected garbage alone can reach the limit.
  const { status, stdout, stderr } = await runJob(`
    const sc = new Context({ master: "local", workerMemory: "64m" });
    const wide = sc.range(1500).map((n) => String(n).padEnd(131_072)).repartition(1);
    const starts = wide.map((text) => text.slice(0, 20));
    await starts.saveAsTextFile(import.meta.dirname + "/out");
    const sorted = starts.sortBy(String, true, 20);
    console.log((await starts.collect()).length, (await starts.top(1000)).length, await sorted.count());`);
  expect([status, stdout, stderr]).toEqual([0, "1500 1000 1500\n", ""]);
});

// Node 24 grows the young generation to that size by itself, but only in some runs.
sweep.each([
  ["as Node sizes it", []],
  ["larger than the old", ["--min-semi-space-size=64", "--max-semi-space-size=64"]],
])(
  "a result too large for the driver is an error, and its limit is not the workers', with a young generation %s",
  async (_, youngFlags) => {
    const source = `
    import { getHeapStatistics } from "node:v8";
    const sc = new Context({ master: "local[2]", workerMemory: "256m" });
    const report = (error) => console.log(error.message);
    await sc.range(500_000).map((n) => String(n).padEnd(100)).collect().catch(report);
    await sc.range(3_000_000).map(() => ({})).collect().catch(report);
    await sc.range(300_000).map((n) => [n, n]).collectAsMap().catch(report);
    console.log(await sc.range(1).map(() => getHeapStatistics().heap_size_limit >= 256 * 2 ** 20).first());`;
    const { status, stdout } = await runJob(source, { flags: ["--max-old-space-size=48", ...youngFlags] });
    expect([status, ...stdout.trim().split("\n")]).toEqual([
      0,
      expect.stringMatching(/^collect at job\.mjs:\d+ has 500,000 records .* too many .* Use toLocalIterator/),
      expect.stringMatching(/^collect .* has 3,000,000 records/),
      expect.stringMatching(/^collectAsMap .* Use toLocalIterator/),
      "true",
    ]);
  },
);
