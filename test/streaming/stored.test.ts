import { cpSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "@jest/globals";
import { projectRoot, tempDir } from "../support/files.js";
import { sample, storedJob } from "./stored/job.mjs";
import { virtualStream } from "./support.js";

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
