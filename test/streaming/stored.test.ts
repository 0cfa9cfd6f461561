import { cpSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "@jest/globals";
import { projectRoot, tempDir } from "../support/files.js";
import { rewindTo } from "./rewind/support.js";
import { countingJob, sample, storedJob } from "./stored/job.mjs";
import { gather, virtualStream } from "./support.js";

test.each(["1"])("a checkpoint of format %s resumes whole", async (version) => {
  const folder = tempDir();
  cpSync(join(projectRoot, "test/streaming/stored", version), folder, { recursive: true });
  writeFileSync(join(folder, "landing/c.txt"), "mill 100\n");
  const { ssc } = virtualStream({ checkpoint: join(folder, "state"), startTime: 3000 });
  const seen = {};
  for (const [name, stream] of Object.entries(storedJob(ssc, folder).streams)) {
    stream.foreachRDD(async (rdd, time) => ((seen[time] ??= {})[name] = Object.fromEntries(await rdd.collect())));
  }
  await ssc.runOnce();

  const session = (start, end, value) => ({ start, end, value, isUpdate: false });
  expect(Object.keys(seen)).toEqual(["3000", "4000"]);
  expect(seen[3000].totals).toEqual({ mill: 2, race: 2, wheel: 1 });
  expect(seen[4000]).toEqual({
    window: { mill: 3, race: 2, wheel: 1 },
    totals: { mill: 3, race: 2, wheel: 1 },
    samples: { mill: sample("mill"), race: sample("race"), wheel: sample("wheel") },
    sessions: { mill: session(1, 13, 2), race: session(2, 14, 2), wheel: session(5, 15, 1) },
  });
  expect(seen[4000].samples.race.seen).toBeInstanceOf(sample("").seen.constructor);
});

test("a checkpoint of format 2 resumes in the middle of a backlog", async () => {
  const folder = tempDir();
  cpSync(join(projectRoot, "test/streaming/stored/2"), folder, { recursive: true });
  const { ssc } = virtualStream({ checkpoint: join(folder, "state"), startTime: 3000 });
  const { totals, sessions, ...others } = storedJob(ssc, folder).streams;
  const [counts, ended] = [gather(totals), gather(sessions.mapValues(({ start, end, value }) => [start, end, value]))];
  for (const stream of Object.values(others)) stream.foreachRDD(() => {});
  await ssc.runOnce();

  expect(Object.fromEntries(counts.at(-1)[1])).toEqual({ mill: 2, race: 2 });
  // Only the checkpoint knows of the timestamp 30, which ends both sessions once the file has been read.
  expect(ended.map(([time, windows]) => [time, Object.fromEntries(windows)])).toEqual([
    [3000, {}],
    [4000, { mill: [1, 11, 1], race: [2, 14, 2] }],
  ]);
});

test("a checkpoint of format 4 finishes its rewind, and can be rewound further", async () => {
  const folder = tempDir();
  cpSync(join(projectRoot, "test/streaming/stored/4"), folder, { recursive: true });
  async function totalsOfRun() {
    const { ssc } = virtualStream({ checkpoint: join(folder, "state"), keepHistory: "7d", startTime: 4000 });
    const { totals, ...others } = storedJob(ssc, folder).streams;
    const batches = gather(totals);
    for (const stream of Object.values(others)) stream.foreachRDD(() => {});
    await ssc.runOnce();
    return Object.fromEntries(
      batches.flatMap(([time, pairs]) => (time <= 4000 ? [[time, Object.fromEntries(pairs)]] : [])),
    );
  }
  const later = { 3000: { mill: 2, race: 2, wheel: 1 }, 4000: { mill: 3, race: 2, wheel: 1 } };
  expect(await totalsOfRun()).toEqual(later);

  await rewindTo(folder, 2000, { waived: ["foreachRDD", "foreachRDD #2", "foreachRDD #3", "foreachRDD #4"] });
  expect(await totalsOfRun()).toEqual({ 2000: { mill: 2, race: 2 }, ...later });
});

test("a checkpoint of format 4 can be rewound to state that is in a pack", async () => {
  const folder = tempDir();
  cpSync(join(projectRoot, "test/streaming/stored/4-packed"), folder, { recursive: true });
  await rewindTo(folder, 2000);
  const { ssc } = virtualStream({ checkpoint: join(folder, "state"), keepHistory: "7d", startTime: 3000 });
  const batches = gather(countingJob(ssc, folder));
  await ssc.runOnce();
  expect(batches.slice(0, 2)).toEqual([
    [2000, [["mill", 2]]],
    [3000, [["mill", 3]]],
  ]);
});
