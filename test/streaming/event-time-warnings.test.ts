import { describe, expect, test } from "@jest/globals";
import { StreamingContext } from "millrace";
import { tempDir } from "../support/files.js";
import { gather, recordsOf, sc, streamIn, virtualStream } from "./support.js";

const NOON = Date.UTC(2025, 0, 1, 12);

const countsOf = (ssc, batches, options = {}) =>
  ssc
    .queueStream(batches)
    .keyBy(() => "k")
    .eventTimeWindows({ time: (time) => time, size: 10, ...options })
    .count();

/** Runs the batches, and gives the warnings without the name of the step. */
async function warningsOf(batches, { ssc = virtualStream().ssc, takesLate = false } = {}) {
  const warnings = [];
  ssc.addStreamingListener({
    onWarning: ({ message }) => warnings.push(message.replace(/^eventTimeWindows at \S+ /, "")),
  });
  const counts = countsOf(ssc, batches);
  gather(counts);
  const late = counts.lateRecords();
  if (takesLate) gather(late);
  await ssc.runOnce();
  return warnings;
}

describe("late records", () => {
  const batches = () => [[0, 50], [1, 2], ...Array.from({ length: 12 }, () => [3])];

  test("that no output takes are reported at once, then every ten minutes, and at the end", async () => {
    const warnings = await warningsOf(batches(), virtualStream({ batchInterval: "1m" }));
    expect(warnings.map((text) => text.split(" that ")[0])).toEqual([2, 10, 2].map((n) => `dropped ${n} records`));
    expect(warnings[0]).toMatch(/watermark had reached 1970-01-01T00:00:00.050Z. Raise delay .* lateRecords\(\)/);
  });

  test("that an output takes are not", async () => {
    expect(await warningsOf(batches(), { takesLate: true })).toEqual([]);
  });
});

describe("timestamps that cannot be right", () => {
  test.each([
    ["seconds", NOON / 1000, "multiply"],
    ["microseconds", NOON * 1000, "divide"],
  ])("%s are named", async (unit, time, cure) => {
    expect(await warningsOf([[time, time + 1]])).toEqual([
      expect.stringMatching(
        `^got 2 records with a timestamp that looks like ${unit}, such as ${time}.*${cure} it by 1000`,
      ),
    ]);
  });

  test("those ahead of the clock are named", async () => {
    const ahead = Date.now() + 2 * 3_600_000;
    expect(await warningsOf([[ahead, ahead + 100]], { ssc: new StreamingContext(sc) })).toEqual([
      expect.stringMatching(
        /^got 2 records with a timestamp ahead of the clock .* closes no window. Check .* time zone/,
      ),
    ]);
  });

  test("one far ahead of the rest is named", async () => {
    expect(await warningsOf([[NOON, NOON + 1, NOON + 86_400_000], [], [NOON + 2]])).toEqual([
      expect.stringMatching(/^got the timestamp 2025-01-02T12:00:00.000Z, far ahead .* raise maxJump/),
    ]);
  });

  test("good ones raise no warning", async () => {
    expect(await warningsOf([[NOON], [NOON + 50]], { ssc: new StreamingContext(sc) })).toEqual([]);
  });
});

describe("a record with no usable timestamp", () => {
  test.each([
    [NaN, "Its time is NaN, and must be a valid Date or milliseconds"],
    [Infinity, "Its time is Infinity"],
    [undefined, "Its time is undefined"],
    [null, "Its time is null"],
    ["2025-01-01", "2025-01-01"],
    [new Date(""), "Its time is Invalid Date"],
    [NOON * 1e6, "It looks like nanoseconds"],
    [BigInt(NOON) * 1_000_000n, "It looks like nanoseconds"],
    ["throws", "The time function failed: no clock"],
  ])("is a dead letter: %s", async (bad, reason) => {
    const { ssc, letters, completed } = streamIn(tempDir());
    const time = (value) => {
      if (value === "throws") throw new Error("no clock");
      return value;
    };
    const windows = gather(countsOf(ssc, [[1, bad, 2]], { time }).map(([, { value }]) => value));
    await ssc.runOnce();
    expect(recordsOf(windows)).toEqual([2]);
    expect(completed()[0]).toMatchObject({ numRecords: 3, numBadRecords: 1 });
    expect(letters()).toMatchObject([
      {
        origin: expect.stringMatching(/^eventTimeWindows at /),
        reason: expect.stringContaining(reason),
        text: expect.stringContaining("k"),
      },
    ]);
  });
});
