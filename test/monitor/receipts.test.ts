import { once } from "node:events";
import { request } from "node:http";
import { join } from "node:path";
import { expect, test } from "@jest/globals";
import { showsState, uiSettingsFrom } from "../../src/monitor/ui-options.js";
import { streamIn } from "../streaming/support.js";
import { tempDir } from "../support/files.js";
import { sweep } from "../support/sweep.js";
import { served } from "./served.js";

const AUTHORIZED = { authorization: "Bearer secret" };

async function servedStream(ui, options = { checkpoint: join(tempDir(), "state") }) {
  const { context, get } = await served({ ui });
  const stream = streamIn(tempDir(), { context, retryFor: 0, ...options });
  stream.ssc
    .textFileStream(stream.landing)
    .map((line) => [line, line === "bad" ? line.no.field : 1])
    .updateStateByKey((ones, total = 0) => total + ones.length, { name: "totals" })
    .foreachRDD(() => {});
  await stream.ssc.start();
  async function ask(path) {
    const [status, text] = await get(`/api/v1/streams/0/receipts/${path}`, AUTHORIZED);
    return { status, ...JSON.parse(text) };
  }
  return { ...stream, context, get, ask };
}

test("state is shown on loopback, and elsewhere only if that is asked for", () => {
  const [local, open] = [{}, { host: "0.0.0.0", token: "secret" }];
  const settings = [local, { ...local, showState: false }, open, { ...open, showState: true }];
  expect(settings.map((ui) => showsState(uiSettingsFrom(ui, undefined)))).toEqual([true, false, false, true]);
  expect(() => uiSettingsFrom({ showState: "no" }, undefined)).toThrow("ui.showState");
});

sweep("the answers are bounded, need the token, and name what is wrong with a query", async () => {
  const { deliver, advance, ask, get } = await servedStream({ token: "secret" });
  deliver("a.txt", Array.from({ length: 150 }, (_, at) => `key?${at}\n`).join(""));
  await advance(3000);
  const state = await ask("state");
  expect([state.entries.length, state.hasMore, state.steps[0].entries]).toEqual([100, true, 150]);
  expect((await ask("state?key=key?7")).entries).toEqual([{ key: '"key?7"', value: "1" }]);
  expect((await ask("files?search=a.txt")).files).toMatchObject([{ name: "a.txt", status: "read", records: 150 }]);
  expect((await ask("batches?show=all&until=2000")).batches.map(({ time }) => time)).toEqual([2000, 1000]);
  expect(await ask("state?step=x")).toEqual({ status: 400, error: expect.stringContaining('Its steps are "totals"') });
  for (const path of ["files?status=lost", "batches?until=noon"]) expect((await ask(path)).status).toBe(400);
  for (const path of ["streams/0/receipts/state", "streams/0/receipts/files", "app/next-end"])
    expect((await get(`/api/v1/${path}`))[0]).toBe(401);
});

sweep("without showState, no search tells whether a key exists", async () => {
  const { deliver, advance, ask } = await servedStream({ showState: false });
  deliver("a.txt", "ann\n");
  await advance(3000);
  const answer = await ask("state?key=ann");
  expect([answer.entries, answer.steps[0].entries]).toEqual([undefined, 1]);
  expect(await ask("state?key=bob")).toEqual(answer);
});

test("requests that wait for a stream's end get its error, and one client may hold only four", async () => {
  const { context, deliver, advance, ask } = await servedStream({}, {});
  expect(await ask("files")).toEqual({ status: 404, error: expect.stringContaining("no checkpoint") });
  const url = `${await context.uiUrl}/api/v1/app/next-end?after=0`;
  const waiting = [1, 2, 3, 4, 5].map(async () => (await once(request(url, { agent: false }).end(), "response"))[0]);
  expect((await Promise.race(waiting)).statusCode).toBe(429);
  deliver("a.txt", "bad\n");
  await expect(advance(3000)).rejects.toThrow("field");
  const answers = (await Promise.all(waiting)).filter(({ statusCode }) => statusCode === 200);
  expect(answers).toHaveLength(4);
  expect(JSON.parse((await answers[0].toArray()).join(""))).toMatchObject({
    endedStreams: 1,
    streams: [{ isRunning: false, error: { message: expect.stringContaining("field") } }],
  });
});
