import { once } from "node:events";
import { createServer } from "node:http";
import { afterEach, expect, jest, test } from "@jest/globals";
import { JobError, StreamingContext } from "millrace";
import { streamSettingsFrom } from "../../src/api/stream/options.js";
import { retrying } from "../../src/streaming/retry.js";
import { gather, sc, virtualStream } from "./support.js";

afterEach(() => {
  delete process.env.MILLRACE_RETRY_FOR;
  jest.restoreAllMocks();
  jest.useRealTimers();
});

const warningsOf = (events) => events.filter(({ kind }) => kind === "warning").map(({ message }) => message);

/** A webhook that refuses its first requests. */
async function webhook(refusals) {
  const bodies = [];
  const server = createServer(async (request, response) => {
    const body = (await request.toArray()).join("");
    if (refusals-- > 0) response.statusCode = 503;
    else bodies.push(body);
    response.setHeader("connection", "close").end();
  }).listen(0, "127.0.0.1");
  await once(server.unref(), "listening");
  return { url: `http://127.0.0.1:${server.address().port}/`, bodies, server };
}

async function post(url, records) {
  const { status } = await fetch(url, { method: "POST", body: [...records].join() });
  if (status !== 200) throw new Error(`The webhook said ${status}.`);
}

test.each([
  ["the driver", (url) => async (rdd) => post(url, await rdd.collect())],
  ["a worker", (url) => (rdd) => rdd.foreachPartition((records) => post(url, records))],
])("retryFor outlasts a webhook that is called on %s, and repeats no other output", async (_, senderTo) => {
  const { url, bodies, server } = await webhook(24);
  const log = jest.spyOn(process.stderr, "write").mockReturnValue(true);
  const { ssc, events } = virtualStream({ retryFor: "1h" });
  const numbers = ssc.queueStream([sc.parallelize([1, 2], 1), sc.parallelize([3], 1)]);
  const earlier = gather(numbers);
  numbers.foreachRDD(senderTo(url));
  await ssc.runOnce().finally(() => server.close());

  expect(bodies).toEqual(["1,2", "3"]);
  expect(earlier).toHaveLength(2);
  expect(warningsOf(events)[0]).toMatch(
    /^foreachRDD at .* is being tried again for up to (1 h|59 min \d+ s), .* said 503/,
  );
  expect(warningsOf(events).at(-1)).toMatch(/works again, after \d+ failures/);
  expect(log.mock.calls.length).toBeLessThanOrEqual(6);
});

test("it also covers a step that runs a job", async () => {
  const { url, bodies, server } = await webhook(9);
  const { ssc } = virtualStream({ retryFor: Infinity });
  const totals = ssc
    .queueStream([sc.parallelize([1, 2], 1)])
    .mapPartitions(async (records) => (await post(url, records), [["sent", 1]]))
    .updateStateByKey((counts, total = 0) => total + counts.length);
  const batches = gather(totals);
  await ssc.runOnce().finally(() => server.close());
  expect(bodies).toEqual(["1,2"]);
  expect(batches).toEqual([[1000, [["sent", 1]]]]);
});

test("when it runs out, the stream fails with the output's error, and the log has had a few reminders", async () => {
  const { ssc, events } = virtualStream({ retryFor: "1h" });
  let tries = 0;
  ssc.queueStream([[1]]).saveTo({ description: "db", write: () => Promise.reject(new Error(`down ${++tries}`)) });
  await expect(ssc.runOnce()).rejects.toThrow("down 127");
  const warnings = warningsOf(events);
  expect(warnings).toHaveLength(10);
  expect(warnings[1]).toMatch(
    /^db still fails, after 9 failures in 1 min \d+ s, .* for up to 58 min \d+ s, .*: down 9$/,
  );
  expect(warnings.at(-1)).toMatch(/after 127 failures in 1 h, because retryFor has run out. With no checkpoint/);
});

test("a stop ends a pause, and the work is not tried again", async () => {
  const stop = new AbortController();
  const events = [];
  const settings = streamSettingsFrom({ retryFor: "1h" });
  let tries = 0;
  const work = retrying(
    {
      settings,
      commitLog: { checkNotTakenOver: async () => {} },
      stopSignal: stop.signal,
      emit: (event) => events.push(event),
    },
    "db",
    () => {
      tries++;
      setImmediate(() => stop.abort());
      throw new JobError({ error: { name: "Error", message: "down" }, files: [] }, { stage: "save", partition: 0 });
    },
  );
  await expect(work).rejects.toThrow("down");
  expect(tries).toBe(1);
  expect(warningsOf(events).at(-1)).toContain("because the stream is stopping");
});

test("stop ends a stream that would try for ever", async () => {
  const { ssc } = virtualStream({ retryFor: Infinity });
  let tries = 0;
  ssc.queueStream([[1]]).foreachRDD(async () => {
    if (++tries === 10) await ssc.stop();
    throw new Error("down");
  });
  await expect(ssc.runOnce()).rejects.toThrow("down");
  expect(tries).toBe(10);
});

test("MILLRACE_RETRY_FOR is the default, and a wrong value is refused by its name", () => {
  expect(streamSettingsFrom({}).retryForMs).toBe(0);
  process.env.MILLRACE_RETRY_FOR = "2m";
  expect(streamSettingsFrom({}).retryForMs).toBe(120_000);
  expect(streamSettingsFrom({ retryFor: 0 }).retryForMs).toBe(0);
  process.env.MILLRACE_RETRY_FOR = "long";
  expect(() => new StreamingContext(sc)).toThrow(/^MILLRACE_RETRY_FOR must be/);
  expect(() => new StreamingContext(sc, { retryFor: -1 })).toThrow(/^retryFor must be/);
});

test("an output that never answers is named in the log", async () => {
  const ssc = new StreamingContext(sc, { stuckAfter: "1m" });
  // The clock and the timer of the watch move only once the output has begun.
  const doNotFake = ["nextTick", "queueMicrotask", "setImmediate", "clearImmediate", "setTimeout", "clearTimeout"];
  jest.useFakeTimers({ doNotFake });
  const warned = new Promise((resolve) => {
    ssc.addStreamingListener({ onWarning: ({ message }) => resolve(message) });
  });
  ssc.queueStream([[1]]).foreachRDD(() => (jest.advanceTimersByTime(70_000), warned));
  await ssc.runOnce();
  expect(await warned).toMatch(/^Batch \d+ has been running .* in foreachRDD at retry.test.ts:\d+\. .*timeout/);
});

test("the reason behind a failed fetch is logged", async () => {
  const { url, server } = await webhook(0);
  await once(server.close(), "close");
  const { ssc, events } = virtualStream();
  ssc.queueStream([[1]]).foreachRDD(() => fetch(url));
  await expect(ssc.runOnce()).rejects.toThrow();
  expect(warningsOf(events)[0]).toMatch(/fetch failed \(.*ECONNREFUSED/);
});
