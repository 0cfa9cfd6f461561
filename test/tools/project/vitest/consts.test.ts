// Values that a test file makes at its top, and each worker makes again.
import { LRUCache } from "lru-cache";
import pino from "pino";
import { afterEach, expect, test, vi } from "vitest";
import { z } from "zod";
import { perWorker } from "millrace";
import { testStream } from "millrace/testing";
import { double } from "./pure";

const Amount = z.object({ total: z.coerce.number().transform(double) });
const log = pino({ level: "silent" });
const cache = new LRUCache<string, number>({ max: 10 });
const factor = perWorker(async () => (await import("./pure")).triple(1));

afterEach(() => void vi.useRealTimers());

test("a schema, a logger, a cache and a perWorker value", async () => {
  vi.setSystemTime(0);
  const start = new Date();
  const run = testStream([[{ total: "2" }]], (rows) =>
    rows.map((row) => {
      log.info(row);
      cache.set("last", Amount.parse(row).total * factor.value + start.getTime());
      return cache.get("last");
    }),
  );
  await run.advance("1s");
  await run.stop();
  expect(run.batches[0]).toEqual([12]);
});
