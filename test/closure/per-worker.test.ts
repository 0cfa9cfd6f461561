import { readFileSync } from "node:fs";
import { appendFile } from "node:fs/promises";
import { createServer } from "node:net";
import { join } from "node:path";
import * as threads from "node:worker_threads";
import { afterEach, describe, expect, test } from "@jest/globals";
import { closeWorkerValues } from "../../src/closure/index.js";
import { Context, perWorker } from "../../src/index.js";
import { testStream } from "../../src/testing/index.js";
import { tempDir } from "../support/files.js";
import { sweep } from "../support/sweep.js";

let sc;
const start = (count = 1) => (sc = new Context({ master: `local[${count}]`, logLevel: "error" }));
const run = (fn) => sc.parallelize([1], 1).map(fn).first();
afterEach(() => sc?.stop());

describe("perWorker", () => {
  test("makes one value on each worker, keeps it between jobs, and closes it at stop", async () => {
    start(2);
    const file = join(tempDir(), "events");
    const counter = perWorker(
      async () => (await appendFile(file, `open ${threads.threadId}\n`), { count: 0 }),
      ({ count }) => appendFile(file, `close ${threads.threadId} ${count}\n`),
    );
    const numbers = sc.range(0, 40, 1, 8);
    for (let job = 0; job < 2; job++) await numbers.foreach(() => counter.value.count++);
    await sc.stop();
    const events = readFileSync(file, "utf8")
      .trim()
      .split("\n")
      .map((line) => line.split(" "));
    const [opened, closed] = ["open", "close"].map((kind) => events.filter(([one]) => one === kind));
    expect(new Set(opened.map(([, id]) => id)).size).toBe(opened.length);
    expect(closed.map(([, id]) => id).sort()).toEqual(opened.map(([, id]) => id).sort());
    expect(closed.reduce((sum, [, , count]) => sum + Number(count), 0)).toBe(80);
  });

  sweep("lives across a stream's batches", async () => {
    const seen = perWorker(() => new Set());
    const stream = testStream(
      [
        ["a", "b"],
        ["b", "c"],
      ],
      (words) => words.filter((word) => !seen.value.has(word) && seen.value.add(word)),
      { context: start() },
    );
    await stream.advance("2s");
    await stream.stop();
    expect(stream.batches).toEqual([["a", "b"], ["c"]]);
  });

  sweep("may use another handle, a broadcast and an accumulator, and keeps its first snapshot", async () => {
    start();
    const settings = { factor: 2 };
    const [rates, made] = [sc.broadcast({ eur: 3 }), sc.accumulator(0)];
    const inner = perWorker(async () => ({ rate: rates.value.eur * settings.factor }));
    const outer = perWorker(() => ({ rate: inner.value.rate, note: () => made.add(1) }));
    expect(await run(() => (outer.value.note(), outer.value.rate))).toBe(6);
    settings.factor = 5;
    expect(await run(() => (outer.value.note(), outer.value.rate))).toBe(6);
    expect(made.value).toBe(2);
  });

  sweep("is made for a record's class on a worker that no step has sent it to", async () => {
    start(2);
    const prefix = perWorker(() => "#");
    class Tag {
      constructor(public id) {}
      toString() {
        return prefix.value + this.id;
      }
    }
    expect(
      (
        await sc
          .parallelize([new Tag(1), new Tag(2)], 2)
          .repartition(2)
          .map(String)
          .collect()
      ).sort(),
    ).toEqual(["#1", "#2"]);
  });

  sweep("tries create again after it has failed, and names its place if it always does", async () => {
    start();
    const attempts = perWorker(() => ({ count: 0 }));
    const flaky = perWorker(async () => {
      if (++attempts.value.count < 3) throw new Error("not yet");
      return attempts.value.count;
    });
    expect(await run(() => flaky.value)).toBe(3);
    const broken = perWorker(() => JSON.parse("{"));
    await expect(run(() => broken.value)).rejects.toThrow(
      /could not make its own value for perWorker at per-worker.test.ts:\d+: .*JSON/,
    );
  });

  test("gives the driver a value of its own, unless create is async", async () => {
    const closed = [];
    const list = perWorker(
      () => [],
      (value) => closed.push(value),
    );
    list.value.push("driver");
    expect(() => perWorker(async () => 1).value).toThrow(
      /made by an async function, so only a step's function can read it/,
    );
    // Other tests in this process may have a Context, and the driver's values close only with the last.
    await closeWorkerValues();
    expect(closed).toEqual([["driver"]]);
  });

  test("refuses what is no function, and a create that captures a server", async () => {
    expect(() => perWorker(new Map())).toThrow(/perWorker needs a function, as in/);
    expect(() => perWorker(() => 1, "end")).toThrow(/perWorker's close must be a function/);
    start();
    const server = createServer();
    const handle = perWorker(() => server.listening);
    await expect(run(() => handle.value)).rejects.toThrow(
      /the captured `handle → server` cannot travel between threads: it is a server/,
    );
  });
});
