import { appendFileSync, existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as pause } from "node:timers/promises";
import threads from "node:worker_threads";
import { expect, test } from "@jest/globals";
import { perWorker } from "millrace";
import { firstTimes } from "../engine/harness.js";
import { tempDir } from "../support/files.js";
import { bridgesOf, clusterContext } from "./support.js";

const threadName = () => `${process.pid}:${threads.threadId}`;
const linesIn = (path: string) => readFileSync(path, "utf8").split("\n").slice(0, -1);

test("executors' threads run the hooks, also on a later executor, and close their values at stop", async () => {
  const sc = clusterContext();
  const warnings = [];
  sc.events$.subscribe((event) => event.kind === "warning" && warnings.push(event.message));
  try {
    const [closed, starts, word] = [join(tempDir(), "closed"), sc.collectionAccumulator(), sc.broadcast("first")];
    sc.onWorkerStart(() => ((process.notes = [word.value]), starts.add(threadName())));
    const notes = sc.range(0, 4, 1, 4).map(() => process.notes.join());
    const cached = notes.map((text) => text).cache();
    for (const rdd of [cached, cached]) expect(new Set(await rdd.collect())).toEqual(new Set(["first"]));
    expect(starts.value.length).toBe(new Set(starts.value).size);

    sc.onWorkerStart(() => process.notes.push("second"));
    const isFirst = firstTimes(1);
    const killing = notes.map((text) => (isFirst() && process.kill(process.ppid, "SIGKILL"), text));
    expect(new Set(await killing.collect())).toEqual(new Set(["first,second"]));

    const name = perWorker(threadName, (value) => {
      appendFileSync(closed, `${value}\n`);
      throw new Error("already closed");
    });
    const names = await notes.map(() => name.value).collect();
    sc.onWorkerStart(() => Promise.reject(new Error("no database")));
    await expect(notes.count()).rejects.toThrow(/^onWorkerStart at workers\.cluster\.ts:\d+ failed .*no database/);
    await sc.stop();
    expect(linesIn(closed).sort()).toEqual([...new Set(names)].sort());
    expect(warnings).toContainEqual(expect.stringMatching(/^On executor \d+: .*already closed/));
  } finally {
    await sc.stop();
  }
});

test("an executor closes its values when the driver dies", async () => {
  const sc = clusterContext();
  try {
    const closed = join(tempDir(), "closed");
    const name = perWorker(threadName, (value) => appendFileSync(closed, `${value}\n`));
    const names = await sc
      .range(0, 1, 1, 1)
      .map(() => name.value)
      .collect();
    process.kill(bridgesOf(process.pid)[0], "SIGKILL");
    // There is no event for what another machine writes.
    while (!existsSync(closed) || linesIn(closed).length === 0) await pause(50);
    expect(linesIn(closed)).toEqual(names);
  } finally {
    await sc.stop();
  }
});
