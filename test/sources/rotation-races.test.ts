// Rotates a log before each of a batch's calls to the file system in turn. Real rotations fall there too, but rarely.
import fs from "node:fs";
import { syncBuiltinESMExports } from "node:module";
import { afterAll, beforeAll, describe, expect } from "@jest/globals";
import { sweep } from "../support/sweep.js";
import { DirectoryDriver, readTexts } from "./directory-driver.js";
import { Logs } from "./logs.js";

const WATCHED = ["openSync", "readSync", "statSync", "fstatSync", "readdirSync", "readlinkSync"];
/** A search for writers reads each descriptor of each process. That is one step here, however busy the machine is. */
const IN_A_PROCESS = /^\/proc\/\d+/;
const originals = Object.fromEntries(WATCHED.map((name) => [name, fs[name]]));
let beforeCall: (() => void) | undefined;
beforeAll(() => {
  for (const name of WATCHED) {
    fs[name] = (target, ...args) => {
      if (!IN_A_PROCESS.test(target)) beforeCall?.();
      return originals[name](target, ...args);
    };
  }
  syncBuiltinESMExports();
  // Only named imports, which are Millrace's, stay watched. Node's `readFileSync` and the like call through `fs`.
  Object.assign(fs, originals);
});
afterAll(() => syncBuiltinESMExports());

interface Trial {
  batch(): Promise<unknown>;
  interrupt(): void;
  /** Reads on to the end, and says what is wrong. */
  faults(): Promise<string[]>;
}

/** Runs a new trial for each call that its batch makes, and interrupts it before that call. */
async function expectNoFaultAtAnyCall(prepare: () => Promise<Trial>) {
  const faults = [];
  let point = 0;
  for (let calls = 1; calls >= point; point++) {
    const trial = await prepare();
    calls = 0;
    beforeCall = () => calls++ === point && trial.interrupt();
    await trial.batch().finally(() => (beforeCall = undefined));
    if (calls <= point) trial.interrupt();
    faults.push(...(await trial.faults()).map((fault) => `before call ${point}: ${fault}`));
  }
  expect(faults).toEqual([]);
  expect(point).toBeGreaterThan(10);
}

async function faultsOf(logs) {
  await logs.run(8);
  await logs.close();
  const [seen, written] = [logs.seen, logs.written].map((lines) =>
    lines
      .map((line) => line.trim())
      .sort()
      .join(),
  );
  const losses = logs.said().filter((text) => /removed|overwritten|truncated|lost/.test(text));
  return seen === written ? losses : [`it read ${seen.slice(0, 200)}`, ...losses];
}

const underWay = (width: number, appends = true) =>
  new Logs({ glob: "app.log" }, { width, banner: "", appends }).underWay();

/** Two such lines pass 64 KiB, above which a log is read in pieces. */
const WIDE = 40_000;

describe.each([
  ["copytruncate", 0, { copy: true }, true],
  ["copytruncate", WIDE, { copy: true }, true],
  ["copytruncate under a writer that does not append", WIDE, { copy: true }, false],
  ["renaming and compressing", 0, { compress: "now" }, true],
])("rotation by %s, with lines of %i bytes", (_, width, way, appends) => {
  sweep.each([
    ["partly read", "silent"],
    ["partly read", "written on"],
    ["unread", "silent"],
    ["unread", "written on"],
  ])("of a log that is %s, and then %s, gives each line once", (before, after) =>
    expectNoFaultAtAnyCall(async () => {
      const logs = await underWay(width, appends);
      if (before === "unread") {
        logs.rotate(way);
        await logs.run(4);
      }
      logs.log();
      function interrupt() {
        logs.rotate(way);
        if (after === "written on") logs.log(6);
      }
      return { batch: () => logs.run(), interrupt, faults: () => faultsOf(logs) };
    }),
  );
});

sweep.allButFirst([0, WIDE])(
  "a truncation some time after the copy gives each line once (lines of %i bytes)",
  (width) =>
    expectNoFaultAtAnyCall(async () => {
      const logs = await underWay(width);
      logs.log();
      fs.copyFileSync(logs.path("app.log"), logs.path("app.log.1"));
      logs.touch("app.log.1");
      function interrupt() {
        logs.write("app.log", "");
        logs.log(6);
      }
      return { batch: () => logs.run(), interrupt, faults: () => faultsOf(logs) };
    }),
);

sweep("a CSV log that is truncated as it is first read passes on its own header", () =>
  expectNoFaultAtAnyCall(async () => {
    const rows = (ids) => ids.map((id) => `${id},${"x".repeat(WIDE)}\n`).join("");
    const landing = new DirectoryDriver({ follow: true }, { cut: "csv" });
    landing.settings.records = (ranges) => readTexts(ranges).map((text, at) => (ranges[at].prefix ?? "") + text);
    landing.write("app.csv", `id,text\n${rows([1, 2])}`);
    await landing.start();
    const texts = [];
    function interrupt() {
      fs.copyFileSync(landing.path("app.csv"), landing.path("app.csv.1"));
      landing.write("app.csv", rows([3, 4, 5]));
      // The file system's clock may not have ticked since the start.
      ["app.csv.1", "app.csv"].forEach((name, at) => fs.utimesSync(landing.path(name), 0, Date.now() / 1000 + 1 + at));
    }
    async function faults() {
      texts.push(...(await landing.batches(8)).flat());
      await landing.close();
      const read = texts
        .map((text) => text.replace(/,x+\n/g, ";"))
        .sort()
        .join(" ");
      return read === "id,text\n1;2; id,text\n3;4;5;" ? [] : [read];
    }
    return { batch: async () => texts.push(...(await landing.batch())), interrupt, faults };
  }),
);
