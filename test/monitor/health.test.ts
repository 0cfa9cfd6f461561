import { describe, expect, test } from "@jest/globals";
import { nextEvent, virtualStream } from "../streaming/support.js";
import { served } from "./served.js";

const OK = [200, "ok\n"];
const refused = (text) => [503, expect.stringContaining(text)];

/** Holds up whoever calls `pass`, until it is opened. */
function gate() {
  let open, arrive;
  const opened = new Promise((resolve) => (open = resolve));
  const reached = new Promise((resolve) => (arrive = resolve));
  return { open, reached, pass: () => (arrive(), opened) };
}

/** A stream on virtual time whose source is idle, unless `source` says otherwise. */
function streamOn(context, { source, output = () => {}, ...options } = {}) {
  const stream = virtualStream({ context, ...options });
  stream.ssc.sourceStream({ description: "idle", nextRange() {}, read() {}, ...source }).foreachRDD(output);
  return stream;
}

test("a stream is ready from when its sources have started until it begins to stop", async () => {
  const { context, get } = await served();
  const [starting, stopping] = [gate(), gate()];
  const probes = async () => [await get("/healthz"), await get("/readyz")];
  expect(await probes()).toEqual([OK, refused("No stream has started")]);

  const { ssc } = streamOn(context, { source: { start: starting.pass, stop: stopping.pass } });
  const started = ssc.start();
  await starting.reached;
  expect(await probes()).toEqual([OK, refused("starting")]);
  starting.open();
  await started;
  expect(await probes()).toEqual([OK, OK]);

  const stopped = ssc.stop();
  expect(await probes()).toEqual([OK, refused("is stopping")]);
  stopping.open();
  await stopped;
  expect(await probes()).toEqual([OK, refused("has stopped")]);
});

test.each(["1s", "1h"])("an idle stream with an interval of %s is healthy", async (batchInterval) => {
  const { context, get } = await served();
  const { ssc, advance } = streamOn(context, { batchInterval, stuckAfter: "10s" });
  await ssc.start();
  for (const ms of [500, 30_000, 30_000]) {
    await advance(ms);
    expect(await get("/healthz")).toEqual(OK);
  }
});

describe("a stream is stuck past its limit, and well again when it moves", () => {
  const inBatch = (pass) => ({ output: pass });
  const inSource = (pass) => ({ source: { nextRange: pass } });

  test.each([
    ["in a batch", inBatch, {}, 1000, 300_000, "batch 1000 has been running for 300.001 s, and stuckAfter is 300 s"],
    ["with a long interval", inBatch, { batchInterval: "2m" }, 120_000, 600_000, "stuckAfter is 600 s"],
    ["with a limit of its own", inBatch, { batchInterval: "1h", stuckAfter: "2s" }, 3_600_000, 2000, "is 2 s"],
    ["between batches", inSource, {}, 1000, 300_000, "waiting for a source"],
  ])("%s", async (_, where, options, tickMs, limitMs, reason) => {
    const { context, get, scrape } = await served();
    const held = gate();
    const { ssc, clock, advance } = streamOn(context, { ...where(held.pass), ...options });
    await ssc.start();
    await advance(tickMs - 1);
    clock.stepTowards(tickMs);
    await held.reached;
    try {
      clock.stepTowards(tickMs + limitMs);
      expect(await get("/healthz")).toEqual(OK);
      clock.stepTowards(tickMs + limitMs + 1);
      expect([await get("/healthz"), await get("/readyz")]).toEqual([refused(reason), refused(reason)]);
      expect(await scrape()).toMatchObject({ 'millrace_stream_stuck{stream="0"}': 1 });
    } finally {
      held.open();
    }
    await nextEvent(ssc, "batchCompleted");
    expect(await get("/healthz")).toEqual(OK);
  });
});

async function fail(context) {
  const { ssc, advance } = streamOn(context, { output: () => Promise.reject(new Error("card\n4111")) });
  await ssc.start();
  await expect(advance(1000)).rejects.toThrow("4111");
}

test("a failed stream is unhealthy beside a good one, until another takes its place", async () => {
  const { context, get } = await served();
  await streamOn(context).ssc.start();
  await fail(context);
  expect(await get("/healthz")).toEqual([503, "The stream has failed. card\\n4111\n"]);
  await streamOn(context).ssc.start();
  expect([await get("/healthz"), await get("/readyz")]).toEqual([OK, OK]);
});

test("with a token, the probes answer without it and quote no error, and the metrics need it", async () => {
  const { context, get } = await served({ ui: { token: "sesame" } });
  await fail(context);
  expect(await get("/healthz")).toEqual([503, "The stream has failed.\n"]);
  expect((await get("/metrics"))[0]).toBe(401);
  expect((await get("/metrics", { authorization: "Bearer sesame" }))[0]).toBe(200);
});

test.each([0, "soon"])("stuckAfter may not be %p", (stuckAfter) => {
  expect(() => virtualStream({ stuckAfter })).toThrow("stuckAfter must be");
});
