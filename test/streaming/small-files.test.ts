import { appendFileSync, mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { expect, test } from "@jest/globals";
import fc from "fast-check";
import { OpenFile } from "../../sources/directory/open-file.js";
import { sharedContext, upTo } from "../engine/harness.js";
import { tempDir } from "../support/files.js";
import { sweep } from "../support/sweep.js";
import { crashAfter, gather, recordsOf, sc, virtualStream } from "./support.js";

const plain = sharedContext({ optimize: false });
const COUNT = 300;

function landingWith(contents: (string | Uint8Array)[]) {
  const landing = join(tempDir(), "landing");
  mkdirSync(landing);
  for (const [index, content] of contents.entries()) writeFileSync(join(landing, `f${index}`), content);
  return landing;
}

/** Reads what is in a directory. `onChecksums` is called as the workers are about to checksum it. */
async function readOnce(context, landing, { method = "textFileStream", onChecksums = () => {}, ...options } = {}) {
  const { checkpoint = tempDir(), reading, ...rest } = options;
  const { ssc } = virtualStream({ context, checkpoint, deadLetters: tempDir(), ...rest });
  const batches = gather(ssc[method](landing, { settle: 0, ...reading }));
  const subscription = context.events$.subscribe(
    (event) => event.kind === "jobStarted" && event.action.startsWith("checksums") && onChecksums(),
  );
  const { use } = OpenFile;
  let openedByDriver = 0;
  OpenFile.use = (path, action) => (openedByDriver++, use(path, action));
  try {
    await ssc.runOnce();
  } finally {
    OpenFile.use = use;
    subscription.unsubscribe();
  }
  const rows = readFileSync(join(checkpoint, "journal"), "utf8").match(/\[\d+,"f\d+",.*?(?:\]|null)(?:,"\w+")?\]/g);
  return { batches, rows, openedByDriver };
}

const ENCODINGS = [
  (text) => Buffer.from(text),
  (text) => Buffer.from(`\uFEFF${text}`),
  (text) => Buffer.from(`\uFEFF${text}`, "utf16le"),
  (text) => Buffer.from(text, "latin1"),
  (text) => gzipSync(text),
];
const LINES = {
  textFileStream: ["a b", "é 日本", "", "x".repeat(4095), "y".repeat(9000)],
  csvFileStream: ["a,b", "é,2", '"two\nlines",3', '"unclosed,4', "z".repeat(1500)],
  jsonFileStream: ['{"a":1}', '{"é":[\n2]}', '[{"a":3}]', '{"cut":', `{"a":"${"z".repeat(1500)}"}`],
};

sweep.allButFirst(Object.keys(LINES).map((method) => [method]))(
  "%s plans the same ranges when workers checksum the files",
  async (method) => {
    const file = fc
      .tuple(
        fc.array(fc.constantFrom(...LINES[method]), { minLength: 1, maxLength: 4 }),
        fc.constantFrom("\n", "\r\n", "\r"),
        fc.boolean(),
        fc.constantFrom(...ENCODINGS),
      )
      .map(([lines, end, isEnded, encode]) => encode(lines.join(end) + (isEnded ? end : "")));
    const landing = landingWith(fc.sample(file, { seed: 17, numRuns: COUNT + 50 }));
    const [fast, slow] = [await readOnce(sc, landing, { method }), await readOnce(plain, landing, { method })];
    expect(fast.batches).toEqual(slow.batches);
    expect(fast.rows).toEqual(slow.rows);
    expect(fast.rows.length).toBeGreaterThan(COUNT);
    expect(fast.openedByDriver).toBeLessThan(slow.openedByDriver / 5);
  },
);

const numbered = () => upTo(COUNT).map((n) => `line ${n}\n`);
const linesFrom = (first: number) => upTo(COUNT - first).map((n) => `line ${first + n}`);

function change(landing) {
  appendFileSync(join(landing, "f0"), "appended\n");
  writeFileSync(join(landing, "f1"), "rewritten, and longer\n");
  writeFileSync(join(landing, "..", "other"), "new  2\n");
  renameSync(join(landing, "..", "other"), join(landing, "f2"));
  rmSync(join(landing, "f3"));
}
const CHANGED = ["line 0", "appended", "rewritten, and longer", "new  2", ...linesFrom(4)].sort();

/** The records of two runs, since a run may leave a file that has just changed to the next. */
async function readTwice(landing, options) {
  const runs = [await readOnce(sc, landing, options), await readOnce(sc, landing, { checkpoint: options.checkpoint })];
  return runs.flatMap(({ batches }) => recordsOf(batches)).sort();
}

sweep("files that change before the workers reach them are read once", async () => {
  const landing = landingWith(numbered());
  expect(await readTwice(landing, { checkpoint: tempDir(), onChecksums: () => change(landing) })).toEqual(CHANGED);
});

test("after a crash, the workers' checksums tell a file that grew from one that was rewritten", async () => {
  const [landing, checkpoint] = [landingWith(numbered()), tempDir()];
  let jobs = 0;
  const crashing = readOnce(sc, landing, { checkpoint, onChecksums: () => jobs++, ...crashAfter("planned") });
  await expect(crashing).rejects.toThrow("crash");
  change(landing);
  expect([jobs, await readTwice(landing, { checkpoint })]).toEqual([1, CHANGED]);
});

sweep("a cancelled checksum job leaves the files to the driver", async () => {
  const { batches, openedByDriver } = await readOnce(sc, landingWith(numbered()), {
    onChecksums: () => sc.cancelAllJobs(),
  });
  expect([recordsOf(batches).sort(), openedByDriver]).toEqual([linesFrom(0).sort(), COUNT]);
});

sweep("the workers checksum only what a batch takes", async () => {
  const reading = { maxFilesPerBatch: 280 };
  const { batches, openedByDriver } = await readOnce(sc, landingWith(numbered()), { reading });
  expect([batches.map(([, lines]) => lines.length), openedByDriver]).toEqual([[280, 20], 20]);
});
