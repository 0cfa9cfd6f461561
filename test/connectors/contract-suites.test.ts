// The suites must fail for a connector that breaks a rule, or passing them would mean nothing.
import { expect, test } from "@jest/globals";
import { writePartitions } from "millrace/connectors";
import { sinkContract, sourceContract } from "millrace/testing";

async function failuresOf(tests) {
  const failed = {};
  for (const { name, run } of tests) await run().catch(({ message }) => (failed[name] = message));
  return failed;
}

function logFixture(flaw) {
  const log = [];
  function create() {
    let [next, end] = [0, Infinity];
    const reused = [];
    return {
      initialRate: flaw === "unlimited" ? undefined : 100,
      stop: () => void (end = flaw === "no stop" ? end : Math.min(end, log.length)),
      description: flaw === "identity" ? `log ${Math.random()}` : "log",
      start({ recovered }) {
        const last =
          flaw === "pending" ? recovered.committed.at(-1) : (recovered.pending ?? recovered.committed.at(-1));
        next = last?.[1] ?? 0;
      },
      nextRange({ maxRecords }) {
        const length = Math.min(log.length, end);
        if (next === length && flaw !== "endless") return undefined;
        const range = [next, (next = Math.min(length, flaw === "limit" ? Infinity : next + maxRecords))];
        return flaw === "reuse" ? Object.assign(reused, range) : range;
      },
      read: ([from, until]) => log.slice(from, flaw === "replay" ? undefined : until),
    };
  }
  return {
    create,
    send: (texts) => log.push(...texts),
    collect: (records) => (flaw === "order" ? records.toReversed() : records),
  };
}

test("a correct source passes", async () => {
  expect(await failuresOf(sourceContract(() => logFixture()))).toEqual({});
});

const FIRST_RULE = "it has no range until records arrive, and then reads each once (no checkpoint)";
const STOP_RULE = "after a stop it reads all that it received, and then has no range (no checkpoint)";

test.each([
  ["identity", "its identity is the same after a restart", "log 0."],
  ["pending", "it resumes after a crash with a range planned", "begin after recovered.pending"],
  ["pending", "it resumes after random runs of crashes", "came more than once"],
  ["limit", "it keeps to maxRecords (no checkpoint)", "record 1009"],
  ["replay", "a range has the same records again, whatever arrives meanwhile (no checkpoint)", "record 1003"],
  ["endless", STOP_RULE, "never runs out of ranges"],
  ["no stop", STOP_RULE, "arrives after stop"],
  ["unlimited", "backpressure can limit its first batch", "initialRate"],
  ["reuse", FIRST_RULE, "return a copy"],
  ["order", FIRST_RULE, "keepsOrder: false"],
])("a source with the flaw %s fails: %s", async (flaw, name, message) => {
  const tests = sourceContract(() => logFixture(flaw)).filter((each) => each.name === name);
  expect(await failuresOf(tests)).toEqual({ [name]: expect.stringContaining(message) });
});

function goodRecords(chunks, task) {
  const records = task.settings === "writes one chunk" ? ([...chunks][0] ?? []) : [...chunks].flat();
  if (records.includes("bad")) task.deadLetter({ origin: task.step, reason: "bad", text: "bad" });
  return records.filter((text) => text !== "bad");
}

function tableFixture(flaw) {
  const batches = new Map();
  async function write(rdd, { timeMs }) {
    const key = flaw === "appends" ? batches.size : timeMs;
    if (flaw === "skips a repeat" && batches.has(key)) return;
    if (flaw === "is not atomic") batches.set(key, await rdd.take(1));
    batches.set(key, (await writePartitions(rdd, goodRecords, { settings: flaw })).flat());
  }
  return { create: () => ({ description: "table", write }), visible: () => [...batches.values()].flat() };
}

const DEAD_LETTER_RULE = "a bad record is a dead letter, also in a repeat";

test.each([
  ["is correct", []],
  ["appends", ["a repeated batch leaves one copy, also after a restart", DEAD_LETTER_RULE]],
  ["is not atomic", ["a batch that fails shows nothing, and its repeat shows all"]],
  ["writes one chunk", ["it holds all of a large batch"]],
  ["skips a repeat", [DEAD_LETTER_RULE]],
])("a sink that %s fails %j", async (flaw, names) => {
  expect(Object.keys(await failuresOf(sinkContract(() => tableFixture(flaw), { badText: "bad" })))).toEqual(names);
});
