import assert from "node:assert/strict";
import { test } from "node:test";
import { testStream } from "millrace/testing";
import { wordTotals } from "../src/word-totals.js";

test("totals grow from batch to batch, without the stop words", async () => {
  const run = testStream([["The mill"], ["The wheel, and the mill"]], wordTotals, { batchInterval: "2s" });
  await run.advance("4s"); // The clock is virtual, so this does not wait.
  await run.stop();

  const [first, second] = run.batches.map((totals) => Object.fromEntries(totals));
  assert.deepEqual(first, { mill: 1 });
  assert.deepEqual(second, { mill: 2, wheel: 1 });
});
