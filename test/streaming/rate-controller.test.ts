import { expect, test } from "@jest/globals";
import { RateController } from "../../src/streaming/rate-controller.js";
import { tempDir } from "../support/files.js";
import { sc, streamIn } from "./support.js";

const INTERVAL_MS = 1000;
const newControl = () => new RateController(INTERVAL_MS, { min: 1000, initial: 5e6, max: 1e9 });

/** Runs batches of a job that always has more waiting. Gives their times, and the share of them spent on input. */
function simulate(control, batches, { bytesPerMs = 1000, overheadMs = 10 } = {}) {
  let bytes = 0;
  const timesMs = Array.from({ length: batches }, (_, index) => {
    const size = control.limit;
    const elapsedMs = (overheadMs + size / bytesPerMs) * (1 + 0.1 * Math.sin(index * index));
    control.observe(size, elapsedMs);
    bytes += size;
    return elapsedMs;
  });
  const spentMs = timesMs.reduce((sum, ms) => sum + Math.max(ms, INTERVAL_MS), 0);
  return { longestMs: Math.max(...timesMs), efficiency: bytes / bytesPerMs / spentMs };
}

function expectSettled(control, job) {
  const { longestMs, efficiency } = simulate(control, 100, job);
  expect(longestMs).toBeLessThan(1.1 * INTERVAL_MS);
  expect(efficiency).toBeGreaterThan(0.7);
}

test.each([20, 1000, 500_000])("batches settle near the interval for a job of %d bytes a ms", (bytesPerMs) => {
  const control = newControl();
  simulate(control, 6, { bytesPerMs });
  expectSettled(control, { bytesPerMs });
});

test("a sink slower than the interval keeps a good share of the throughput, and batches shrink when it recovers", () => {
  const control = newControl();
  simulate(control, 30, { overheadMs: 3000 });
  const { longestMs, efficiency } = simulate(control, 100, { overheadMs: 3000 });
  expect(efficiency).toBeGreaterThan(0.35);
  expect(longestMs).toBeLessThan(3 * 3000);
  simulate(control, 25);
  expectSettled(control);
});

test.each([
  ["a full batch", (control) => control.limit, 6],
  ["an empty batch", () => 0, 25],
])("it recovers from a stall in %s", (_, sizeOf, batches) => {
  const control = newControl();
  simulate(control, 10);
  control.observe(sizeOf(control), 60_000);
  simulate(control, batches);
  expectSettled(control);
});

test("a quiet source is not held back for a flooded one", async () => {
  const { ssc, clock, advance } = streamIn(tempDir());
  function sourceOf(description, bytesPerBatch) {
    return {
      description,
      waiting: 0,
      nextRange({ maxBytes }) {
        const bytes = Math.min((this.waiting += bytesPerBatch), maxBytes);
        this.waiting -= bytes;
        return bytes || undefined;
      },
      bytesIn: (bytes) => bytes,
      read: (bytes) => sc.parallelize([bytes], 1),
      stop() {
        this.waiting = bytesPerBatch = 0;
      },
    };
  }
  const [flooded, quiet] = [sourceOf("flooded", 1e9), sourceOf("quiet", 50_000)];
  let batches = 0;
  ssc.union(ssc.sourceStream(flooded), ssc.sourceStream(quiet)).foreachRDD(async (rdd) => {
    clock.frame += Math.ceil((await rdd.sum()) / 1000);
    if (++batches === 8) await ssc.stop();
    if (batches < 8) expect(quiet.waiting).toBe(0);
  });
  await ssc.start();
  await advance(60_000);
  expect(batches).toBe(8);
});
