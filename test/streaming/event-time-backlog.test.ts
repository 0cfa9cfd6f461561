import { appendFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "@jest/globals";
import fc from "fast-check";
import { tempDir } from "../support/files.js";
import { sweep } from "../support/sweep.js";
import { crashAfter, gather, recordsOf, sc, sorted, virtualStream } from "./support.js";

const HOUR = 3_600_000;
const YEAR_3000 = Date.UTC(3000, 0);
const upTo = (count, from = 0) => Array.from({ length: count }, (_, index) => from + index);

/** A user's source over an array that may grow. `sizeOf(n)` is the size of range n, and `tells` what it says is waiting. */
function logSource(description, times, sizeOf, tells = "markBacklog") {
  let [next, end, ranges] = [0, Infinity, 0];
  const waiting = () => Math.min(times.length, end) - next;
  const abilities = {
    markBacklog: {
      markBacklog() {
        const marked = next + waiting();
        return () => next >= marked;
      },
    },
    records: { backlog: () => ({ records: waiting() }) },
    bytes: { backlog: () => ({ bytes: 8 * waiting() }), bytesIn: ([from, until]) => 8 * (until - from) },
    "bytes, without bytesIn": { backlog: () => ({ bytes: 8 * waiting() }) },
    files: { backlog: () => ({ files: Math.ceil(waiting() / 7) }) },
  };
  return {
    description,
    start: ({ recovered }) => void (next = (recovered.pending ?? recovered.committed.at(-1))?.[1] ?? 0),
    nextRange: () => (waiting() > 0 ? [next, (next += Math.min(waiting(), sizeOf(ranges++)))] : undefined),
    read: ([from, until]) => sc.parallelize(times.slice(from, until), 2),
    stop: () => void (end = times.length),
    ...abilities[tells],
  };
}

const countsOf = (times, options = {}) =>
  times
    .keyBy(() => "k")
    .eventTimeWindows({ time: (time) => time, size: 10, ...options })
    .count();
const textsOf = (counts) => counts.map(([, { start, value }]) => `${start}:${value}`);
const watch = (counts) => ({ windows: gather(textsOf(counts)), late: gather(counts.lateRecords().values()) });
const tens = (count, each) => sorted(upTo(count).map((n) => `${10 * n}:${each}`));
const WAYS_TO_TELL = ["markBacklog", "records", "bytes", "bytes, without bytesIn", "files"];

describe.each(WAYS_TO_TELL)("with a source that tells its backlog by %s", (tells) => {
  test("a slow source loses nothing to a quick one", async () => {
    const { ssc, advance } = virtualStream();
    const sources = [logSource("quick", upTo(41), () => 41, tells), logSource("slow", upTo(41), () => 6, tells)];
    const { windows, late } = watch(countsOf(ssc.union(sources.map((source) => ssc.sourceStream(source)))));
    await ssc.start();
    await advance(7000);
    expect([sorted(recordsOf(windows)), recordsOf(late)]).toEqual([tens(4, 20), []]);
    await ssc.stop();
  });

  test("a stream that is always behind closes its windows", async () => {
    const { ssc, advance, completed } = virtualStream();
    const times = upTo(25);
    const { windows } = watch(countsOf(ssc.sourceStream(logSource("log", times, () => 10, tells))));
    await ssc.start();
    for (let tick = 0; tick < 10; tick++) {
      await advance(1000);
      times.push(...upTo(10, times.length));
    }
    expect(completed().at(-1).state[0].watermark).toBeGreaterThanOrEqual(69);
    expect(sorted(recordsOf(windows)).slice(0, 6)).toEqual(tens(6, 10));
    await ssc.stop();
  });
});

test("a backlog that a source reports and cannot name holds nothing back", async () => {
  const { ssc, advance } = virtualStream();
  const source = { ...logSource("log", upTo(11), () => 11, "none"), backlog: () => ({ bytes: 3 }) };
  const { windows } = watch(countsOf(ssc.sourceStream(source)));
  await ssc.start();
  await advance(2000);
  expect(recordsOf(windows)).toEqual(["0:10"]);
  await ssc.stop();
});

test("a source that does not feed a step does not hold it back", async () => {
  const { ssc, advance } = virtualStream();
  const quick = ssc.sourceStream(logSource("quick", upTo(11), () => 6));
  const slow = ssc.sourceStream(logSource("slow", upTo(11), () => 1));
  const [own, both] = [watch(countsOf(quick)), watch(countsOf(quick.union(slow)))];
  await ssc.start();
  await advance(2000);
  expect([recordsOf(own.windows), recordsOf(both.windows)]).toEqual([["0:10"], []]);
  await advance(9000);
  expect(recordsOf(both.windows)).toEqual(["0:20"]);
  await ssc.stop();
});

test("a step waits for the windows that an earlier step is holding", async () => {
  const { ssc, advance } = virtualStream();
  const [first, second] = [upTo(35), upTo(10)];
  const ends = countsOf(ssc.sourceStream(logSource("first", first, () => 10))).map(([, { end }]) => end - 1);
  const { windows, late } = watch(
    countsOf(ends.union(ssc.sourceStream(logSource("second", second, () => 99))), { delay: 10 }),
  );
  second.push(...upTo(25, 10));
  await ssc.start();
  for (let tick = 0; tick < 16; tick++) {
    await advance(1000);
    for (const times of [first, second]) times.push(...upTo(10, times.length));
  }
  expect(sorted(recordsOf(windows).slice(0, 5))).toEqual(tens(5, 11));
  expect(recordsOf(late)).toEqual([]);
  await ssc.stop();
});

test("a step that follows an arrival window waits for the backlog too", async () => {
  const { ssc, advance } = virtualStream();
  const times = ssc.sourceStream(logSource("two logs", [...upTo(21), ...upTo(21)], () => 7));
  const { windows, late } = watch(countsOf(times.window("2s", "2s")));
  await ssc.start();
  await advance(6000);
  expect([recordsOf(windows), recordsOf(late)]).toEqual([tens(2, 20), []]);
  await ssc.stop();
});

test("a long wait for a backlog is explained once", async () => {
  const { ssc, advance, events } = virtualStream({ batchInterval: "30s" });
  watch(countsOf(ssc.sourceStream(logSource("the archive", upTo(8), () => 1))));
  await ssc.start();
  await advance(240_000);
  await ssc.stop();
  expect(events.filter(({ kind }) => kind === "warning").map(({ message }) => message)).toEqual([
    expect.stringMatching(/^eventTimeWindows at .* keeps its windows open until .* in the archive has been read/),
  ]);
});

describe("with a checkpoint", () => {
  test("a repeated batch keeps to the decision of its first try", async () => {
    const [checkpoint, times] = [tempDir(), upTo(11)];
    const tries = [];
    for (const options of [crashAfter("written"), {}]) {
      const { ssc } = virtualStream({ checkpoint, ...options });
      tries.push(gather(textsOf(countsOf(ssc.sourceStream(logSource("log", times, () => 11))))));
      await ssc.runOnce().catch((error) => expect(error.message).toBe("crash"));
      times.push(...upTo(11, 10));
    }
    expect(tries[0]).toEqual([[1000, ["0:10"]]]);
    expect(tries[1][0]).toEqual([1000, ["0:10"]]);
  });

  sweep.allButFirst(["planned", "written", "committed"])(
    "a crash in mid-backlog, once %s, makes nothing late",
    async (step) => {
      const checkpoint = tempDir();
      const runs = [];
      for (const options of [crashAfter(step), crashAfter("committed"), {}]) {
        const { ssc } = virtualStream({ checkpoint, ...options });
        runs.push(
          watch(
            countsOf(
              ssc.sourceStream(
                logSource("two logs", [...upTo(21), ...upTo(21)], (n) => 21 - 14 * Math.sign(runs.length - 1 + n)),
              ),
            ),
          ),
        );
        await ssc.runOnce().catch((error) => expect(error.message).toBe("crash"));
      }
      expect(runs.flatMap(({ windows }) => recordsOf(windows))).toEqual(tens(2, 20));
      expect(runs.flatMap(({ late }) => recordsOf(late))).toEqual([]);
    },
  );

  test("runOnce gives the due windows though the backlog ends in half a line", async () => {
    const [landing, checkpoint] = [tempDir(), tempDir()];
    writeFileSync(join(landing, "a.log"), `${upTo(11).join("\n")}\n`);
    writeFileSync(join(landing, "b.log"), "1");
    const run = async () => {
      const { ssc } = virtualStream({ checkpoint });
      const lines = ssc.textFileStream(landing, { follow: true, maxFilesPerBatch: 1 });
      const { windows } = watch(countsOf(lines.map(Number)));
      await ssc.runOnce();
      return windows.map(([, texts]) => texts);
    };
    expect(await run()).toEqual([[], ["0:10"]]);
    expect(await run()).toEqual([]);
  });

  test("two followed logs are counted in full after downtime", async () => {
    const [landing, checkpoint] = [tempDir(), tempDir()];
    const runs = [];
    for (const times of [upTo(5), upTo(36, 5)]) {
      for (const name of ["a.log", "b.log"]) appendFileSync(join(landing, name), `${times.join("\n")}\n`);
      const { ssc, advance } = virtualStream({ checkpoint });
      runs.push(watch(countsOf(ssc.textFileStream(landing, { follow: true, maxRate: 15 }).map(Number))));
      await ssc.start();
      await advance(6000);
      await ssc.stop();
    }
    expect([recordsOf(runs[1].windows), recordsOf(runs[1].late)]).toEqual([tens(4, 20), []]);
  });
});

sweep.scaled(
  "the results do not depend on how waiting input is cut into batches",
  { quick: 4, full: 20 },
  async (numRuns) => {
    const step = fc.oneof(
      { weight: 8, arbitrary: fc.nat(HOUR / 2) },
      { weight: 1, arbitrary: fc.constantFrom(16 * HOUR, 64 * HOUR, 9000 * HOUR) },
    );
    const log = fc.record({
      steps: fc.array(step, { minLength: 4, maxLength: 16 }),
      strayAt: fc.option(fc.nat(16), { freq: 2 }),
      cuts: fc.array(fc.integer({ min: 2, max: 9 }), { minLength: 1, maxLength: 3 }),
      tells: fc.constantFrom(...WAYS_TO_TELL),
    });
    const shape = fc.constantFrom({ size: "1h" }, { size: "1h", slide: "20m" }, { size: undefined, gap: "20m" });
    const lateness = fc.record({ delay: fc.constantFrom(0, "10m"), allowedLateness: fc.constantFrom(0, "1h") });

    async function resultsOf(logs, options, sizeOf) {
      const { ssc, advance, completed } = virtualStream();
      const streams = logs.map(({ steps, strayAt, cuts, tells }, index) => {
        let time = 0;
        const times = steps.map((ms) => (time += ms));
        if (strayAt !== null) times.splice(strayAt, 0, YEAR_3000 + index);
        return ssc.sourceStream(logSource(`log ${index}`, times, (n) => sizeOf(cuts, n), tells));
      });
      const counts = countsOf(ssc.union(streams), options);
      const windows = gather(counts);
      await ssc.start();
      while (completed().at(-1)?.numRecords !== 0) await advance(1000);
      const results = {
        windows: sorted(recordsOf(windows)),
        late: completed().filter(({ numLateRecords }) => numLateRecords > 0),
        watermark: completed().at(-1).state[0].watermark,
      };
      await ssc.stop();
      return results;
    }

    let windowCount = 0;
    const property = fc.asyncProperty(
      fc.array(log, { minLength: 1, maxLength: 3 }),
      shape,
      lateness,
      async (logs, ...parts) => {
        const options = Object.assign({}, ...parts);
        const whole = await resultsOf(logs, options, () => Infinity);
        expect(await resultsOf(logs, options, (cuts, n) => cuts[n % cuts.length])).toEqual({ ...whole, late: [] });
        windowCount += whole.windows.length;
      },
    );
    await fc.assert(property, { seed: 13, numRuns });
    expect(windowCount).toBeGreaterThan(2.5 * numRuns);
  },
);
