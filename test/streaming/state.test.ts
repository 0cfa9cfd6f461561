import { readdirSync, statSync, writeFileSync, existsSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "@jest/globals";
import fc from "fast-check";
import { testStream } from "millrace/testing";
import { tempDir } from "../support/files.js";
import { sweep } from "../support/sweep.js";
import { gather, sc, sorted, virtualStream } from "./support.js";

const sum = (values, total = 0) => values.reduce((a, b) => a + b, total);

function runningTotal(key, value, state) {
  state.update((state.getOption() ?? 0) + value);
  return [key, state.get()];
}

// prettier-ignore
test("updateStateByKey updates every key, and undefined removes one", async () => {
  const update = (values, previous) => (values.includes(0) ? undefined : sum(values, previous));
  const initialState = sc.parallelize([["z", 9]]);
  const run = testStream([[["a", 1], ["a", 2]], [["b", 5]], [["a", 0]], [["a", 1]]], (s) => s.updateStateByKey(update, { initialState }), { context: sc });
  await run.advance("4s");
  await run.stop();
  expect(run.batches.map(sorted)).toEqual([
    [["a", 3], ["z", 9]],
    [["a", 3], ["b", 5], ["z", 9]],
    [["b", 5], ["z", 9]],
    [["a", 1], ["b", 5], ["z", 9]],
  ]);
});

// prettier-ignore
test("mapWithState starts from its initial state, and times out idle keys", async () => {
  const { ssc, advance } = virtualStream();
  const totals = ssc.queueStream([[["a", 1], ["b", 1]], [], [["a", 1]]]).mapWithState(
    (key, value, state) => (state.isTimingOut() ? [key, "gone", state.get(), value] : runningTotal(key, value, state)),
    { timeout: "2s", initialState: sc.parallelize([["a", 10]]) },
  );
  const [mapped, snapshots] = [gather(totals), gather(totals.stateSnapshots())];
  await ssc.start();
  await advance(6000);
  await ssc.stop();
  expect(mapped.map(([, records]) => records)).toEqual([[["a", 11], ["b", 1]], [], [["a", 12]], [["b", "gone", 1, undefined]], [], [["a", "gone", 12, undefined]]]);
  expect(snapshots.map(([, records]) => records.length)).toEqual([2, 2, 2, 1, 1, 0]);
});

sweep.scaled(
  "mapWithState agrees with a Map through removals, timeouts and merged layers",
  { quick: 1, full: 3 },
  async (numRuns) => {
    const key = fc.oneof(fc.nat(40), fc.tuple(fc.nat(3), fc.constant("a key that is long")));
    const input = fc.array(fc.array(fc.tuple(key, fc.nat(4)), { maxLength: 60 }), { minLength: 70, maxLength: 70 });
    const step = (key, value, state) => {
      if (state.isTimingOut()) return [key, "timeout"];
      if (value === 0) return state.remove();
      // Changed in place, with no call to update: it must be stored all the same.
      if (state.exists()) state.get().push(value);
      else state.update([value]);
      return [key, sum(state.get())];
    };
    const property = fc.asyncProperty(input, async (batches) => {
      const { ssc, advance } = virtualStream();
      const stream = ssc.queueStream([...batches]).mapWithState(step, 3, { timeout: "9s" });
      const [mapped, snapshots] = [gather(stream), gather(stream.stateSnapshots())];
      await ssc.start();
      await advance(batches.length * 1000);
      await ssc.stop();

      const model = new Map();
      batches.forEach((pairs, index) => {
        const expected = [];
        for (const [key, value] of pairs) {
          const values = [...(model.get(String(key))?.values ?? []), value];
          model.delete(String(key));
          if (value === 0) continue;
          model.set(String(key), { key, values, index });
          expected.push([key, sum(values)]);
        }
        for (const [name, held] of model) {
          if (index - held.index <= 9) continue;
          model.delete(name);
          expected.push([held.key, "timeout"]);
        }
        expect(mapped[index][1]).toEqual(sorted(expected));
        expect(snapshots[index][1]).toEqual(sorted([...model.values()].map(({ key, values }) => [key, values])));
      });
    });
    await fc.assert(property, { seed: 7, numRuns });
  },
);

test.each([
  [
    "throws",
    () => {
      throw new Error("once");
    },
  ],
  ["loses its worker", () => process.exit(1)],
])("state counts once when a task that has changed it %s", async (_, fail) => {
  const marker = join(tempDir(), "failed");
  const step = (key, value, state) => {
    const mapped = runningTotal(key, value, state);
    if (value === 100 && !existsSync(marker)) fail(writeFileSync(marker, ""));
    return mapped;
  };
  const run = testStream(
    [
      [["a", 1]],
      [
        ["a", 10],
        ["a", 100],
      ],
      [["a", 1000]],
    ],
    (s) => s.mapWithState(step).values(),
    { context: sc },
  );
  await run.advance("3s");
  await run.stop();
  expect([existsSync(marker), run.batches]).toEqual([true, [[1], [11, 111], [1111]]]);
});

sweep("a batch of mapWithState writes what it touches, not what is stored", async () => {
  const checkpoint = tempDir();
  const keys = Array.from({ length: 50_000 }, (_, key) => [key, 1]);
  const run = testStream([keys], (s) => s.mapWithState(runningTotal).count(), { context: sc, checkpoint });
  const sizes = new Map();
  const bytesWritten = async () => {
    await run.advance("1s");
    const fresh = readdirSync(join(checkpoint, "steps")).filter((name) => !sizes.has(name));
    for (const name of fresh) sizes.set(name, statSync(join(checkpoint, "steps", name)).size);
    return sum(fresh.map((name) => sizes.get(name)));
  };
  const whole = await bytesWritten();
  let later = 0;
  for (let batch = 0; batch < 70; batch++) {
    run.send(keys.slice(batch * 10, batch * 10 + 10));
    later += await bytesWritten();
  }
  await run.stop();
  expect(later).toBeLessThan(whole / 5);
  expect(readdirSync(join(checkpoint, "steps")).length).toBeLessThan(20);
});

test("asking for a state that is not there says what to do", async () => {
  const run = testStream([[["a", 1]]], (s) => s.mapWithState((key, value, state) => state.get()));
  await expect(run.advance("1s")).rejects.toThrow(
    /mapWithState at state.test.ts:\d+ .*no state yet. Check state.exists\(\)/,
  );
});
