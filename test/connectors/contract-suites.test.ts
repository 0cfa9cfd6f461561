// The suites must fail for a connector that breaks a rule, or passing them would mean nothing.
import { expect, test } from "@jest/globals";
import { sinkContract, sourceContract } from "millrace/testing";

async function failuresOf(tests) {
  const failed = [];
  for (const { name, run } of tests) await run().catch(() => failed.push(name));
  return failed;
}

function logFixture(flaw) {
  const log = [];
  function create() {
    let next = 0;
    return {
      description: flaw === "identity" ? `log ${Math.random()}` : "log",
      start({ recovered }) {
        const last =
          flaw === "pending" ? recovered.committed.at(-1) : (recovered.pending ?? recovered.committed.at(-1));
        next = last?.[1] ?? 0;
      },
      nextRange({ maxRecords }) {
        if (next === log.length && flaw !== "endless") return undefined;
        return [next, (next = Math.min(log.length, flaw === "limit" ? Infinity : next + maxRecords))];
      },
      read: ([from, until]) => log.slice(from, flaw === "replay" ? undefined : until),
    };
  }
  return { create, send: (texts) => log.push(...texts), collect: (records) => records };
}

test("a correct source passes", async () => {
  expect(await failuresOf(sourceContract(() => logFixture()))).toEqual([]);
});

test.each([
  ["identity", "its identity is the same after a restart"],
  ["pending", "it resumes after a crash with a range planned"],
  ["pending", "it resumes after random runs of crashes"],
  ["limit", "it keeps to maxRecords (no checkpoint)"],
  ["replay", "a range has the same records again, whatever arrives meanwhile (no checkpoint)"],
  ["endless", "after a stop it reads all that it received, and then has no range (no checkpoint)"],
])("a source with the flaw %s fails: %s", async (flaw, name) => {
  expect(await failuresOf(sourceContract(() => logFixture(flaw)))).toContain(name);
});

function tableFixture(flaw) {
  const batches = new Map();
  async function write(rdd, { timeMs }) {
    const key = flaw === "appends" ? batches.size : timeMs;
    if (flaw === "is not atomic") batches.set(key, await rdd.take(1));
    batches.set(key, await rdd.collect());
  }
  return { create: () => ({ description: "table", write }), visible: () => [...batches.values()].flat() };
}

test.each([
  ["is correct", []],
  ["appends", ["a repeated batch leaves one copy, also after a restart"]],
  ["is not atomic", ["a batch that fails shows nothing, and its repeat shows all"]],
])("a sink that %s fails %j", async (flaw, names) => {
  expect(await failuresOf(sinkContract(() => tableFixture(flaw)))).toEqual(names);
});
