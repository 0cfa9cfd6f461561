import {
  appendFileSync,
  existsSync,
  mkdirSync,
  readdirSync,
  renameSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { describe, expect, test } from "@jest/globals";
import { StreamingContext } from "millrace";
import { AFTER_STEP } from "../../src/api/stream/options.js";
import { tempDir } from "../support/files.js";
import { crashAfter, gather, outputsIn, recordsOf, sc, streamIn } from "./support.js";

const numbers = (count) => Array.from({ length: count }, (_, index) => `${index}\n`).join("");

test.each([
  ["csvFileStream", 'id,note\n1,"a\nb"\n', '2,c\n3,"d\n', 'e"\n', (id, note) => ({ id, note })],
  ["jsonFileStream", '["1","a\\nb"]\n["0","-"]\n', '["2","c"]\n["3","d', '\\ne"]\n', (id, note) => [id, note]],
])("%s reads a file, and then the whole records appended to it", async (method, first, second, third, recordOf) => {
  const { ssc, landing, deliver, advance } = streamIn(tempDir());
  const batches = gather(ssc[method](landing).filter((record) => record[0] !== "0"));
  deliver("data", first);
  await ssc.start();
  for (const more of [second, third, ""]) {
    await advance(1000);
    appendFileSync(join(landing, "data"), more);
  }
  expect(batches.map(([, records]) => records)).toEqual([
    [recordOf("1", "a\nb")],
    [recordOf("2", "c")],
    [recordOf("3", "d\ne")],
  ]);
});

describe("a file that cannot be read is set aside once, and the rest goes on", () => {
  test("a corrupt gzip, of which no record is kept", async () => {
    const { ssc, landing, deliver, advance, letters, completed } = streamIn(tempDir());
    const counts = gather(ssc.textFileStream(landing).countByWindow("5s"));
    deliver("good.gz", gzipSync("a\nb\n"));
    deliver("cut.gz", gzipSync(numbers(100_000)).subarray(0, -100));
    deliver("good.txt", "c\n");
    await ssc.start();
    await advance(2000);
    expect(recordsOf(counts)).toEqual([3, 3]);
    expect(letters()).toMatchObject([{ origin: join(landing, "cut.gz") }]);
    expect(completed()[0]).toMatchObject({ numRecords: 3, numBadRecords: 1 });
  });

  /** Does something to the file `b` after its range is named and before it is read. */
  async function runWith(meddle) {
    let isDone = false;
    const run = streamIn(tempDir(), {
      checkpoint: tempDir(),
      [AFTER_STEP](step) {
        if (step !== "planned" || isDone) return;
        isDone = true;
        meddle(join(run.landing, "b"));
      },
    });
    const batches = gather(run.ssc.textFileStream(run.landing));
    for (const name of "abc") run.deliver(name, `${name}1\n`);
    await run.ssc.start();
    await run.advance(3000);
    return { records: recordsOf(batches).sort(), letters: run.letters().map(({ origin }) => origin.at(-1)) };
  }

  test.each([
    ["vanishes", (path) => rmSync(path), ["a1", "c1"], ["b"]],
    ["is overwritten in place", (path) => writeFileSync(path, "b2\n"), ["a1", "b2", "c1"], ["b"]],
    ["is overwritten with more", (path) => writeFileSync(path, "long\nb2\n"), ["a1", "b2", "c1", "long"], ["b"]],
    ["is only renamed", (path) => renameSync(path, `${path}2`), ["a1", "b1", "c1"], []],
    ["is only appended to", (path) => appendFileSync(path, "b2\n"), ["a1", "b1", "b2", "c1"], []],
  ])("one that %s just before it is read", async (_, meddle, records, letters) => {
    expect(await runWith(meddle)).toEqual({ records, letters });
  });
});

test.each([
  ["deadLettersWritten", ["a"]],
  ["committed", ["a"]],
  ["sourcesCommitted", []],
])("afterRead follows the commit: a crash when %s leaves %j, and a restart finishes", async (step, left) => {
  const root = tempDir();
  const define = (options) => {
    const run = streamIn(root, { checkpoint: join(root, "state"), ...options });
    const lines = run.ssc.textFileStream(run.landing, { afterRead: { archive: join(root, "done") } });
    lines.saveAsTextFiles(join(root, "out/lines"));
    return run;
  };
  const first = define(crashAfter(step));
  first.deliver("a", "1\n");
  await expect(first.ssc.runOnce()).rejects.toThrow("crash");
  expect(readdirSync(first.landing)).toEqual(left);

  await define().ssc.runOnce();
  expect([readdirSync(first.landing), readdirSync(join(root, "done"))]).toEqual([[], ["a"]]);
  expect(outputsIn(join(root, "out"))).toEqual({ "lines-1000": ["1"] });
});

test("runOnce, run again as cron would, takes only what is new and keeps its state", async () => {
  const root = tempDir();
  const { landing, deliver } = streamIn(root);
  async function runOnce() {
    const ssc = new StreamingContext(sc, { batchInterval: "1h", checkpoint: join(root, "state") });
    const ones = ssc.textFileStream(landing).map((word) => [word, 1]);
    const totals = gather(ones.updateStateByKey((values, total = 0) => total + values.length));
    await ssc.runOnce();
    return totals.map(([, pairs]) => Object.fromEntries(pairs));
  }
  deliver("1", "a\nb\n");
  expect(await runOnce()).toEqual([{ a: 1, b: 1 }]);
  expect(await runOnce()).toEqual([]);
  deliver("2", "a");
  appendFileSync(join(landing, "1"), "c\n");
  expect(await runOnce()).toEqual([{ a: 2, b: 1, c: 1 }]);
});

test.each([
  [{ maxRate: 4 }, [4, 4, 1, 0]],
  [{ maxRate: 0.5 }, [0, 1, 0, 1]],
  [{ maxFilesPerBatch: 2 }, [6, 3, 0, 0]],
])("%j caps each batch, and drops nothing", async (options, sizes) => {
  const { ssc, landing, deliver, advance, completed } = streamIn(tempDir());
  const batches = gather(ssc.textFileStream(landing, options));
  for (const name of "abc") deliver(name, `${name}1\n${name}2\n${name}3\n`);
  await ssc.start();
  await advance(4000);
  expect(completed().map(({ numRecords }) => numRecords)).toEqual(sizes);
  await ssc.stop();
  expect(recordsOf(batches).join(" ")).toBe("a1 a2 a3 b1 b2 b3 c1 c2 c3");
});

test.each([
  ["landing", "landing"],
  ["link", "landing"],
  ["landing", "link"],
])("outputs, dead letters and a checkpoint in %s are not read from %s", async (written, watched) => {
  const root = tempDir();
  mkdirSync(join(root, "landing"));
  symlinkSync(join(root, "landing"), join(root, "link"), "junction");
  const inside = (name) => join(root, written, name);
  const run = streamIn(root, { checkpoint: inside("state"), deadLetters: inside("dead") });
  const values = run.ssc.textFileStream(join(root, watched), { recursive: true }).tryMap(JSON.parse);
  values.saveAsTextFiles(inside("copy"), "out");
  values.saveAsTextFiles(inside("nested/copy"));
  run.deliver("a", "1\n{\n");
  await run.ssc.start();
  await run.advance(3000);
  await run.ssc.stop();
  expect(run.completed().map(({ numRecords }) => numRecords)).toEqual([2, 0, 0]);
  expect([existsSync(inside("copy-1000.out/_SUCCESS")), run.letters().length]).toEqual([true, 1]);
});

test("afterRead keeps up with short batches, a few times a second", async () => {
  const { ssc, landing, deliver, advance } = streamIn(tempDir(), { batchInterval: 100 });
  gather(ssc.textFileStream(landing, { afterRead: "delete" }));
  await ssc.start();
  const left = [];
  for (const name of "abcdef") {
    deliver(name, "1\n");
    await advance(100);
    left.push(readdirSync(landing).length);
  }
  expect(left).toEqual([0, 1, 2, 3, 4, 1]);
  await ssc.stop();
  expect(readdirSync(landing)).toEqual([]);
});

test.each([{}, { quote: false }])(
  "afterRead leaves CSV alone between the rows of a slow script: %j",
  async (options) => {
    const { ssc, landing, advance } = streamIn(tempDir(), { batchInterval: "10s" });
    const batches = gather(ssc.csvFileStream(landing, { ...options, afterRead: "delete" }));
    await ssc.start();
    for (const row of ["n", "1", "2"]) {
      appendFileSync(join(landing, "a.csv"), `${row}\n`);
      await advance(60_000);
    }
    await ssc.stop();
    expect(batches.flatMap(([, rows]) => rows)).toEqual([{ n: "1" }, { n: "2" }]);
  },
);

test("csvFileStream warns of a header that the batch before spelt in another way", async () => {
  const { ssc, landing, deliver, advance } = streamIn(tempDir());
  const warnings = [];
  const subscription = sc.events$.subscribe((event) => event.kind === "warning" && warnings.push(event.message));
  gather(ssc.csvFileStream(landing));
  await ssc.start();
  for (const [name, header] of Object.entries({ "a.csv": "id,price", "b.csv": "id,price", "c.csv": "id,Price" })) {
    deliver(name, `${header}\n1,2\n`);
    await advance(1000);
  }
  subscription.unsubscribe();
  expect(warnings).toEqual([expect.stringMatching(/c\.csv has the column "Price", which .*b\.csv calls "price"/)]);
});
