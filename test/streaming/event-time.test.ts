import { expect, test } from "@jest/globals";
import fc from "fast-check";
import { StreamingContext } from "millrace";
import { sweep } from "../support/sweep.js";
import { gather, sc, sorted, virtualStream } from "./support.js";

const YEAR_3000 = Date.UTC(3000, 0);

/** Runs batches of timestamps, all of one key. Gives each batch's windows as `start-end:count`, with `!` for an update. */
async function run(batches, options) {
  const { ssc, advance, completed } = virtualStream();
  const counts = ssc
    .queueStream(batches.map((times) => times.map((time) => ["k", time])))
    .eventTimeWindows({ time: (time) => time, ...options })
    .count();
  const windows = gather(
    counts.map(([, { start, end, value, isUpdate }]) => `${start}-${end}:${value}${isUpdate ? "!" : ""}`),
  );
  const late = gather(counts.lateRecords().values());
  await ssc.start();
  await advance(batches.length * 1000);
  await ssc.stop();
  const records = (all) => all.map(([, batch]) => batch);
  return {
    windows: records(windows),
    late: records(late),
    lateCounts: completed().map(({ numLateRecords }) => numLateRecords),
  };
}

test("a tumbling window is given when the watermark reaches its end, and the rest at a stop", async () => {
  const { windows } = await run([[1, 9, 11], [3, 14], [15], [31]], { size: 10, delay: 5 });
  expect(windows).toEqual([[], [], ["0-10:3"], ["10-20:3"], ["30-40:1"]]);
});

test("a record is in every sliding window that covers it", async () => {
  const { windows } = await run(
    [
      [-1, 7],
      [12, 40],
    ],
    { size: 10, slide: 5 },
  );
  expect(windows.slice(0, 2)).toEqual([
    ["-10-0:1", "-5-5:1"],
    ["0-10:1", "10-20:1", "5-15:2"],
  ]);
});

test("a record that falls between two sessions joins them", async () => {
  const { windows } = await run([[0, 16], [8], [26, 200]], { gap: 10, delay: 20 });
  expect(windows.slice(0, 3)).toEqual([[], [], ["0-26:3", "26-36:1"]]);
});

test("within the allowed lateness a window is given again; after it, records are late", async () => {
  const { windows, late, lateCounts } = await run([[1, 12], [2], [20], [3, 4, 19]], { size: 10, allowedLateness: 10 });
  expect(windows.slice(0, 4)).toEqual([["0-10:1"], ["0-10:2!"], ["10-20:1"], ["10-20:2!"]]);
  expect([late[3], lateCounts.slice(0, 4)]).toEqual([
    [3, 4],
    [0, 0, 0, 2],
  ]);
});

test.each([
  ["among others", [[1, 2], [3, YEAR_3000], [4], [11]]],
  ["alone in its batch", [[1, 2, 3], [YEAR_3000], [4], [11]]],
  ["repeated in its batch", [[1, 2, 3], [YEAR_3000, YEAR_3000, YEAR_3000], [4], [11]]],
  ["first of all", [[YEAR_3000], [1, 2], [3, 4], [11]]],
])("one absurd timestamp %s closes nothing", async (_, batches) => {
  const { windows, late } = await run(batches, { size: 10 });
  expect(windows.slice(0, 4)).toEqual([[], [], [], ["0-10:4"]]);
  expect(late.flat()).toEqual([]);
});

test("a stream that really jumps ahead is believed", async () => {
  const day = 86_400_000;
  expect(
    (
      await run(
        [
          [1, 2],
          [day, day + 1],
        ],
        { size: 10 },
      )
    ).windows[1],
  ).toEqual(["0-10:2"]);
  expect((await run([[1, 2], [day], [2 * day]], { size: 10 })).windows.slice(0, 3)).toEqual([[], [], ["0-10:2"]]);
});

test("on a real clock, timestamps from the future are never believed", async () => {
  const ssc = new StreamingContext(sc, "10ms");
  const batches = [[1, 2], [YEAR_3000, YEAR_3000 + 1, YEAR_3000 + 2], [3]].map((times) =>
    times.map((time) => ["k", new Date(time)]),
  );
  const windows = gather(
    ssc
      .queueStream(batches)
      .eventTimeWindows({ time: (date) => date, size: 10 })
      .count()
      .values(),
  );
  await ssc.runOnce();
  expect(windows.flatMap(([, batch]) => batch.map(({ value }) => value))).toEqual([3, 3]);
});

sweep.scaled(
  "with enough delay, any order of arrival gives the windows of the sorted data",
  { quick: 3, full: 15 },
  async (numRuns) => {
    const events = fc.array(fc.array(fc.tuple(fc.constantFrom("a", "b"), fc.nat(100)), { maxLength: 8 }), {
      maxLength: 5,
    });
    const property = fc.asyncProperty(events, async (batches) => {
      const { ssc, advance } = virtualStream();
      const pairs = ssc.queueStream([...batches]);
      const common = { time: (time) => time, delay: 101 };
      const bounds = (stream) =>
        gather(stream.map(([key, { start, end, value }]) => [key, start, end, [...value].sort((a, b) => a - b)]));
      const sessions = bounds(pairs.eventTimeWindows({ ...common, gap: 7 }).group());
      const sliding = bounds(
        pairs.eventTimeWindows(3, { ...common, size: 25, slide: 10 }).aggregate(
          [],
          (all, time) => (all.push(time), all),
          (a, b) => a.concat(b),
        ),
      );
      await ssc.start();
      await advance(5000);
      await ssc.stop();

      const [expectedSessions, expectedSliding] = [[], []];
      for (const key of ["a", "b"]) {
        const times = batches
          .flat()
          .filter(([k]) => k === key)
          .map(([, time]) => time)
          .sort((a, b) => a - b);
        times.forEach((time, index) => {
          if (index === 0 || time - times[index - 1] >= 7) expectedSessions.push([key, time, 0, []]);
          expectedSessions.at(-1)[2] = time + 7;
          expectedSessions.at(-1)[3].push(time);
        });
        for (let start = -30; start <= 100; start += 10) {
          const inside = times.filter((time) => time >= start && time < start + 25);
          if (inside.length > 0) expectedSliding.push([key, start, start + 25, inside]);
        }
      }
      expect(sorted(sessions.flatMap(([, batch]) => batch))).toEqual(sorted(expectedSessions));
      expect(sorted(sliding.flatMap(([, batch]) => batch))).toEqual(sorted(expectedSliding));
    });
    await fc.assert(property, { seed: 11, numRuns });
  },
);

test("wrong settings are named", () => {
  const pairs = virtualStream().ssc.queueStream([]);
  const time = () => 0;
  expect(() => pairs.eventTimeWindows({ time })).toThrow("needs either a size");
  expect(() => pairs.eventTimeWindows({ time, size: 5, gap: 5 })).toThrow("needs either a size");
  expect(() => pairs.eventTimeWindows({ time, size: 5, slide: 6 })).toThrow("some in none");
  expect(() => pairs.eventTimeWindows({ size: 5 })).toThrow("The time option of eventTimeWindows needs a function");
});
