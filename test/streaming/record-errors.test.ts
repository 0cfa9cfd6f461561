import { appendFileSync, existsSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "@jest/globals";
import { StreamingContext } from "millrace";
import { testStream } from "millrace/testing";
import { site } from "../redrive/support.js";
import { tempDir } from "../support/files.js";
import { sweep } from "../support/sweep.js";
import { gather, outputsIn, recordsOf, sc, streamIn } from "./support.js";

const lenient = { onRecordError: "deadLetter" };

function refuse(record) {
  if (record === "bad") throw new Error("no good");
  return record;
}

function* twice(record) {
  yield record;
  yield refuse(record);
}

const keyed = (lines) => lines.map((line) => ["k", line]);

test.each([
  ["map", (lines) => lines.map(refuse), ["a", "c"]],
  ["filter", (lines) => lines.filter((line) => refuse(line) === "a"), ["a"]],
  ["flatMap", (lines) => lines.flatMap(twice), ["a", "a", "c", "c"]],
  ["keyBy", (lines) => lines.keyBy(refuse).map(([key]) => key), ["a", "c"]],
  ["mapValues", (lines) => keyed(lines).mapValues(refuse).map(String), ["k,a", "k,c"]],
  ["flatMapValues", (lines) => keyed(lines).flatMapValues(twice).map(String), ["k,a", "k,a", "k,c", "k,c"]],
  ["mapAsync", (lines) => lines.mapAsync(async (line) => refuse(line)), ["a", "c"]],
  ["map", (lines) => lines.transform((rdd) => rdd.map(refuse)), ["a", "c"]],
])("%s makes one letter for two outputs", async (name, build, good) => {
  const { ssc, landing, deliver, letters, completed } = streamIn(tempDir(), lenient);
  const records = build(ssc.textFileStream(landing));
  const outputs = [gather(records), gather(records)];
  deliver("a", "a\nbad\nc\n");
  await ssc.runOnce();
  expect(outputs.map(recordsOf)).toEqual([good, good]);
  expect(letters()).toMatchObject([{ reason: "no good", line: 2, step: expect.stringMatching(`^${name} at`) }]);
  expect(completed()).toMatchObject([{ numBadRecords: 1 }]);
});

test("a step that outputs and their retries each build makes one letter, even if they read only its start", async () => {
  const { ssc, landing, deliver, letters } = streamIn(tempDir(), lenient);
  const lines = ssc.textFileStream(landing);
  let calls = 0;
  for (let output = 0; output < 2; output++) {
    lines.foreachRDD(async (rdd) => {
      await rdd.map(String).map(refuse).take(1);
      if (calls++ === 0) throw new Error("again");
    });
  }
  deliver("a", "a\nb\nbad\n");
  await ssc.runOnce();
  expect(letters()).toMatchObject([{ line: 3 }]);
});

describe("state is as if the bad record had not come", () => {
  const batches = [
    ["a", "bad", "b"],
    ["c", "d", "bad", "e"],
  ];
  const run = async (build) => {
    const { ssc, letters, advance } = streamIn(tempDir(), lenient);
    const output = gather(build(keyed(ssc.queueStream(batches.slice())).repartition(1)));
    await ssc.start();
    await advance(2000);
    expect(letters().map(({ text }) => text)).toEqual(["(k,bad)", "(k,bad)"]);
    return output.at(-1)[1][0][1].toSorted();
  };

  test("in mapWithState", async () => {
    const remember = (_, value, state) => {
      if (!state.exists()) state.update([]);
      state.get().push(value);
      refuse(value);
    };
    expect(await run((pairs) => pairs.mapWithState(remember).stateSnapshots())).toEqual([..."abcde"]);
  });

  test("in updateStateByKey", async () => {
    const remember = (values, seen = []) => {
      while (values.length > 0) seen.push(refuse(values.pop()));
      return seen;
    };
    expect(await run((pairs) => pairs.updateStateByKey(remember))).toEqual([..."abcde"]);
  });
});

describe("the ceiling", () => {
  const mostlyBad = `${"bad\n".repeat(30)}${"a\n".repeat(10)}`;

  test.each([
    ["a save", (records, root) => records.saveAsTextFiles(join(root, "out/a"))],
    [
      "foreach",
      (records, root) => records.foreachRDD((rdd) => rdd.foreach((line) => appendFileSync(join(root, "log"), line))),
    ],
    ["an output that hides errors", (records) => records.foreachRDD((rdd) => rdd.count().catch(() => 0))],
  ])("stops the stream before %s writes", async (_, output) => {
    const root = tempDir();
    const { ssc, landing, deliver, letters, completed } = streamIn(root, lenient);
    output(ssc.textFileStream(landing).map(refuse), root);
    deliver("a", mostlyBad);
    await expect(ssc.runOnce()).rejects.toThrow(
      /30 of 40 records.*50%.*commonest reason, for 30.*no good.*a:1.*maxRecordErrorRate/,
    );
    expect([letters(), completed(), outputsIn(join(root, "out")), existsSync(join(root, "log"))]).toEqual([
      [],
      [],
      {},
      false,
    ]);
  });

  sweep("leaves the batch for the mended job", async () => {
    const root = tempDir();
    const define = (fn) => {
      const run = streamIn(root, { ...lenient, checkpoint: join(root, "state") });
      run.ssc.textFileStream(run.landing).map(fn).saveAsTextFiles(join(root, "out/a"));
      return run;
    };
    const first = define(refuse);
    first.deliver("a", mostlyBad);
    await expect(first.ssc.runOnce()).rejects.toThrow("ceiling");
    await define(String).ssc.runOnce();
    expect(Object.values(outputsIn(join(root, "out"))).flat()).toHaveLength(40);
  });

  sweep("does not count redriven letters, which go through the mended step", async () => {
    const { run, deliver, redrive, latest } = site();
    const job = (fn) => (ssc, landing) => ssc.textFileStream(landing).map(fn);
    deliver("a", `${"bad\n".repeat(15)}${"a\n".repeat(30)}`);
    await run(job(refuse), lenient);
    await redrive();
    await run(job(refuse), lenient);
    expect(latest().map(({ line }) => line)).toEqual(Array.from({ length: 15 }, (_, at) => at + 1));
    await redrive();
    expect((await run(job(String), lenient)).records).toEqual([Array(15).fill("bad")]);
  });

  const runOn = async (batches, options = {}) => {
    const deadLetters = tempDir();
    const run = testStream(batches, (lines) => lines.map(String).map(refuse), {
      ...lenient,
      context: sc,
      deadLetters,
      ...options,
    });
    const error = await run.advance(batches.length * 1000).then(
      () => run.stop(),
      (thrown) => thrown,
    );
    return { error, committed: run.infos.length };
  };

  test("lets a bad record alone in its batch pass, and can be raised", async () => {
    expect((await runOn([Array(9).fill("bad"), ["a"], ["bad"]])).error).toBeUndefined();
    expect((await runOn([Array(20).fill("bad")], { maxRecordErrorRate: 1 })).error).toBeUndefined();
  });

  sweep("stops a stream of tiny batches that all fail", async () => {
    const { error, committed } = await runOn(
      Array(15)
        .fill([["bad"], []])
        .flat(),
    );
    expect([error.message, committed]).toEqual([
      expect.stringContaining("10 of 10 records in the last 10 batches"),
      18,
    ]);
  });
});

test.each([
  ["a promise", async (line) => line, "returned a promise"],
  ["a lack of memory", () => new ArrayBuffer(2 ** 52), "allocation failed"],
])("%s is not the record's fault", async (_, fn, message) => {
  const { ssc, letters } = streamIn(tempDir(), lenient);
  gather(ssc.queueStream([["a"]]).map(fn));
  await expect(ssc.runOnce()).rejects.toThrow(message);
  expect(letters()).toEqual([]);
});

test.each([
  [{ onRecordError: "deadletter" }, '"deadLetter"'],
  [{ maxRecordErrorRate: 0.1 }, "no effect without"],
  [{ ...lenient, maxRecordErrorRate: 50 }, "from 0 to 1"],
])("%j is refused", (options, message) => {
  expect(() => new StreamingContext(sc, options)).toThrow(message);
});
