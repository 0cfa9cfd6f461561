import { cpSync, existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "@jest/globals";
import { MISSING_INPUT_FINDERS } from "../../src/cli/rewind/inputs.js";
import { rewind } from "../../src/streaming/rewind/rewind.js";
import { crashAfter, outputsIn } from "../streaming/support.js";
import { sweep } from "../support/sweep.js";
import { site, whys } from "./support.js";

/** Batch 1000 rejects "2" and "3". A job accepts the numbers up to its `limit`. */
async function rejected(keepHistory = "1h") {
  const s = site();
  const run = (limit, options = {}) => {
    const validate = (value) => (Number(value) <= limit ? { value } : { issues: [{ message: `over ${limit}` }] });
    const schema = { "~standard": { version: 1, vendor: "test", validate } };
    const job = (ssc, landing) =>
      ssc.textFileStream(landing, { validate: schema }).saveAsTextFiles(join(s.root, "out", "n"));
    return s.run(job, { keepHistory, ...options });
  };
  s.deliver("a.txt", "1\n2\n3\n");
  await run(1);
  return {
    ...s,
    run,
    output: () => Object.values(outputsIn(join(s.root, "out"))).flat(),
    rewindTo: (toMs) =>
      rewind(s.checkpoint, {
        toMs,
        waived: [],
        skipped: [],
        allowsMissingInput: false,
        finders: MISSING_INPUT_FINDERS,
      }),
  };
}

test("a redone batch takes its letters again, but for one that its own batch now accepts", async () => {
  const s = await rejected();
  s.edit(({ text }) => ({ text: `-${text}` }));
  await s.redrive();
  await s.run(1);
  await s.rewindTo(2000);
  await s.run(1);
  expect(s.output()).toEqual(["1", "-2", "-3"]);
  await s.rewindTo(1000);
  const { events } = await s.run(2);
  expect(s.output()).toEqual(["1", "2", "-3"]);
  expect(events).toContainEqual({ kind: "warning", message: expect.stringMatching(/leaves out .*a\.txt:2/) });
  expect(await s.redrive()).toMatchObject({ queued: [], taken: 1, refused: [] });
  await s.rewindTo(1000);
  await s.run(1);
  expect(s.output()).toEqual(["1", "-2", "-3"]);
});

sweep.each(["before", "after"])(
  "a letter that is queued %s a rewind is asked for does not go in twice",
  async (when) => {
    const s = await rejected();
    if (when === "before") await s.redrive();
    await s.rewindTo(1000);
    if (when === "after") await s.redrive();
    await s.run(3);
    expect(s.output()).toEqual(["1", "2", "3"]);
  },
);

sweep("a copy from before a rewind goes in only if its batch still rejects it", async () => {
  const s = await rejected();
  const copy = join(s.root, "copy.json");
  cpSync(s.files()[0], copy);
  await s.rewindTo(1000);
  await s.run(2);
  expect(whys(await s.redrive([copy]))).toEqual([expect.stringContaining("a rewind has redone its batch")]);
  await s.run(3);
  expect(s.output()).toEqual(["1", "2", "3"]);
  expect(await s.redrive()).toMatchObject({ queued: [], taken: 1 });
});

sweep.each(["planned", "prepared", "written", "deadLettersWritten", "committed", "cleanedUp"])(
  "a letter that failed again goes in once after a rewind, with crashes when %s",
  async (step) => {
    const s = await rejected();
    for (const limit of [2, 3]) {
      await s.redrive();
      await s.run(limit);
    }
    await s.rewindTo(2000);
    for (let crash = 0; crash < 2; crash++) await expect(s.run(3, crashAfter(step))).rejects.toThrow("crash");
    await s.run(3);
    expect(s.output()).toEqual(["1", "2", "3"]);
  },
);

sweep("a request is kept for as long as the history, and its ids for longer", async () => {
  const s = await rejected("10s");
  await s.redrive();
  await s.run(3);
  expect(existsSync(join(s.checkpoint, "redrive", "1"))).toBe(true);
  for (const startTime of [20_000, 40_000, 60_000]) {
    s.deliver(`${startTime}.txt`, "0\n");
    await s.run(3, { startTime });
  }
  expect(readdirSync(join(s.checkpoint, "redrive"))).toEqual(["spent"]);
  expect(await s.redrive()).toMatchObject({ queued: [], taken: 2 });
});
