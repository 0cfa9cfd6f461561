import { lstatSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, jest, test } from "@jest/globals";
import { printJson } from "../../src/cli/inspect/print.js";
import { answer } from "../../src/inspect/console-queries.js";
import { crashAfter, sc, streamIn } from "../streaming/support.js";
import { sweep } from "../support/sweep.js";
import { directoryWith, millrace, start } from "./millrace.js";

const STREAM = "stream --master local[1] --dir landing --format csv --checkpoint state --out out/sales".split(" ");
const QUERY = ["--query", "SELECT region, sum(amount) AS total FROM batch GROUP BY region"];

const inspect = (cwd, ...args) => millrace(["inspect", ...args, "--checkpoint", "state"], { cwd });
const json = async (cwd, ...args) => JSON.parse((await inspect(cwd, ...args, "--json")).stdout);
const countsIn = async (cwd) =>
  (await json(cwd, "files")).map(({ name, status, records, badRecords }) => [name, status, records, badRecords]);

function timesIn(folder: string) {
  return ["", ...readdirSync(folder, { recursive: true })].map((name) => {
    const { mtimeNs, ctimeNs } = lstatSync(join(folder, name), { bigint: true });
    return `${name} ${mtimeNs} ${ctimeNs}`;
  });
}

test.each([[0], [1], [20_000]])("%s rows are printed as one array", async (length) => {
  const rows = Array.from({ length }, (_, index) => ({ name: `\u009b${index}` }));
  let text = "";
  const write = jest
    .spyOn(process.stdout, "write")
    .mockImplementation((chunk, done) => ((text += chunk), done(), true));
  await printJson(rows).finally(() => write.mockRestore());
  expect(JSON.parse(text)).toEqual(rows);
  expect(text).not.toContain("\u009b");
});

sweep.each([
  [QUERY],
  [[...QUERY, "--schema", "region STRING, amount INT"]],
  [["--query", "SELECT region, count(input_file_name()) AS n FROM batch GROUP BY region"]],
])("files that DuckDB reads have their counts, beside those that it cannot, with %j", async (flags) => {
  const cwd = directoryWith({
    "landing/a.csv": `region,amount\n${"east,1\n".repeat(5000)}`,
    "landing/b.csv": "region,amount\nwest,2\nwest,3,4\n",
    "landing/c.csv": "region,amount\nwest,5\nwest,6\n",
  });
  expect(await millrace([...STREAM, ...flags, "--once"], { cwd })).toMatchObject({ code: 0 });
  expect(await countsIn(cwd)).toEqual([
    ["a.csv", "read", 5000, 0],
    ["b.csv", "read", 1, 1],
    ["c.csv", "read", 2, 0],
  ]);
  const [batch] = await json(cwd, "batches", "--skip-empty");
  expect(batch).toMatchObject({ records: 5003, badRecords: 1, recordsWritten: 2 });
  expect(batch.outputs).toMatchObject([{ directory: join(cwd, `out/sales-${batch.time}`) }]);
});

sweep("a row that the query rejects counts for its file, and an output in the directory does not wait", async () => {
  const cwd = directoryWith({ "landing/a.csv": "n\n1\nx\n", "landing/b.csv": "n\n2\n" });
  const flags = ["--recursive", "--out", "landing/out/n", "--once", "--query", "SELECT CAST(n AS INT) AS n FROM batch"];
  expect(await millrace([...STREAM.slice(0, -2), ...flags], { cwd })).toMatchObject({ code: 0 });
  const { stdout } = await millrace(["inspect", "files", "--json", "--checkpoint", join(cwd, "state")]);
  expect(JSON.parse(stdout)).toMatchObject([
    { name: "a.csv", records: 2, badRecords: 1 },
    { name: "b.csv", records: 1, badRecords: 0 },
  ]);
});

sweep("it reads a running stream and a killed one, prints tables, and changes nothing", async () => {
  const cwd = directoryWith({
    "landing/a\x1b[2J.txt": "1\n2\n",
    "job.mjs": `
      import { Context, StreamingContext } from "millrace";
      const ssc = new StreamingContext(new Context({ master: "local[1]" }), { batchInterval: "50ms", checkpoint: "state" });
      ssc.textFileStream("landing").foreachRDD((rdd) => rdd.count());
      let count = 0;
      ssc.events$.subscribe(({ kind }) => kind === "batchCompleted" && ++count === 10 && console.log("ten", process.pid));
      await ssc.start();`,
  });
  const stream = start(["run", "job.mjs"], { cwd });
  const [, pid] = await stream.printed(/ten (\d+)\n/);
  expect(await countsIn(cwd)).toEqual([["a\x1b[2J.txt", "read", 2, 0]]);
  process.kill(Number(pid), "SIGKILL");
  await stream.ended;
  writeFileSync(join(cwd, "landing/b.txt"), "3\n");

  const before = timesIn(cwd);
  const { stdout } = await inspect(cwd, "files");
  expect(stdout).toMatch(/\|a\\x1b\[2J\.txt *\|read *\|2 *\|0 *\|20\d\d-.*\n\|b\.txt *\|waiting/);
  expect((await inspect(cwd, "batches")).stdout).toMatch(/\|committed\|2 .*\|a\\x1b[^]*\d+ empty batches/);
  expect(await json(cwd, "batches", "--since", "1h", "--limit", "3")).toHaveLength(3);
  expect(await json(cwd, "files", "c.txt")).toEqual([]);
  expect(await inspect(cwd, "files", "c.txt")).toMatchObject({
    code: 0,
    stderr: expect.stringContaining("No file matches"),
  });
  expect(timesIn(cwd)).toEqual(before);
});

sweep.each([["files"], ["batches"]])(
  "inspect %s names a checkpoint that is not there, and makes none",
  async (what) => {
    const cwd = directoryWith({});
    const stderr = expect.stringContaining(`There is no checkpoint at ${join(cwd, "state")}`);
    expect(await inspect(cwd, what, "--json")).toMatchObject({ code: 1, stdout: "", stderr });
    expect(readdirSync(cwd)).toEqual([]);
  },
);

sweep(
  "each command, the console and checkpointState tell of an unfinished rewind, and then of missing input",
  async () => {
    const cwd = directoryWith({ "landing/a.txt": "ann\n" });
    const checkpoint = join(cwd, "state");
    async function run(options = {}) {
      const { ssc } = streamIn(cwd, { checkpoint, keepHistory: "1d", ...options });
      ssc
        .textFileStream(join(cwd, "landing"))
        .map((name) => [name, 1])
        .updateStateByKey((ones, total = 0) => total + ones.length, { name: "totals" })
        .saveAsTextFiles(join(cwd, "out/n"));
      await ssc.runOnce();
    }
    await run();
    writeFileSync(join(cwd, "landing/b.txt"), "bob\n");
    await run({ startTime: 100_000 });
    const [first, second] = (await json(cwd, "batches", "--skip-empty")).map(({ time }) => time);
    rmSync(join(cwd, "landing/b.txt"));
    await millrace(["rewind", "--checkpoint", "state", "--to", `${first}`, "--allow-missing"], { cwd });

    const waiting = expect.stringMatching(/A rewind is waiting.*as it was before the first batch/);
    for (const args of [["files"], ["batches"], ["state"], ["state", "--step", "totals", "--key", "ann"]]) {
      const { stdout, stderr } = await inspect(cwd, ...args, "--json");
      expect([JSON.parse(stdout), stderr]).toEqual([expect.any(Array), waiting]);
    }
    for (const query of [{ kind: "files" }, { kind: "batches" }, { kind: "state", showsEntries: true }])
      expect(await answer({ checkpoint, into: join(cwd, "copy"), query })).toMatchObject({ warnings: [waiting] });

    await expect(run(crashAfter("committed"))).rejects.toThrow("crash");
    const warn = jest.spyOn(sc.driver.engine, "warn").mockImplementation(() => {});
    expect(await sc.checkpointState(checkpoint).collect()).toEqual([["ann", 1]]);
    expect(warn).toHaveBeenCalledWith(
      expect.stringMatching(new RegExp(`A rewind is under way.*as of batch ${first} `)),
    );
    warn.mockRestore();

    await run({ startTime: 200_000 });
    const { stdout, stderr } = await inspect(cwd, "batches");
    expect(stdout).toMatch(new RegExp(`1 missing.*Batch ${second} was redone without.*b\\.txt .* is gone`, "s"));
    expect(stderr).toBe("");
  },
);
