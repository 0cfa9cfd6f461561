import { mkdirSync, readdirSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "@jest/globals";
import { timeMs } from "../../../src/cli/arguments.js";
import { timelineOf } from "../../../src/streaming/checkpoint/segments.js";
import { CheckpointView } from "../../../src/streaming/checkpoint/view.js";
import { cancelRewind } from "../../../src/streaming/rewind/rewind.js";
import { millrace } from "../../cli/millrace.js";
import { tempDir } from "../../support/files.js";
import { sweep } from "../../support/sweep.js";
import { outputsIn, sc, scriptedSource } from "../support.js";
import { contentsOf, historyStream, rewindTo, runBatches } from "./support.js";

const totals =
  (root, factor, options = {}) =>
  (_, lines) =>
    lines
      .map((line) => ["sum", Number(line) * factor])
      .updateStateByKey((values, sum = 0) => values.reduce((a, b) => a + b, sum), { name: "sum" })
      .values()
      .saveAsTextFiles(join(root, "out/sum"), options);

const sums = (root) =>
  Object.entries(outputsIn(join(root, "out")))
    .sort(([a], [b]) => a.length - b.length)
    .map(([, lines]) => Number(lines));
const resume = (root, define, options = {}) =>
  runBatches(root, define, [], { startTime: 100_000, ...options }).then(() => {});

async function redo(root, define, options = {}) {
  const stream = historyStream(root, { startTime: 100_000, ...options });
  define(stream.ssc, stream.ssc.textFileStream(stream.landing));
  await stream.ssc.runOnce();
  return stream;
}

const warningsOf = ({ events }) => events.flatMap(({ kind, message }) => (kind === "warning" ? message : []));

describe("outputs", () => {
  test("a directory is replaced, and the old one is kept where no pattern for its format finds it", async () => {
    const root = tempDir();
    const save = (factor) => (_, lines) =>
      lines
        .map((line) => line * factor)
        .filter((n) => n < 25)
        .repartition(1)
        .saveAsJsonFiles(join(root, "out/n"), { skipEmpty: true, compression: "gzip" });
    await runBatches(root, save(1), ["1", "2", "3"]);
    const before = contentsOf(join(root, "out"));
    await rewindTo(root, 1500);
    await redo(root, save(10));

    expect(await sc.jsonFile(join(root, "out/*")).collect()).toEqual([1, 20]);
    const [id] = readdirSync(join(root, "out/.rewound"));
    const replaced = Object.entries(before).filter(([name]) => !name.startsWith("n-1000"));
    expect(contentsOf(join(root, "out/.rewound", id))).toEqual(
      Object.fromEntries(replaced.map(([name, text]) => [name.replace(/\.gz$/, ".gz.replaced"), text])),
    );
  });

  test("retain deletes no directory that is yet to be redone", async () => {
    const root = tempDir();
    const retain = { count: 3 };
    await runBatches(root, totals(root, 1, { retain }), ["1", "1", "1", "1", "1"]);
    await rewindTo(root, 1000);
    await redo(root, totals(root, 2, { retain }));
    expect(sums(root)).toEqual([6, 8, 10]);
    const [id] = readdirSync(join(root, "out/.rewound"));
    expect(outputsIn(join(root, "out/.rewound", id))).toEqual({
      "sum-3000": ["3"],
      "sum-4000": ["4"],
      "sum-5000": ["5"],
    });
  });

  test("a sink with undo, and a function with a third argument, are told and need no waiver", async () => {
    const root = tempDir();
    const calls = [];
    const define = (_, lines) => {
      lines.foreachRDD((_, time, { isRedo }) => calls.push(`each ${time} ${isRedo}`));
      lines.window("2s", "2s").saveTo({
        description: "table",
        undo: ({ timeMs, rewindId }) => calls.push(`undo ${timeMs} ${typeof rewindId}`),
        write: (_, { timeMs, isRedo, isRepeat }) => calls.push(`write ${timeMs} ${isRedo} ${isRepeat}`),
      });
    };
    await runBatches(root, define, ["a", "b"]);
    expect(calls.splice(0)).toEqual(["each 1000 false", "each 2000 false", "write 2000 undefined false"]);
    await rewindTo(root, 0);
    await runBatches(root, define, ["c"], { startTime: 2000 });
    expect(calls.slice(0, 6)).toEqual([
      "each 1000 true",
      "undo 1000 string",
      "each 2000 true",
      "undo 2000 string",
      "write 2000 true true",
      "each 3000 false",
    ]);
  });

  test("any other output must be waived or skipped by name", async () => {
    const root = tempDir();
    const seen = [];
    const define = (_, lines) => {
      lines.foreachRDD((_, time) => seen.push(`mail ${time}`));
      lines.foreachRDD((_, time) => seen.push(`post ${time}`));
    };
    await runBatches(root, define, ["a"]);
    const before = contentsOf(join(root, "state"));
    await expect(rewindTo(root, 0, { waived: ["foreachRDD"] })).rejects.toThrow(
      /^The output foreachRDD at rewind.test.ts:\d+ cannot be undone. Add --waive "foreachRDD #2" [^\n]*$/,
    );
    await expect(rewindTo(root, 0, { waived: ["foreach"] })).rejects.toThrow('are "foreachRDD", "foreachRDD #2"');
    expect(contentsOf(join(root, "state"))).toEqual(before);

    await rewindTo(root, 0, { skipped: ["foreachRDD"], waived: ["foreachRDD #2"] });
    await expect(redo(root, (_, lines) => lines.foreachRDD(() => {}))).rejects.toThrow("has changed from 2 to 1");
    await redo(root, define);
    expect(seen).toEqual(["mail 1000", "post 1000", "post 1000"]);
  });

  sweep("files and tables that foreachRDD saves are replaced too", async () => {
    const root = tempDir();
    const context = new sc.constructor({ master: "local[1]", warehouse: join(root, "warehouse") });
    const save = (factor) => (_, lines) =>
      lines.foreachRDD(async (rdd, time) => {
        const numbers = rdd.flatMap((line) => Array(factor).fill(line * factor));
        await numbers.saveAsTextFile(join(root, `text/${time}`));
        const frame = numbers.map((n) => ({ n, part: n % 20 })).toDF();
        await frame.write.parquet(join(root, `each/${time}`));
        await frame.write.saveAsTable(`at_${time}`);
        for (let twice = 0; twice < 2; twice++) {
          await frame.write.mode("append").partitionBy("part").parquet(join(root, "all"));
          await frame.write.mode("append").saveAsTable("numbers");
        }
      });
    try {
      await runBatches(root, save(1), ["1", "3"], { context });
      await rewindTo(root, 2000, { waived: ["foreachRDD"] });
      await redo(root, save(2), { context });
      const numbersIn = async (frame) => (await frame.collect()).map(({ n }) => Number(n)).sort();
      expect(await context.textFile(join(root, "text/*")).collect()).toEqual(["1", "6", "6"]);
      expect(await numbersIn(context.read.parquet(join(root, "each/*")))).toEqual([1, 6, 6]);
      expect(await numbersIn(context.table("at_2000"))).toEqual([6, 6]);
      expect(await numbersIn(context.table("numbers"))).toEqual([1, 1, 6, 6, 6, 6]);
      expect(await numbersIn(context.read.parquet(join(root, "all")))).toEqual([1, 1, 6, 6, 6, 6]);
      expect(Object.keys(contentsOf(join(root, "all"))).filter((name) => name.endsWith(".replaced"))).toHaveLength(2);
    } finally {
      await context.stop();
    }
  });
});

describe("batches", () => {
  test("the batch that stopped the stream is redone last, and what it had written is replaced", async () => {
    const root = tempDir();
    const failing = (ssc, lines) => {
      totals(root, 1)(ssc, lines);
      lines.foreachRDD(async (rdd, time, { isRedo }) =>
        time === 3000 && !isRedo ? rdd.map(() => JSON.parse("{")).count() : 0,
      );
    };
    await expect(runBatches(root, failing, ["1", "2", "3"])).rejects.toThrow("JSON");
    expect(sums(root)).toEqual([1, 3, 6]);
    expect(await rewindTo(root, 2000)).toMatchObject({ fromMs: 2000, untilMs: 3000, batchCount: 2 });
    await runBatches(root, totals(root, 10), ["4"], { startTime: 3000 });
    expect(sums(root)).toEqual([1, 21, 51, 91]);
  });

  test("a window that only the mended job fills gets its own batch", async () => {
    const root = tempDir();
    const windows = (isMended) => (_, lines) =>
      lines
        .filter(() => isMended)
        .window("5s", "5s")
        .saveAsTextFiles(join(root, "out/w"), { skipEmpty: true });
    await runBatches(root, windows(false), ["a"]);
    await runBatches(root, windows(false), ["b"], { startTime: 21_000 });
    await rewindTo(root, 0);
    await redo(root, windows(true));
    expect(outputsIn(join(root, "out"))).toEqual({ "w-5000": ["a"], "w-25000": ["b"] });
  });

  test("a stop ends the redo after its batch, and the next run goes on", async () => {
    const root = tempDir();
    await runBatches(root, totals(root, 1), ["1", "1", "1"]);
    await rewindTo(root, 0);
    const stopped = await redo(root, (ssc, lines) => {
      totals(root, 10)(ssc, lines);
      lines.foreachRDD(() => ssc.stop());
    });
    expect(sums(root)).toEqual([10, 2, 3]);
    expect(warningsOf(stopped)).toEqual(["The next run goes on redoing batches, from 2000."]);
    await expect(cancelRewind(join(root, "state"))).rejects.toThrow("a run has begun");
    await expect(rewindTo(root, 3000)).rejects.toThrow("give --to 1001 or earlier");
    await redo(root, totals(root, 10));
    expect(sums(root)).toEqual([10, 20, 30]);
  });

  test("until a run begins, a rewind can be replaced by a later one, or cancelled", async () => {
    const root = tempDir();
    await runBatches(root, totals(root, 1), ["1", "1", "1"]);
    await rewindTo(root, 0);
    await rewindTo(root, 3000);
    await redo(root, totals(root, 10));
    expect(sums(root)).toEqual([1, 2, 12]);
    await rewindTo(root, 0);
    await cancelRewind(join(root, "state"));
    await runBatches(root, totals(root, 100), ["1"], { startTime: 3000 });
    expect(sums(root)).toEqual([1, 2, 12, 112]);
  });

  test("a rewind into batches that were redone starts from their new state", async () => {
    const root = tempDir();
    await runBatches(root, totals(root, 1), ["1", "1", "1"]);
    await rewindTo(root, 0);
    await redo(root, totals(root, 10));
    await rewindTo(root, 3000);
    await redo(root, totals(root, 100));
    expect(sums(root)).toEqual([10, 20, 120]);
  });

  test("the latest segment has each time", () => {
    const segments = [
      [1, 5],
      [6, 9],
      [3, 4],
      [5, 7],
      [10, 11],
    ].map(([firstMs, lastMs], number) => ({ number, firstMs, lastMs }));
    expect(timelineOf(segments).map(({ segment, firstMs, lastMs }) => [segment.number, firstMs, lastMs])).toEqual([
      [0, 1, 2],
      [2, 3, 4],
      [3, 5, 7],
      [1, 8, 9],
      [4, 10, 11],
    ]);
  });
});

describe("input", () => {
  test("a file that is gone is named, and nothing changes until it is allowed to be missing", async () => {
    const root = tempDir();
    await runBatches(root, totals(root, 1), ["1", "2", "4"]);
    rmSync(join(root, "landing/at-2000"));
    const before = contentsOf(root);
    await expect(rewindTo(root, 0)).rejects.toThrow(/Some input is gone\.\n.*at-2000/);
    expect(contentsOf(root)).toEqual(before);

    await rewindTo(root, 0, { allowsMissingInput: true });
    expect(warningsOf(await redo(root, totals(root, 1)))).toEqual([
      expect.stringMatching(/^Batch 2000 is redone without.*at-2000/s),
    ]);
    expect(sums(root).slice(0, 3)).toEqual([1, 1, 5]);
  });

  test("a file that goes after the rewind stops the redo at its batch, until it is put back", async () => {
    const root = tempDir();
    await runBatches(root, totals(root, 1), ["1", "2"]);
    await rewindTo(root, 0);
    renameSync(join(root, "landing/at-2000"), join(root, "away"));
    await expect(redo(root, totals(root, 10))).rejects.toThrow(
      /Batch 2000 cannot be redone.*at-2000.*--to 2000 --allow-missing/s,
    );
    expect(sums(root)).toEqual([10, 3]);
    renameSync(join(root, "away"), join(root, "landing/at-2000"));
    await redo(root, totals(root, 10));
    expect(sums(root).slice(0, 2)).toEqual([10, 30]);
    expect(sums(root).at(-1)).toBe(30);
  });

  test("a source with no reread cannot be rewound past its input", async () => {
    const root = tempDir();
    const define = (ssc) => ssc.sourceStream(scriptedSource(sc, [["a"]])).saveAsTextFiles(join(root, "out/x"));
    await runBatches(root, define, ["", ""]);
    await expect(rewindTo(root, 1000)).rejects.toThrow("The input of script cannot be read again");
    expect(await rewindTo(root, 2000)).toMatchObject({ batchCount: 1 });
  });
});

describe("history", () => {
  sweep("it stays bounded, reaches as far back as was asked, and lets sources free the rest", async () => {
    const root = tempDir();
    const source = { ...scriptedSource(sc, Array(120).fill(["1"])), released: [] };
    source.reread = (range) => ({ data: source.read(range), missing: [] });
    source.release = (range) => void source.released.push(range);
    const { ssc, advance } = historyStream(root, { keepHistory: "8s", keepReceipts: "20s" });
    totals(root, 1)(ssc, ssc.sourceStream(source));
    await ssc.start();
    const fileCounts = [];
    for (let round = 0; round < 4; round++) {
      await advance(30_000);
      fileCounts.push(readdirSync(join(root, "state/history")).length);
    }
    await ssc.stop();
    // Each round adds ten segments and ten folders. Some that have expired may not have been deleted yet.
    expect(Math.max(...fileCounts)).toBeLessThan(30);
    expect(source.released.at(-1)).toBeGreaterThan(105);
    expect(source.released.at(-1)).toBeLessThan(111);
    const view = await CheckpointView.open(join(root, "state"));
    expect(view.timeline[0].firstMs).toBeGreaterThan(95_000);
    expect(view.timeline[0].firstMs).toBeLessThanOrEqual(100_000);
    await expect(rewindTo(root, 100_000)).rejects.toThrow(
      /does not reach back to 100000 .* give --to 11\d001 or later/,
    );
    expect(await rewindTo(root, 112_000)).toMatchObject({ batchCount: 9 });
  });

  sweep(
    "the state that updateStateByKey writes whole in every batch is kept as little more than its changes",
    async () => {
      const root = tempDir();
      const define = (factor) => (_, lines) =>
        lines
          .flatMap((line) => Array.from({ length: Number(line) }, (_, key) => [`key ${Math.sin(key)}`, factor]))
          .updateStateByKey((values, sum = 0) => values.reduce((a, b) => a + b, sum))
          .values()
          .reduce((a, b) => a + b)
          .saveAsTextFiles(join(root, "out/sum"));
      await runBatches(root, define(1), ["3000", ...Array(29).fill("1")]);
      await resume(root, define(1));
      const sizeOf = (folder) => Object.values(contentsOf(join(root, "state", folder))).join("").length;
      expect(sizeOf("history")).toBeLessThan(sizeOf("steps"));
      await rewindTo(root, 29_000);
      await redo(root, define(100));
      expect(sums(root).slice(-3)).toEqual([3027, 3127, 3227]);
    },
  );

  test("it begins when it is asked for, lasts until it is set to 0, and needs a checkpoint", async () => {
    const root = tempDir();
    await runBatches(root, totals(root, 1), ["1"], { keepHistory: undefined });
    await expect(rewindTo(root, 0)).rejects.toThrow("keeps no history");
    await runBatches(root, totals(root, 1), ["1"], { startTime: 1000 });
    const unsaid = await runBatches(root, totals(root, 1), ["1"], { startTime: 2000, keepHistory: undefined });
    expect(warningsOf(unsaid)).toEqual([expect.stringContaining("goes on keeping 1 h of history")]);
    await expect(rewindTo(root, 1000)).rejects.toThrow("does not reach back");
    await expect(rewindTo(root, 3001)).rejects.toThrow("The last is 3000");
    await rewindTo(root, 2000);
    await redo(root, totals(root, 10), { keepHistory: 0 });
    expect(sums(root)).toEqual([1, 11, 21]);
    await runBatches(root, totals(root, 1), ["1"], { startTime: 3000, keepHistory: 0 });
    expect(Object.keys(contentsOf(join(root, "state/history"))).filter((name) => name.includes("/"))).toEqual([]);
    await expect(resume(root, totals(root, 1), { checkpoint: undefined })).rejects.toThrow(
      "keepHistory needs a checkpoint",
    );
  });

  test.each([
    ["a lost segment", (name) => /^0_/.test(name), rmSync, /0_\* is damaged: it is missing/],
    ["a damaged segment", (name) => /^0_/.test(name), (path) => writeFileSync(path, "x"), /jsonl.gz is damaged/],
    ["a lost index", (name) => name.endsWith("pack.jsonl.gz"), rmSync, /records is damaged: it is missing/],
    ["a lost pack", (name) => name.endsWith(".br"), rmSync, /pack.br is damaged/],
    ["a damaged pack", (name) => name.endsWith(".br"), (path) => writeFileSync(path, "x".repeat(999)), /is damaged/],
  ])("%s refuses the rewind", async (_, isHit, damage, message) => {
    const root = tempDir();
    await runBatches(root, totals(root, 1), ["1", "1"]);
    await resume(root, totals(root, 1));
    const history = join(root, "state/history");
    for (const name of Object.keys(contentsOf(history)).filter(isHit)) damage(join(history, name));
    const before = contentsOf(root);
    await expect(rewindTo(root, 2000)).rejects.toThrow(message);
    expect(contentsOf(root)).toEqual(before);
  });
});

describe("the command", () => {
  test.each([
    ["1767225600000", 1767225600000],
    ["2026-01-01T00:00:00Z", 1767225600000],
    ["2026-01-01 02:00+02", 1767225600000],
    ["2026-01-01T05:30:00,250+0530", 1767225600250],
    ["2026-01-01", new Date(2026, 0, 1).getTime()],
    ["2026-01-01T09:15", new Date(2026, 0, 1, 9, 15).getTime()],
  ])("--to %s", (text, ms) => expect(timeMs(text)).toBe(ms));

  test.each(["2026-02-30", "2026-01-01T25:00", "yesterday", "1767225600", "20260101", "3 fortnights", "9".repeat(20)])(
    "--to %s is refused",
    (text) => expect(() => timeMs(text)).toThrow(),
  );

  sweep("it rewinds millrace stream, after a dry run that changes nothing", async () => {
    const cwd = tempDir();
    mkdirSync(join(cwd, "in"));
    const run = (...args) => millrace(args, { cwd });
    const stream = (query) =>
      run(
        ...`stream --dir in --format csv --checkpoint state --keep-history 1d --out out/n --out-format csv --once`.split(
          " ",
        ),
        "--query",
        query,
      );
    for (const n of [1, 2]) {
      writeFileSync(join(cwd, `in/${n}.csv`), `n\n${n}\n`);
      expect(await stream("SELECT n FROM batch")).toMatchObject({ code: 0 });
    }
    const before = contentsOf(cwd);
    const dry = await run("rewind", "--checkpoint", "state", "--to", "1h", "--dry-run");
    expect(dry).toMatchObject({ code: 0, stdout: expect.stringMatching(/^Batches to redo: 2, .*all found.*dry run/s) });
    expect(contentsOf(cwd)).toEqual(before);

    expect(await run("rewind", "--checkpoint", "state", "--to", "1h")).toMatchObject({ code: 0 });
    expect(await stream("SELECT n * 10 AS n FROM batch")).toMatchObject({ code: 0 });
    expect(await sc.csvFile(join(cwd, "out/*")).collect()).toEqual([{ n: "10" }, { n: "20" }]);
    expect(await run("rewind", "--checkpoint", "nowhere", "--to", "1h")).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("There is no checkpoint at"),
    });
    expect(readdirSync(cwd)).not.toContain("nowhere");
  });

  test("a running stream must be stopped first", async () => {
    const root = tempDir();
    const { ssc, landing, advance } = historyStream(root);
    totals(root, 1)(ssc, ssc.textFileStream(landing));
    await ssc.start();
    await advance(1000);
    await expect(rewindTo(root, 0)).rejects.toThrow(`is running, as process ${process.pid}`);
  });
});
