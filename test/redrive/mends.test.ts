// Corrections, and the mends that a rewind then applies to their batches.
import { cpSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "@jest/globals";
import { describePlan } from "../../src/cli/rewind/describe.js";
import { rewind } from "../../src/streaming/rewind/rewind.js";
import { crashAfter, outputsIn } from "../streaming/support.js";
import { sweep } from "../support/sweep.js";
import { site, whys } from "./support.js";

/** A line is items such as `b=7`, between bars. A version of the job says how it differs from the plainest. */
function shop(lines) {
  const s = site();
  s.deliver("a.txt", `${lines.join("\n")}\n`);
  const out = (name) => join(s.root, name, "n");
  async function run({ flat = false, above = false, twin = false, padded = false, scale = 1, cures = "" }, options) {
    const job = (ssc, landing) => {
      const source = ssc.textFileStream(landing);
      let items = (flat ? source.flatMap((line) => line.split("|")) : source).map((item) => {
        const [key, value] = item.split("=");
        return { key, value, scale };
      });
      if (padded) items = items.map((item) => item);
      if (above) items.map(({ key }) => key).saveAsTextFiles(out("above"));
      for (const name of twin ? ["main", "twin"] : ["main"]) {
        items
          .map((item) => `${item.key}${Number(BigInt(cures.includes(item.key) ? 9 : item.value)) * item.scale}`)
          .saveAsTextFiles(out(name));
      }
    };
    const { events } = await s.run(job, { keepHistory: "1h", onRecordError: "deadLetter", ...options });
    return events.flatMap(({ kind, message }) => (kind === "warning" ? message : []));
  }
  const request = { toMs: 0, waived: [], skipped: [], allowsMissingInput: false, finders: new Map() };
  return {
    ...s,
    run,
    rewind: () => rewind(s.checkpoint, request),
    output: (name = "main") =>
      Object.values(outputsIn(join(s.root, name)))
        .flat()
        .sort(),
    /** Makes `?7` into 7. */
    correct(fields = ["text", "input"], file = s.files()[0]) {
      const letters = readFileSync(file, "utf8").trimEnd().split("\n").map(JSON.parse);
      for (const letter of letters) for (const field of fields) letter[field] = letter[field]?.replaceAll("?", "");
      writeFileSync(file, letters.map((letter) => `${JSON.stringify(letter)}\n`).join(""));
    },
  };
}

async function corrected(line, before, after, fields) {
  const s = shop([line]);
  await s.run(before);
  s.correct(fields);
  await s.redrive();
  await s.run(before);
  const { plan } = await s.rewind();
  return { ...s, plan, warnings: await s.run(after) };
}

test("after a flatMap, a cured record does not pass its id on", async () => {
  const s = await corrected("a=1|b=?7|c=?5", { flat: true }, { flat: true, cures: "b" });
  expect(s.output()).toEqual(["a1", "b9", "c5"]);
  expect(s.warnings).toEqual([expect.stringContaining("no longer rejects the record")]);
  expect(await s.redrive()).toMatchObject({ queued: [], taken: 1 });
  expect(describePlan(s.plan)).toContain("redriven letters, in 1 batch");
});

sweep.each([
  ["a step above changes, for a source's letter", {}, { scale: 100 }, "b700"],
  ["an output is added above", {}, { above: true }, "b7"],
  ["an output above is removed", { above: true }, {}, "b7"],
  ["a step is added above", { above: true }, { above: true, padded: true }, "b7"],
])("a correction is kept when %s", async (_, before, after, record) => {
  const s = await corrected("b=?7", before, after);
  expect([s.output(), s.warnings]).toEqual([[record], []]);
  if (after.above) expect(s.output("above")).toEqual(["b"]);
  expect(await s.redrive()).toMatchObject({ queued: [], taken: 1 });
});

sweep.each([
  ["on a branch", { above: true }, { above: true, scale: 100 }, undefined],
  ["of only the text", {}, { scale: 100 }, ["text"]],
  ["of only the input, which would now be doubled,", {}, { above: true, scale: 100 }, ["input"]],
])("a stale correction %s is left out, and can be made again", async (_, before, after, fields) => {
  const s = await corrected("b=?7", before, after, fields);
  expect(s.output()).toEqual([]);
  expect(s.warnings).toEqual([expect.stringMatching(`still rejected.* ${s.latest()[0].id} .*old edit.*redrive.1`)]);
  s.correct();
  await s.redrive();
  await s.run(after);
  expect(s.output()).toEqual(["b700"]);
  await s.rewind();
  await s.run(before);
  expect(s.output()).toEqual(["b7"]);
});

sweep("a copy from before a rewind goes in only where it fits", async () => {
  const s = shop(["a=1|b=?7|c=?5"]);
  await s.run({ flat: true });
  const copy = join(s.root, "copy.json");
  cpSync(s.files()[0], copy);
  s.correct(undefined, copy);
  await s.rewind();
  await s.run({ flat: true, scale: 100 });
  expect(whys(await s.redrive([copy]))).toEqual(Array(2).fill(expect.stringContaining("still rejected")));
  await s.rewind();
  await s.run({ flat: true, cures: "b" });
  expect(whys(await s.redrive([copy]))).toEqual([expect.stringContaining("no longer rejects the record")]);
  await s.run({ flat: true, cures: "b" });
  expect(s.output()).toEqual(["a1", "b9", "c5"]);
});

sweep.each(["written", "deadLettersWritten"])("edits in place outlast a redo that crashes when %s", async (step) => {
  const s = shop(["b=?7", "c=?5"]);
  await s.run({});
  s.correct();
  await s.rewind();
  const mended = { scale: 100, cures: "c" };
  await expect(s.run(mended, crashAfter(step))).rejects.toThrow("crash");
  expect(await s.run(mended)).toEqual([expect.stringMatching(/not keep the edit in .*\.rewound.*part-00000:2/)]);
  await s.redrive();
  await s.run(mended);
  expect(s.output()).toEqual(["b700", "c900"]);
});

sweep("a letter that is broken in an editor does not stop a redo", async () => {
  const s = shop(["b=?7"]);
  await s.run({});
  writeFileSync(s.files()[0], "{");
  await s.rewind();
  expect(await s.run({})).toEqual([expect.stringMatching(/keeps no edits.*\.rewound/)]);
});

sweep.each([false, true])("--from-source sends a row once, with flatMap: %s", async (flat) => {
  const [s, job] = [shop(flat ? ["b=?7|b=?7"] : ["b=?7", "b=?7"]), { twin: true, flat }];
  await s.run(job);
  const original = readFileSync(s.files()[0]);
  let count = 0;
  s.edit(({ input }) => ({ input: input.replaceAll("?", count++) }));
  expect(whys(await s.redrive([], { fromSource: true }))).toEqual(Array(4).fill(expect.stringMatching(/different/)));
  writeFileSync(s.files()[0], original);
  s.correct(["input"]);
  expect(await s.redrive([], { fromSource: true })).toMatchObject({ merged: flat ? 3 : 2, refused: [] });
  await s.run(job);
  expect(await s.redrive([], { fromSource: true })).toMatchObject({ queued: [], taken: 4 });
  await s.rewind();
  await s.run(job);
  expect([s.output(), s.output("twin")]).toEqual(Array(2).fill(["b7", "b7"]));
});

sweep.each([1, 2, 3, 4, 5, 6, 7, 8])("any edits, redrives and mends give each record once: seed %i", async (seed) => {
  let state = seed * 7919;
  const pick = (...choices) => choices[(state = (state * 48271) % 2147483647) % choices.length];
  const flat = seed % 2 === 0;
  const items = ["a=1", "b=?7", "c=?5", "c=?5", "d=?3", "b=?7"];
  const s = shop(flat ? [items.slice(0, 4).join("|"), items.slice(4).join("|")] : items);
  const version = () => ({
    flat,
    above: pick(true, false),
    twin: pick(true, false, false),
    padded: pick(true, false),
    scale: pick(1, 1, 100),
    cures: pick("", "b", "c", "bd"),
  });
  let job = version();
  await s.run(job);
  for (let round = 0; round < 5; round++) {
    const act = pick("nothing", "edit", "queue", "redrive", "redrive");
    if (act !== "nothing") s.correct(pick(["text"], ["text", "input"]));
    if (act === "queue" || act === "redrive") await s.redrive();
    if (act === "redrive") await s.run(job);
    await s.rewind();
    await s.run((job = version()));
  }
  s.correct();
  expect(whys(await s.redrive())).toEqual([]);
  await s.run(job);
  const expected = items.map((item) => `${item[0]}${(job.cures.includes(item[0]) ? 9 : item.at(-1)) * job.scale}`);
  for (const name of job.twin ? ["main", "twin"] : ["main"]) expect(s.output(name)).toEqual(expected.toSorted());
});
