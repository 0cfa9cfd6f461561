import { readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, jest, test } from "@jest/globals";
import { Context, JobError, StreamingContext } from "millrace";
import { tempDir } from "../support/files.js";
import { gather, nextEvent, sc, scriptedSource, virtualStream } from "./support.js";

describe("the graph", () => {
  test("with no output is refused, and can then be given one", async () => {
    const { ssc } = virtualStream();
    const numbers = ssc.queueStream([[1]]);
    await expect(ssc.start()).rejects.toThrow("The stream has no output");
    const batches = gather(numbers);
    await ssc.runOnce();
    expect(batches).toEqual([[1000, [1]]]);
  });

  test("cannot change after the start, and starts only once", async () => {
    const { ssc } = virtualStream();
    const numbers = ssc.queueStream([]);
    gather(numbers);
    await expect(ssc.awaitTermination()).rejects.toThrow("has not been started");
    await ssc.start();
    for (const change of [
      () => numbers.map(String),
      () => numbers.print(),
      () => numbers.cache(),
      () => ssc.queueStream([]),
    ]) {
      expect(change).toThrow(/at lifecycle.test.ts:\d+ cannot change a stream that has been started/);
    }
    await expect(ssc.start()).rejects.toThrow("runs once");
    await ssc.stop();
  });
});

describe("the clock", () => {
  test("ticks on multiples of the interval", async () => {
    const { ssc, advance } = virtualStream({ startTime: 10_300 });
    const batches = gather(ssc.queueStream([[1], [2]]));
    await ssc.start();
    await advance(2800);
    await ssc.stop();
    expect(batches).toEqual([
      [11_000, [1]],
      [12_000, [2]],
      [13_000, []],
    ]);
  });

  test("makes up for a hiccup, and for more while a queue has items", async () => {
    for (const [queue, lateMs] of [
      [[], 2400],
      [[[1], [2]], 5400],
    ]) {
      const { ssc, clock, advance, completed } = virtualStream();
      ssc.queueStream(queue).foreachRDD((_, time) => time === 1000 && (clock.frame += lateMs));
      await ssc.start();
      await advance(1000);
      await ssc.stop();
      expect(completed()[1]).toMatchObject({ batchTime: 2000, schedulingDelay: lateMs - 1000 });
    }
  });

  test("does not fall further and further behind a sink that is always slow", async () => {
    const { ssc, clock, advance, completed } = virtualStream();
    ssc.queueStream([]).foreachRDD((_, time) => time < 30_000 && (clock.frame += 1500));
    await ssc.start();
    await advance(1000);
    await ssc.stop();
    expect(
      Math.max(
        ...completed()
          .slice(5)
          .map((info) => info.schedulingDelay),
      ),
    ).toBeLessThan(1000);
  });

  test("catches up with batch times that are ahead of it, at half speed", async () => {
    const checkpoint = tempDir();
    const first = virtualStream({ checkpoint });
    gather(first.ssc.queueStream([[1], [2], [3]]));
    await first.ssc.runOnce();
    const { ssc, advance, completed } = virtualStream({ checkpoint });
    gather(ssc.queueStream([]));
    await ssc.start();
    await advance(7000);
    await ssc.stop();
    expect(completed().map((info) => [info.submissionTime, info.batchTime])).toEqual([
      [2000, 4000],
      [4000, 5000],
      [6000, 6000],
      [7000, 7000],
    ]);
  });

  test("leaves no pile of batches after a slow sink or a long sleep", async () => {
    const { ssc, clock, advance, completed } = virtualStream();
    ssc.queueStream([]).foreachRDD((_, time) => (clock.frame += { 1000: 4400, 5000: 3_600_000 }[time] ?? 0));
    await ssc.start();
    await advance(1000);
    await ssc.stop();
    expect(
      completed().map((info) => [info.batchTime, info.schedulingDelay, info.processingDelay, info.totalDelay]),
    ).toEqual([
      [1000, 0, 4400, 4400],
      [5000, 400, 3_600_000, 3_600_400],
      [3_605_000, 400, 0, 400],
    ]);
  });

  test("set back, it neither stalls the stream nor repeats a batch time", async () => {
    const { ssc, clock, advance } = virtualStream({ startTime: 100_000 });
    const batches = gather(ssc.queueStream([[1], [2]]));
    ssc.addStreamingListener({ onBatchCompleted: ({ batchTime }) => batchTime === 101_000 && (clock.frame = 50_500) });
    await ssc.start();
    await advance(1000);
    await ssc.stop();
    expect(batches.slice(0, 3)).toEqual([
      [101_000, [1]],
      [102_000, [2]],
      [103_000, []],
    ]);
  });
});

describe("stopping", () => {
  test("finishes what was received, without waiting for ticks", async () => {
    const ssc = new StreamingContext(sc, { batchInterval: "1h" });
    const batches = gather(ssc.queueStream([[1], [2]]));
    await ssc.start();
    expect(await ssc.awaitTermination(1)).toBe(false);
    await Promise.all([ssc.stop(), ssc.stop()]);
    expect(await ssc.awaitTermination()).toBe(true);
    expect(batches.map(([, records]) => records)).toEqual([[1], [2]]);
  });

  test("does not ask a source with no stop for more", async () => {
    const { ssc, advance } = virtualStream();
    const batches = gather(
      ssc.sourceStream({ description: "endless", nextRange: () => 7, read: (n) => sc.parallelize([n]) }),
    );
    await ssc.start();
    await advance(1000);
    await ssc.stop();
    expect(batches).toEqual([[1000, [7]]]);
  });

  test("leaves a long backlog of files to the next run, if there is a checkpoint", async () => {
    const [landing, checkpoint] = [tempDir(), tempDir()];
    for (let file = 0; file < 5; file++) writeFileSync(join(landing, `${file}.txt`), `${file}\n`);
    writeFileSync(join(landing, "other.log"), "not asked for\n");
    const runs = [];
    for (const isOnce of [false, true]) {
      const { ssc, clock } = virtualStream();
      const lines = ssc.textFileStream(join(landing, "*.txt"), { maxFilesPerBatch: 1 });
      ssc.checkpoint(checkpoint);
      lines.foreachRDD(() => (clock.frame += 3000));
      const batches = gather(lines);
      await (isOnce ? ssc.runOnce() : ssc.start().then(() => ssc.stop()));
      runs.push(batches.flatMap(([, records]) => records));
    }
    expect(runs).toEqual([
      ["0", "1"],
      ["2", "3", "4"],
    ]);
    expect(readdirSync(landing)).toHaveLength(6);
  });

  test("can be awaited from inside an output", async () => {
    const ssc = new StreamingContext(sc, "10ms");
    ssc.queueStream([]).foreachRDD(() => ssc.stop());
    await ssc.start();
    expect(await ssc.awaitTermination()).toBe(true);
  });

  test("a Context stops its streams first", async () => {
    const context = new Context({ master: "local" });
    const ssc = new StreamingContext(context, "1h");
    const batches = gather(ssc.queueStream([[1]]));
    await ssc.start();
    await context.stop();
    expect(batches.map(([, records]) => records)).toEqual([[1]]);
  });

  test("waits for an action that an output did not await", async () => {
    const { ssc } = virtualStream();
    let taken;
    ssc
      .queueStream([sc.range(0, 40, 1, 20)])
      .foreachRDD((rdd) => void rdd.take(40).then((records) => (taken = records.length)));
    await ssc.runOnce();
    expect(taken).toBe(40);
  });
});

describe("failures", () => {
  test("an output that fails is tried again with the same batch, and the others are not repeated", async () => {
    const { ssc } = virtualStream();
    const numbers = ssc.queueStream([[1]]);
    const earlier = gather(numbers);
    const calls = [];
    numbers.saveTo({
      description: "flaky",
      write: (_, batch) => (calls.push(batch) < 3 ? Promise.reject(new Error("busy")) : undefined),
    });
    await ssc.runOnce();
    expect(earlier).toHaveLength(1);
    expect(calls).toEqual([false, true, true].map((isRepeat) => ({ timeMs: 1000, isRepeat })));
  });

  test("one that keeps failing stops the stream with its batch uncommitted", async () => {
    const { ssc, advance, events } = virtualStream();
    const source = scriptedSource(sc, [[1], [0], [2]]);
    gather(
      ssc.sourceStream(source).map((n) => {
        if (n === 0) throw new RangeError("zero");
      }),
    );
    await ssc.start();
    await expect(advance(3000)).rejects.toBeInstanceOf(JobError);
    await expect(ssc.awaitTermination()).rejects.toThrow(
      /^map at lifecycle.test.ts:\d+ failed .* after 4 attempts: RangeError: zero/,
    );
    expect(source.commits).toEqual([0]);
    expect(events.at(-2)).toMatchObject({
      kind: "outputOperationCompleted",
      failureReason: expect.stringContaining("zero"),
    });
    expect(events.at(-1)).toMatchObject({ kind: "streamingStopped", error: expect.any(JobError) });
  });
});

describe("listeners", () => {
  test("hear of each step in order, and of every record even if the output reads few", async () => {
    const { ssc, advance } = virtualStream();
    ssc.queueStream([sc.range(0, 500, 1, 5)]).foreachRDD((rdd) => rdd.first());
    const heard = [];
    const names = [
      "StreamingStarted",
      "BatchSubmitted",
      "BatchStarted",
      "OutputOperationStarted",
      "OutputOperationCompleted",
      "BatchCompleted",
      "StreamingStopped",
    ];
    ssc.addStreamingListener(Object.fromEntries(names.map((name) => [`on${name}`, () => heard.push(name)])));
    const completed = nextEvent(ssc, "batchCompleted");
    await ssc.start();
    await advance(1000);
    await ssc.stop();
    expect(heard).toEqual(names);
    expect(await completed).toMatchObject({
      batchTime: 1000,
      numRecords: 500,
      sources: [{ streamId: 0, numRecords: 500 }],
    });
  });

  test("that throw or reject do not stop the stream", async () => {
    const { ssc } = virtualStream();
    const batches = gather(ssc.queueStream([[1], [2]]));
    const logged = jest.spyOn(process.stderr, "write").mockReturnValue(true);
    ssc.addStreamingListener({
      onBatchStarted: () => JSON.parse("{"),
      onBatchCompleted: () => Promise.reject(new Error("later")),
    });
    await ssc.runOnce();
    const messages = logged.mock.calls.join();
    logged.mockRestore();
    expect(batches).toHaveLength(2);
    expect(messages).toMatch(/onBatchStarted failed.*onBatchCompleted failed, and the stream goes on: later/s);
  });

  test("with a misspelt callback are refused", () => {
    expect(() => virtualStream().ssc.addStreamingListener({ onBatchComplete() {} })).toThrow(
      'Did you mean "onBatchCompleted"?',
    );
  });
});
