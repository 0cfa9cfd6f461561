import { expect, test } from "@jest/globals";
import fc from "fast-check";
import { testStream } from "millrace/testing";
import { filesIn, firstTimes, ownContext, scratchOf, sharedContext, upTo, watch } from "../engine/harness.js";
import { sweep } from "../support/sweep.js";
import { sc, sorted } from "./support.js";

const plain = sharedContext({ optimize: false });
const add = (a, b) => a + b;
const subtract = (a, b) => a - b;
const sums = (pairs) => pairs.reduceByKeyAndWindow(add, subtract, "4s");

/** The windows of a stream, and the number of records that its tasks read. */
async function slide(context, input, build, afterBatches = input.length) {
  const run = testStream(input, build, { context });
  const { tasks, losses } = await watch(context, () => run.advance(afterBatches * 1000));
  const windows = [...run.batches];
  await run.stop();
  return { windows, losses, recordsRead: tasks.reduce((sum, task) => sum + task.recordsRead, 0) };
}

const SHARED = { sum: 0 };
const VALUES = {
  // A sum of tenths depends on the order of its terms.
  floats: { of: (n) => n / 10, add, subtract },
  strings: { of: (n) => `é${n};`, add, subtract: (total, old) => total.slice(old.length) },
  "objects changed in place": {
    of: (n) => ({ sum: n }),
    add: (total, fresh) => ((total.sum += fresh.sum), total),
    subtract: (total, old) => ((total.sum -= old.sum), total),
  },
  "one object for many keys": {
    of: (n) => ({ sum: n }),
    add: (total, fresh) => (fresh.sum === 0 ? SHARED : { sum: total.sum + fresh.sum }),
    subtract: (total, old) => ((total.sum -= old.sum), total),
  },
};

sweep.scaled("resident totals give the plain way's windows, in its order", { quick: 1, full: 8 }, async (numRuns) => {
  const key = fc.oneof(fc.nat(5), fc.nat(3000), fc.string({ unit: "grapheme", maxLength: 2 }), fc.tuple(fc.nat(2)));
  const batch = fc.array(fc.tuple(key, fc.nat(3)), { maxLength: 150, size: "max" });
  const cases = fc.tuple(
    fc.array(fc.oneof({ arbitrary: batch, weight: 4 }, fc.constant([])), { minLength: 16, maxLength: 16 }),
    fc.constantFrom([3, 1], [4, 1], [6, 2], [7, 2]),
  );
  const property = fc.asyncProperty(cases, async ([input, [length, step]]) => {
    for (const { of, ...functions } of Object.values(VALUES)) {
      const build = (pairs) =>
        pairs.mapValues(of).reduceByKeyAndWindow(functions.add, functions.subtract, length * 1000, step * 1000);
      const [fast, slow] = [await slide(sc, input, build), await slide(plain, input, build)];
      expect(fast.windows).toEqual(slow.windows);
      expect(fast.recordsRead).toBeLessThan(slow.recordsRead);
    }
  });
  await fc.assert(property, { seed: 11, numRuns, endOnFailure: true });
});

sweep.allButFirst([
  [
    "throws",
    () => {
      throw new Error("once");
    },
  ],
  ["loses its worker", () => process.exit(1)],
])("totals count once when a task that has changed them %s", async (_, fail) => {
  const isFirst = firstTimes(1);
  const failing = (total, fresh) => (fresh === 0.7 && isFirst() ? fail() : total + fresh);
  const input = [0.1, 0.2, 0.3, 0.4, 0.5, 0.7, 0.9].map((value) => upTo(6).map((key) => [key, key < 5 ? 1 : value]));
  const { windows } = await slide(sc, input, (pairs) => pairs.reduceByKeyAndWindow(failing, subtract, "4s"));
  expect([isFirst(), windows]).toEqual([false, (await slide(plain, input, sums)).windows]);
});

test("totals count once when a later step makes the batch run again", async () => {
  const isFirst = firstTimes(1);
  const input = upTo(7).map((n) => [["a", 10 ** n]]);
  const failOnce = (rdd, time) => (time === 5000 && isFirst() ? Promise.reject(new Error("once")) : rdd);
  const { windows } = await slide(sc, input, (pairs) => sums(pairs).transform(failOnce), 9);
  expect([isFirst(), windows.slice(4, 7)]).toEqual([false, [[["a", 11110]], [["a", 111100]], [["a", 1111000]]]]);
});

sweep("totals that outgrow the workers' memory are read from disk, and come back when they shrink", async () => {
  const context = ownContext({ spillThresholdBytes: 400_000 });
  const input = [9, 9, 9, 9, 9000, 9000, 9, 9, 9, 9, 9, 9, 9, 9].map((count) => upTo(count).map((n) => [`k${n}`, n]));
  const run = testStream(input, sums, { context });
  const recordsRead = [];
  for (let batch = 0; batch < input.length; batch++) {
    const { tasks } = await watch(context, () => run.advance("1s"));
    recordsRead.push(tasks.reduce((sum, task) => sum + task.recordsRead, 0));
  }
  expect(run.batches.map(sorted)).toEqual((await slide(plain, input, sums)).windows.map(sorted));
  // The input, the panes that leave and enter, the previous window if it is not resident, and the output.
  expect([recordsRead[7], recordsRead[13]]).toEqual([9 + 18 + 9000 + 9000, 9 + 18 + 9]);
  await run.stop();
  expect(filesIn(scratchOf(context))).toEqual([]);
});
