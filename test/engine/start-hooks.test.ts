import threads from "node:worker_threads";
import { expect, test } from "@jest/globals";
import { testStream } from "millrace/testing";
import { sweep } from "../support/sweep.js";
import { failureOf, firstTimes, ownContext, sharedContext } from "./harness.js";

const note = (what) => void (process[Symbol.for("notes")] ??= []).push(what);
const notes = () => process[Symbol.for("notes")];

test("hooks run in order, once on each worker, and a later one runs before the next task", async () => {
  const sc = ownContext();
  const runs = sc.collectionAccumulator();
  const word = sc.broadcast("second");
  sc.onWorkerStart(async () => note(await new Promise((resolve) => setImmediate(resolve, declaredBelow))));
  sc.onWorkerStart(() => (note(word.value), runs.add(threads.threadId)));
  const declaredBelow = ["first"].join();
  const seen = sc.range(0, 6, 1, 6).map(() => notes().join());
  expect(new Set(await seen.collect())).toEqual(new Set(["first,second"]));
  sc.onWorkerStart(() => note("third"));
  expect(new Set(await seen.collect())).toEqual(new Set(["first,second,third"]));
  expect([runs.value.length, new Set(runs.value).size, notes()]).toEqual([2, 2, undefined]);
});

sweep("a replacement runs the hooks, and what they add counts even if its first task fails", async () => {
  const sc = ownContext({ master: "local[1]", logLevel: "error" });
  const starts = sc.accumulator(0);
  sc.onWorkerStart(() => (note("set"), starts.add(1)));
  await sc.range(1).count();
  const [exits, throws] = [firstTimes(1), firstTimes(1)];
  const seen = sc.range(1).map(() => {
    if (exits()) process.exit(3);
    if (throws()) throw new Error("once");
    return notes();
  });
  expect([await seen.collect(), starts.value]).toEqual([[["set"]], 2]);
});

sweep("a hook that throws is tried again, without those before it, and fails the job by its place", async () => {
  const sc = ownContext({ master: "local[1]", logLevel: "error" });
  const fails = firstTimes(4);
  sc.onWorkerStart(() => note("first"));
  sc.onWorkerStart(() => (fails() ? Promise.reject(new Error("no database")) : note("second")));
  const error = await failureOf(sc.range(1).count());
  expect(error.message).toMatch(/^onWorkerStart at start-hooks\.test\.ts:\d+ failed .* 4 attempts: no database$/);
  expect(await sc.range(1).map(notes).collect()).toEqual([["first", "second"]]);
});

test("a hook must be a function that can travel", async () => {
  expect(() => sharedContext().onWorkerStart("setup")).toThrow('onWorkerStart needs a function, but got "setup".');
  const sc = ownContext();
  sc.onWorkerStart(() => sc.appName);
  await expect(sc.emptyRDD().count()).rejects.toThrow(/^onWorkerStart at start-hooks\.test\.ts:\d+: the captured `sc`/);
});

sweep("a hook that one testStream adds does not reach the next", async () => {
  const hooked = testStream([[1]], (numbers, ssc) => {
    ssc.sparkContext.onWorkerStart(() => note("set"));
    return numbers.map(notes);
  });
  const plain = testStream([[1]], (numbers) => numbers.map(notes));
  await Promise.all([hooked.advance("1s"), plain.advance("1s")]);
  expect([hooked.batches, plain.batches]).toEqual([[[["set"]]], [[undefined]]]);
  await hooked.ssc.sparkContext.stop();
});
