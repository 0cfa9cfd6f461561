import { expect, test } from "@jest/globals";
import { WorkerPool } from "../../src/backends/threads/worker-pool.js";

test.each([
  [2, [0, 1]],
  [64, [0, 1, 2, 3]],
])("a pool of %i starts only a few threads early, and its first task uses one of them", async (size, expected) => {
  const started = [];
  const pool = new WorkerPool(size, (worker) => (started.push(worker), { worker }));
  pool.prestart();
  const used = await pool.withWorker(undefined, new AbortController().signal, async ({ thread }) => thread);
  expect({ started, used }).toEqual({ started: expected, used: { worker: 0 } });
});
