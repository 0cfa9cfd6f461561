import { writeFileSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { describe, expect, test } from "@jest/globals";
import { until } from "../../test/sources/driver.js";
import { tempDir } from "../support/files.js";
import { gather, nextEvent, recordsOf, sc, virtualStream } from "./support.js";

const DAY = 86_400_000;
const LINES = Array.from({ length: 300 }, (_, n) => `${n}`.padStart(2047, "0"));
const warningsIn = (events) => events.filter(({ kind }) => kind === "warning").map(({ message }) => message);

/** Makes each record take 100 ms of the stream's time. */
function slowly({ clock }, stream) {
  const records = [];
  stream.foreachRDD(async (rdd) => {
    const batch = await rdd.collect();
    records.push(...batch);
    clock.frame += 100 * batch.length;
  });
  return records;
}

describe("a stop under a backlog, with a checkpoint", () => {
  test.each(["1s", "1h"])(
    "takes 5 s and leaves the other files to the next run (%s batches)",
    async (batchInterval) => {
      const [landing, checkpoint] = [tempDir(), tempDir()];
      for (const [n, line] of LINES.entries()) writeFileSync(join(landing, `${n}.txt`), `${line}\n`);
      const first = virtualStream({ checkpoint, batchInterval });
      const read = slowly(first, first.ssc.textFileStream(landing));
      await first.ssc.start();
      await first.ssc.stop();
      expect([first.clock.now(), read.length]).toEqual([5000, 50]);
      expect(warningsIn(first.events)).toEqual([
        `The stream stops with 500 KiB waiting in directory ${landing}. The next run goes on from there.`,
      ]);

      const { ssc } = virtualStream({ checkpoint, batchInterval });
      const rest = gather(ssc.textFileStream(landing));
      await ssc.runOnce();
      expect([...read, ...recordsOf(rest)].sort()).toEqual(LINES);
    },
  );

  test("leaves a socket's lines in its log", async () => {
    const checkpoint = tempDir();
    const first = virtualStream({ checkpoint });
    const lines = first.ssc.socketServerStream({ port: 0 });
    const read = slowly(first, lines);
    await first.ssc.start();
    connect(lines.address().port, "127.0.0.1").end(`${LINES.join("\n")}\n`);
    await until(() => lines.node.inputStream.source.backlog().bytes === 2048 * LINES.length);
    await first.ssc.stop();
    expect(read).toHaveLength(50);

    const { ssc } = virtualStream({ checkpoint });
    const rest = gather(ssc.socketServerStream({ port: 0 }));
    await ssc.runOnce();
    expect([...read, ...recordsOf(rest)]).toEqual(LINES);
  });

  test.each([
    [true, 100],
    [false, 300],
  ])("leaves that of a user's source only if it keeps it (%s)", async (keeps, count) => {
    const stream = virtualStream({ checkpoint: tempDir() });
    let next = 0;
    const source = {
      description: "numbers",
      nextRange: ({ maxRecords }) => (next < 300 ? [next, (next = Math.min(300, next + maxRecords))] : undefined),
      read: ([from, until]) => sc.range(from, until),
      stop() {},
      keepsBacklog: () => keeps,
    };
    const read = slowly(stream, stream.ssc.sourceStream(source));
    await stream.ssc.start();
    await stream.ssc.stop();
    expect(read).toHaveLength(count);
  });
});

test("a stop with no checkpoint reads all that is waiting, and says why it is slow", async () => {
  const stream = virtualStream();
  const numbers = stream.ssc.queueStream([[1], [2]]);
  numbers.foreachRDD(() => {
    while (stream.clock.stepTowards(20_000));
  });
  const batches = gather(numbers);
  await stream.ssc.start();
  await stream.ssc.stop();
  expect(recordsOf(batches)).toEqual([1, 2]);
  expect(warningsIn(stream.events)).toEqual([expect.stringMatching(/still stopping: with no checkpoint/)]);
});

test("a stop ends the retries of retryFor", async () => {
  const { ssc } = virtualStream({ retryFor: "1000d" });
  ssc.queueStream([[1]]).foreachRDD(() => Promise.reject(new Error("down")));
  const reminded = nextEvent(ssc, "warning", ({ message }) => message.includes("still fails"));
  const ended = ssc.runOnce();
  await reminded;
  await Promise.all([ssc.stop(), expect(ended).rejects.toThrow("down")]);
});

test("a flush jumps to the slide of the window before each step", async () => {
  const { ssc, completed } = virtualStream();
  const sessionsOf = (times) =>
    times
      .keyBy(() => "k")
      .eventTimeWindows({ time: (time) => time, gap: 10 })
      .count()
      .map(([, { end }]) => end);
  const ends = gather(sessionsOf(sessionsOf(ssc.queueStream([[1, 2]]).window("1d", "1d")).window("7d", "7d")));
  await ssc.runOnce();
  expect(recordsOf(ends)).toEqual([22]);
  expect(completed().map(({ batchTime }) => batchTime)).toEqual([1000, DAY, 2 * DAY, 7 * DAY, 14 * DAY]);
});
