import { join } from "node:path";
import { describe, expect, test } from "@jest/globals";
import { scan, shuffle, splitEvenly, writePartitions } from "millrace/connectors";
import { threadId } from "node:worker_threads";
import { gather, recordsOf, sc, streamIn } from "../streaming/support.js";
import { tempDir } from "../support/files.js";

/** The numbers below `end`, read as three partitions. */
function numbers(end, reader, extra = {}) {
  let next = 0;
  return {
    description: "numbers",
    start: ({ recovered }) => void (next = (recovered.pending ?? recovered.committed.at(-1))?.[1] ?? 0),
    nextRange: ({ maxRecords }) => (next < end ? [next, (next = Math.min(next + maxRecords, end))] : undefined),
    read: ([from, until]) => scan(splitEvenly(from, until, 3), reader),
    ...extra,
  };
}

function* countUp([from, until]) {
  yield Array.from({ length: until - from }, (_, index) => from + index);
}

describe("a source that returns a scan", () => {
  test("reads each partition on a worker, with the reader's variables", async () => {
    const { ssc } = streamIn(tempDir());
    const label = "seen";
    const source = numbers(3, async function* ([from], task) {
      yield [[label, from, task.partition, (await import("node:worker_threads")).threadId]];
    });
    const batches = gather(ssc.sourceStream(source));
    await ssc.runOnce();
    expect(recordsOf(batches).map((record) => record.slice(0, 3))).toEqual([0, 1, 2].map((n) => ["seen", n, n]));
    expect(recordsOf(batches).map((record) => record[3])).not.toContain(threadId);
  });

  test("has its records and dead letters counted once, though two outputs read it and a task is retried", async () => {
    const root = tempDir();
    const { ssc, letters, completed, events } = streamIn(root);
    const flag = join(root, "failed");
    const stream = ssc.sourceStream(
      numbers(6, async function* ([from], task) {
        const fs = await import("node:fs");
        task.deadLetter({ origin: `offset ${from}`, reason: "even", text: String(from) });
        task.warn("a warning");
        yield [from + 1];
        if (from === 0 && !fs.existsSync(flag)) throw (fs.writeFileSync(flag, ""), new Error("once"));
      }),
    );
    const [first, second] = [gather(stream), gather(stream)];
    const warnings = [];
    const subscription = sc.events$.subscribe((event) => event.kind === "warning" && warnings.push(event.message));
    await ssc.runOnce();
    subscription.unsubscribe();
    expect([recordsOf(first), recordsOf(second)]).toEqual([
      [1, 3, 5],
      [1, 3, 5],
    ]);
    expect(letters().map(({ text }) => text)).toEqual(["0", "2", "4"]);
    expect(completed()).toMatchObject([{ numRecords: 3, numBadRecords: 3 }]);
    expect(warnings).toEqual(["a warning"]);
    expect(events.filter(({ kind }) => kind === "deadLettersWritten")).toHaveLength(1);
  });

  test.each([
    [{ initialRate: 10 }, 10],
    [{}, 1000],
  ])("with %j, the first batch takes %i records", async (extra, count) => {
    const { ssc, advance } = streamIn(tempDir());
    const batches = gather(ssc.sourceStream(numbers(1000, countUp, extra)));
    await ssc.start();
    await advance(1000);
    expect(batches[0][1]).toHaveLength(count);
    await ssc.stop({ graceful: false });
  });

  test("resumes under its identity when its description changes, and not without one", async () => {
    async function run(root, end, extra) {
      const { ssc } = streamIn(root, { checkpoint: join(root, "state") });
      const batches = gather(ssc.sourceStream(numbers(end, countUp, extra)));
      await ssc.runOnce();
      return recordsOf(batches);
    }
    const [stable, unstable] = [tempDir(), tempDir()];
    const checkpointIdentity = () => "numbers";
    expect(await run(stable, 2, { description: "at a", checkpointIdentity })).toEqual([0, 1]);
    expect(await run(stable, 4, { description: "at b", checkpointIdentity })).toEqual([2, 3]);
    await run(unstable, 2, { description: "at a" });
    await expect(run(unstable, 4, { description: "at b" })).rejects.toThrow("cannot resume the checkpoint");
  });

  test.each([
    [
      "yields a record",
      function* () {
        yield 1;
      },
      "yielded 1, and not an array of records. For one, yield [record].",
    ],
    ["is not a generator", async () => [[1]], "Make it a generator that yields arrays of records"],
  ])("a reader that %s is told what to do", async (_, reader, message) => {
    const { ssc } = streamIn(tempDir());
    gather(ssc.sourceStream(numbers(3, reader)));
    await expect(ssc.runOnce()).rejects.toThrow(message);
  });

  test.each([
    ["an async read", { read: async () => scan([], countUp) }, "The read method of numbers returned a promise."],
    ["a null for no input", { nextRange: () => null }, "When there is no input, nextRange must return undefined."],
    [
      "a dead letter that is only text",
      { read: () => scan([0], (_, task) => [[task.deadLetter("junk")]]) },
      'deadLetter needs { origin, reason, text }, all strings, but got "junk".',
    ],
  ])("%s gets an error with the cure", async (_, extra, message) => {
    const { ssc } = streamIn(tempDir());
    gather(ssc.sourceStream(numbers(3, countUp, extra)));
    await expect(ssc.runOnce()).rejects.toThrow(message);
  });

  test.each([
    [new Map([["a", 1]]), 1],
    [{ since: [new Date(0)] }, 1],
    [Infinity, 1],
    [{ plain: [1, "a", null, true], absent: undefined }, 0],
  ])("checkpointed ranges that hold %p get %i warnings", async (value, count) => {
    const { ssc, events } = streamIn(tempDir(), { checkpoint: tempDir() });
    const ranges = [0, 1].map((from) => [from, from + 1, value]);
    const batches = gather(ssc.sourceStream(numbers(2, countUp, { nextRange: () => ranges.shift() })));
    await ssc.runOnce();
    expect(recordsOf(batches)).toEqual([0, 1]);
    expect(events.filter(({ message }) => message?.startsWith("A range of numbers holds"))).toHaveLength(count);
  });
});

describe("a sink", () => {
  test("routes records, writes the partitions on the workers, and has its dead letters kept", async () => {
    const { ssc, letters, completed } = streamIn(tempDir());
    const seen = [];
    const byRemainder = (send, task) => (n) =>
      n < 0 ? task.deadLetter({ origin: task.step, reason: "negative", text: String(n) }) : send(n, n % task.settings);
    function sum(chunks, task) {
      const all = [...chunks].flat();
      for (const n of all.filter((n) => n > 100)) task.deadLetter({ origin: task.step, reason: "large", text: `${n}` });
      return [task.partition, task.settings, all.filter((n) => n <= 100)];
    }
    ssc.queueStream([[1, 2, -3, 4, 200]]).saveTo({
      description: "test",
      async write(data) {
        const routed = await shuffle(data, 3, byRemainder, 2);
        seen.push(routed.counts, await writePartitions(routed, sum, { settings: "s", partitions: [0, 1] }));
      },
    });
    await ssc.runOnce();
    expect(seen).toEqual([
      [3, 1, 0],
      [
        [0, "s", [2, 4]],
        [1, "s", [1]],
      ],
    ]);
    expect(
      letters()
        .map(({ reason }) => reason)
        .sort(),
    ).toEqual(["large", "negative"]);
    expect(letters()[0].origin).toMatch(/^saveTo at kit\.test\.ts:\d+$/);
    expect(completed()).toMatchObject([{ numBadRecords: 2, numRecordsWritten: 3 }]);
  });

  test("keeps the dead letters of two writes of the same batch apart", async () => {
    const { ssc, letters } = streamIn(tempDir());
    const rejecting = (chunks, task) => task.deadLetter({ origin: "test", reason: task.settings, text: "" });
    ssc.queueStream([sc.parallelize([1], 1)]).saveTo({
      description: "test",
      async write(data) {
        for (const settings of ["first", "second"]) await writePartitions(data, rejecting, { settings });
      },
    });
    await ssc.runOnce();
    expect(
      letters()
        .map(({ reason }) => reason)
        .sort(),
    ).toEqual(["first", "second"]);
  });

  test("may iterate over its chunks twice", async () => {
    const twice = (chunks) => [[...chunks].flat(), [...chunks].flat()].join(" ");
    expect(await writePartitions(sc.parallelize([1, 2], 1), twice)).toEqual(["1,2 1,2"]);
  });

  test("a router that names no partition is told the range", async () => {
    const routing = shuffle(sc.parallelize([1]), 2, (send) => (n) => send(n, 2));
    await expect(routing).rejects.toThrow("chose the partition 2. Choose one from 0 to 1.");
  });

  test("cannot share an exclusive claim with another output", () => {
    const stream = streamIn(tempDir()).ssc.queueStream([]);
    const sinkOn = (resource) => ({
      description: resource,
      write() {},
      exclusiveClaim: { resource, describeConflict: (output) => `${output} shares ${resource}.` },
    });
    stream.saveTo(sinkOn("table a"));
    stream.saveTo(sinkOn("table b"));
    expect(() => stream.saveTo(sinkOn("table a"))).toThrow(/^saveTo at kit\.test\.ts:\d+ shares table a\.$/);
  });
});
