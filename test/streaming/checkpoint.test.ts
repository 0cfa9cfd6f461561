import {
  appendFileSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  truncateSync,
  utimesSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "@jest/globals";
import { tempDir } from "../support/files.js";
import { gather, sc, virtualStream } from "./support.js";

const sum = (values, total = 0) => values.reduce((a, b) => a + b, total);
const totals = (pairs) => pairs.updateStateByKey(sum);

/** Runs one batch, of `["k", amount]`, through a job. Gives what the job's stream held. */
async function runJob(checkpoint, amount, build = totals, options = {}) {
  const { ssc } = virtualStream({ checkpoint, ...options });
  const batches = gather(build(ssc.queueStream([[["k", amount]]]), ssc));
  await ssc.runOnce();
  return batches.at(-1)?.[1];
}

async function checkpointWith(build) {
  const checkpoint = tempDir();
  await runJob(checkpoint, 1, build);
  return checkpoint;
}

function contentsOf(checkpoint) {
  const files = readdirSync(checkpoint, { recursive: true }).filter((name) =>
    statSync(join(checkpoint, name)).isFile(),
  );
  return Object.fromEntries(files.map((name) => [name, readFileSync(join(checkpoint, name), "latin1")]));
}

async function expectRefusal(checkpoint, message, build?) {
  const before = contentsOf(checkpoint);
  await expect(runJob(checkpoint, 1, build)).rejects.toThrow(message);
  expect(contentsOf(checkpoint)).toEqual(before);
}

describe("an edited job", () => {
  test("resumes with other functions, more steps, another interval and other partitions", async () => {
    const checkpoint = await checkpointWith(totals);
    const edited = (pairs) => {
      gather(pairs.window("1s"));
      return pairs.mapValues((n) => n * 10).updateStateByKey(sum, 5);
    };
    expect(await runJob(checkpoint, 2, edited, { batchInterval: "500ms" })).toEqual([["k", 21]]);
  });

  test("resumes named steps in any order, and ignores an initial state", async () => {
    const named = (pairs, name, factor) =>
      pairs.mapValues((n) => n * factor).updateStateByKey(sum, { name, initialState: sc.parallelize([["k", 0.5]]) });
    const checkpoint = await checkpointWith((pairs) => named(pairs, "ones", 1).union(named(pairs, "tens", 10)));
    expect(await runJob(checkpoint, 1, (pairs) => named(pairs, "tens", 10).union(named(pairs, "ones", 1)))).toEqual([
      ["k", 2.5],
      ["k", 20.5],
    ]);
  });

  test("gets its instances back as the class now is, since no code is stored", async () => {
    const counting = (Tally) => (pairs) =>
      pairs.updateStateByKey((values, tally = new Tally()) => tally.add(values)).mapValues(String);
    const before = class Tally {
      n = 0;
      add(values) {
        this.n += values.length;
        return this;
      }
    };
    const after = class Tally {
      n = 0;
      add(values) {
        this.n += 100 * values.length;
        return this;
      }
      toString() {
        return `n=${this.n}`;
      }
    };
    const checkpoint = await checkpointWith(counting(before));
    expect(Object.values(contentsOf(checkpoint)).join()).not.toContain("values.length");
    expect(await runJob(checkpoint, 1, counting(after))).toEqual([["k", "n=101"]]);
  });

  test("is refused if a step has gone, until it is told to forget it", async () => {
    const checkpoint = await checkpointWith((pairs) => pairs.updateStateByKey(sum, { name: "old" }));
    await expectRefusal(checkpoint, 'has the step "old", and the job does not');
    expect(await runJob(checkpoint, 2, totals, { forget: ["old"] })).toEqual([["k", 2]]);
    expect(await runJob(checkpoint, 2)).toEqual([["k", 4]]);
  });

  test("is refused if a step has changed its kind, a source has gone, or unnamed steps could be mixed up", async () => {
    const checkpoint = await checkpointWith(totals);
    await expectRefusal(
      checkpoint,
      'The step "updateStateByKey" holds the state of updateStateByKey, but window',
      (pairs) => pairs.window("1s", { name: "updateStateByKey" }),
    );
    await expectRefusal(checkpoint, 'has the source "queueStream"', (_, ssc) => totals(ssc.textFileStream(tempDir())));
    await expectRefusal(checkpoint, "cannot tell which one is new", (pairs) => totals(totals(pairs)));
    await expectRefusal(checkpoint, 'Two parts of the stream are named "x"', (pairs) =>
      pairs.window("1s", { name: "x" }).window("1s", { name: "x" }),
    );
  });
});

describe("damage", () => {
  const journal = (checkpoint) => join(checkpoint, "journal");
  const records = (checkpoint) => join(checkpoint, "steps", readdirSync(join(checkpoint, "steps"))[0]);
  const edit = (path, from, to) => writeFileSync(path, readFileSync(path, "latin1").replace(from, to), "latin1");

  test.each([
    [
      "a changed summary",
      (c) => edit(journal(c), "summary", "summery"),
      "journal is damaged: line 2 fails its checksum",
    ],
    [
      "a changed last line",
      (c) => edit(journal(c), '"commit"', '"commix"'),
      "journal is damaged: line 4 fails its checksum",
    ],
    ["a line taken out", (c) => edit(journal(c), /.*"plan".*\n/, ""), "journal is damaged: a line is missing"],
    ["an emptied journal", (c) => truncateSync(journal(c)), "journal is damaged: it does not start with a version"],
    ["a missing journal", (c) => rmSync(journal(c)), "journal is damaged: it is missing"],
    [
      "a newer format",
      (c) => edit(journal(c), "version 4", "version 5"),
      "has format version 5, from a newer Millrace",
    ],
    [
      "changed records",
      (c) => edit(records(c), "k", "j"),
      /\d\.records is damaged: the bytes from 0 fail their checksum/,
    ],
    ["cut records", (c) => truncateSync(records(c), 9), /\d\.records is damaged: it ends at byte 9/],
    ["missing records", (c) => rmSync(records(c)), /\d\.records is damaged: it is missing/],
  ])("%s is refused by name, and nothing is deleted", async (_, damage, message) => {
    const checkpoint = await checkpointWith(totals);
    damage(checkpoint);
    await expectRefusal(checkpoint, message);
  });

  test.each([['0badf00d {"type":"pl'], ['0badf00d {"ty\0\0\0\0}\n']])(
    "the torn last write %j is simply recovered",
    async (tail) => {
      const checkpoint = await checkpointWith(totals);
      appendFileSync(journal(checkpoint), tail);
      expect(await runJob(checkpoint, 2)).toEqual([["k", 3]]);
      expect(await runJob(checkpoint, 2)).toEqual([["k", 5]]);
    },
  );

  test("a checkpoint that is a file is refused with a sentence", async () => {
    const path = join(tempDir(), "file");
    writeFileSync(path, "");
    await expect(runJob(path, 1)).rejects.toThrow(`Cannot use the checkpoint ${path}`);
  });
});

describe("the lock", () => {
  const stranger = JSON.stringify({ token: "t", pid: 7, host: "elsewhere", arena: "other" });

  test("refuses a second stream until the first has stopped", async () => {
    const checkpoint = tempDir();
    const { ssc } = virtualStream({ checkpoint });
    gather(totals(ssc.queueStream([[["k", 1]]])));
    await ssc.start();
    await expect(runJob(checkpoint, 1)).rejects.toThrow(`is in use: it is locked by process ${process.pid}`);
    await ssc.stop();
    expect(await runJob(checkpoint, 1)).toEqual([["k", 2]]);
  });

  test("refuses while an owner on another machine is alive", async () => {
    const checkpoint = tempDir();
    writeFileSync(join(checkpoint, "lock"), stranger);
    const heartbeat = setInterval(() => utimesSync(join(checkpoint, "lock"), new Date(), new Date()), 100);
    await expect(runJob(checkpoint, 1).finally(() => clearInterval(heartbeat))).rejects.toThrow(
      "process 7 on elsewhere",
    );
  });

  test("stops a stream that has lost it", async () => {
    const checkpoint = tempDir();
    const { ssc, advance } = virtualStream({ checkpoint });
    const batches = gather(ssc.queueStream([[1]]));
    await ssc.start();
    writeFileSync(join(checkpoint, "lock"), stranger);
    await expect(advance(1000)).rejects.toThrow("process 7 on elsewhere has taken it over");
    expect(batches).toEqual([]);
  });

  test("stops one that loses it in a batch at once, and does not blame the output that its successor wrote", async () => {
    const checkpoint = tempDir();
    const { ssc, advance, events } = virtualStream({ checkpoint, retryFor: "1h" });
    ssc.queueStream([[1]]).foreachRDD(() => {
      writeFileSync(join(checkpoint, "lock"), stranger);
      throw new Error("The output already exists.");
    });
    await ssc.start();
    await expect(advance(1000)).rejects.toThrow("process 7 on elsewhere has taken it over");
    expect(events.filter(({ kind }) => kind === "warning")).toEqual([]);
  });
});
