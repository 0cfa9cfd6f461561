import { readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "@jest/globals";
import fc from "fast-check";
import { Context } from "millrace";
import { AFTER_STEP } from "../../src/api/stream/options.js";
import { tempDir } from "../support/files.js";
import { sweep } from "../support/sweep.js";
import { gather, outputsIn, sc, scriptedSource, virtualStream, PROTOCOL_STEPS } from "./support.js";

const add = (a, b) => a + b;

/** Words at times that rise, with now and then one that is late or one that does not parse. */
function scriptFor(seed, length) {
  const words = fc.sample(fc.array(fc.tuple(fc.constantFrom("a", "b", "c", "d"), fc.nat(25)), { maxLength: 6 }), {
    seed,
    numRuns: length,
  });
  return words.map((batch, index) =>
    batch.map(([word, lag]) => (lag === 3 ? "{" : JSON.stringify([word, index * 10 - lag]))),
  );
}

function defineJob(ssc, script, folder) {
  const events = ssc.sourceStream(scriptedSource(ssc.sparkContext, script)).tryMap(JSON.parse);
  const ones = events.mapValues(() => 1);
  const sessions = events.eventTimeWindows({ time: (time) => time, gap: 8, allowedLateness: 5 }).count();
  const totals = ones.mapWithState(
    (word, one, state) => (one && state.update((state.getOption() ?? 0) + one), [word, state.get(), one]),
    { timeout: "1s" },
  );
  const outputs = {
    sliding: ones.reduceByKeyAndWindow(add, (a, b) => a - b, "4s"),
    tumbling: events.window("2s", "2s"),
    updated: ones.updateStateByKey((values, total = 0) => values.reduce(add, total)),
    totals,
    sessions,
    late: sessions.lateRecords(),
  };
  for (const [name, stream] of Object.entries(outputs)) stream.saveAsTextFiles(join(folder, "out", name));
}

/** Runs the script to its end. At each of `crashes`, counted in protocol steps, it fails and starts again. */
async function runWithCrashes(script, crashes, contexts = [sc]) {
  const folder = tempDir();
  const crashedAt = [];
  let [steps, committedMs] = [0, 0];
  for (let run = 0; ; run++) {
    const { ssc, advance } = virtualStream({
      context: contexts[run % contexts.length],
      checkpoint: join(folder, "state"),
      deadLetters: join(folder, "dead"),
      startTime: committedMs,
      [AFTER_STEP](step) {
        if (step === "committed") committedMs += 1000;
        if (!crashes(steps++, step)) return;
        crashedAt.push(step);
        throw new Error("crash");
      },
    });
    defineJob(ssc, script, folder);
    const endMs = script.length * 1000;
    const duration = endMs - committedMs;
    await ssc.start();
    try {
      await advance(duration);
      crashes = () => false;
      await ssc.stop();
      return {
        crashedAt,
        results: { out: outputsIn(join(folder, "out")), dead: lettersIn(join(folder, "dead")) },
      };
    } catch (error) {
      if (error.message !== "crash") throw error;
    }
  }
}

/** An id has the stream's id, and a step's address has the folder of its outputs, so both differ between runs. */
const lettersIn = (folder) =>
  Object.values(outputsIn(folder)).map((lines) =>
    lines.map((line) => ({ ...JSON.parse(line), id: undefined, redrive: undefined })),
  );

sweep("a crash at any step of the protocol leaves the outputs of an unbroken run", async () => {
  const script = scriptFor(5, 10);
  const { results: expected } = await runWithCrashes(script, () => false);
  expect(Object.keys(expected.out)).toHaveLength(55);
  expect(expected.dead.length).toBeGreaterThan(0);

  const others = [new Context({ master: "local" }), new Context({ master: "local[3]" })];
  const covered = new Set();
  for (const seed of [1, 2, 3]) {
    const dice = fc.sample(fc.noBias(fc.nat(7)), { seed, numRuns: 5000 });
    const { crashedAt, results } = await runWithCrashes(
      script,
      (index) => dice[index] === 0,
      seed === 3 ? [sc, ...others] : [sc],
    );
    expect({ seed, ...results }).toEqual({ seed, ...expected });
    crashedAt.forEach((step) => covered.add(step));
  }
  await Promise.all(others.map((context) => context.stop()));
  expect([...covered].sort()).toEqual(PROTOCOL_STEPS.toSorted());
});

test("an unfinished batch runs again with its own time, and downtime is not replayed", async () => {
  const checkpoint = tempDir();
  const script = [[1], [2], [3]];
  const first = virtualStream({ checkpoint });
  first.ssc
    .sourceStream(scriptedSource(sc, script))
    .foreachRDD((_, time) => time === 2000 && Promise.reject(new Error("down")));
  await first.ssc.start();
  await expect(first.advance(2000)).rejects.toThrow("down");

  const second = virtualStream({ checkpoint, startTime: 3_600_000 });
  const source = scriptedSource(sc, script);
  const batches = gather(second.ssc.sourceStream(source));
  await second.ssc.start();
  await second.advance(1000);
  await second.ssc.stop();
  expect(batches).toEqual([
    [2000, [2]],
    [3_601_000, [3]],
  ]);
  expect(source.commits).toEqual([0, 1, 2]);
});

test("a window that was open at a stop is given after the downtime", async () => {
  const checkpoint = tempDir();
  const windows = [];
  for (const startTime of [0, 3_600_000]) {
    const { ssc, advance } = virtualStream({ checkpoint, startTime });
    const batches = gather(ssc.sourceStream(scriptedSource(sc, [[1]])).window("10s", "10s"));
    await ssc.start();
    await advance(1000);
    await ssc.stop();
    windows.push(batches);
  }
  expect(windows).toEqual([[], [[10_000, [1]]]]);
});

sweep("the checkpoint does not grow with the number of batches", async () => {
  const checkpoint = tempDir();
  const { ssc, advance } = virtualStream({ checkpoint, keepReceipts: "1m" });
  const pairs = ssc.sourceStream(scriptedSource(sc, Array(600).fill([["k", 1]])));
  pairs.reduceByKeyAndWindow(add, "3s").foreachRDD(() => {});
  pairs.mapWithState((key, one, state) => state.update(one)).foreachRDD(() => {});
  const sizes = [];
  ssc.addStreamingListener({
    onBatchCompleted: () =>
      sizes.push(
        readdirSync(checkpoint, { recursive: true })
          .map((name) => statSync(join(checkpoint, name), { throwIfNoEntry: false }))
          .filter((stats) => stats?.isFile())
          .reduce((sum, { size }) => sum + size, 0),
      ),
  });
  await ssc.start();
  await advance(600_000);
  await ssc.stop();
  expect(Math.max(...sizes.slice(300))).toBeLessThan(1.2 * Math.max(...sizes.slice(0, 300)));
});
