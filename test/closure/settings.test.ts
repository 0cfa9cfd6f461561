// The warning for a package's setting that only the driver has.
import { expect, test } from "@jest/globals";
import { sweep } from "../support/sweep.js";
import { project, resultOf, TSX } from "./project.js";
import { projectWith, runnersOf } from "./runners.js";

// A line that must cause a warning ends with the words that the warning begins with.
const SETUP = `
  import Decimal from "decimal.js";
  import pg from "pg";
  export { Settings } from "luxon";
  Decimal.set({ rounding: Decimal.ROUND_DOWN }); // Decimal.set(…)
  const { types } = pg;
  types.setTypeParser(20, Number); // types.setTypeParser(…)
  types.setTypeParser(1700, Number);
  export function configure() {
    Decimal.set({ precision: 10 });
  }
  export const neverCalled = () => Decimal.set({ modulo: 3 });`;

const JOB = `
  import Decimal from "decimal.js";
  import _ from "lodash";
  import { DateTime } from "luxon";
  import { Context } from "millrace";
  import pg from "pg";
  import pino from "pino";
  import { z } from "zod";
  import { configure, Settings } from "./setup.js";

  configure();
  Decimal.toExpPos = 30;
  Decimal.toExpNeg = -30; // Decimal.toExpNeg = …
  Settings.defaultZone = "Asia/Tokyo"; // Settings.defaultZone = …
  Object.assign(pg.defaults, { binary: false }); // Object.assign(…)
  z.config({ jitless: true }); // z.config(…)
  pino.stdSerializers.unused = String;
  const Local = Decimal.clone({ precision: 3 });
  Local.set({ rounding: 2 });
  const order = {};
  _.set(order, "id", 1);
  _.extend(order, { total: 2 });
  const Tags = z.set(z.string());
  const app = { use() {} };
  app.use(Tags);
  const pool = new pg.Pool();

  export async function main() {
    _.mixin({ twice: (n) => 2 * n }); // _.mixin(…)
    Settings.defaultLocale = "de";
    const sc = new Context({ master: "local[1]", logLevel: "error" });
    const warnings = [];
    sc.events$.subscribe((event) => event.kind === "warning" && warnings.push(event.message));
    await sc.range(1).map((n) => n + 1).count();
    const withoutPackages = warnings.length;
    sc.onWorkerStart(() => pg.types.setTypeParser(1700, Number));
    const one = sc.range(1);
    await one.map(() => pool.totalCount + Tags.parse(new Set()).size).count();
    sc.onWorkerStart(configure);
    sc.onWorkerStart(() => Decimal.set({ toExpPos: 30 }));
    const precision = await one.map(() => Decimal.precision).first();
    await one.map(() => _.sum([1])).count();
    void (() => one.foreach(() => Decimal.set({ maxE: 9 })));
    for (let turn = 0; turn < 2; turn++) {
      await one.map(() => ((Settings.defaultLocale = "de"), DateTime.now().year)).count();
    }
    await sc.stop();
    process.stdout.write("RESULT " + JSON.stringify({ withoutPackages, precision, warnings }) + "\\n");
  }`;

const markedLines = (name: string, source: string) =>
  source.split("\n").flatMap((line, at) => {
    const words = line.split(" // ")[1];
    return words ? [`\`${words}\` at ${name}:${at + 1}`] : [];
  });

for (const [tool, run] of Object.entries(runnersOf({ job: JOB, setup: SETUP }))) {
  sweep(`each setting that the workers lack gets one warning under ${tool}`, async () => {
    const { withoutPackages, precision, warnings } = await run();
    const marked = [...markedLines("setup", SETUP), ...markedLines("job", JOB)];
    // These two leave no source file, from which to take the name of an import.
    const expected = /^(tsc|swc)/.test(tool) ? marked.map((words) => words.replace(/^`(?!Object)\w+\./, "`")) : marked;
    const places = warnings.map((warning) => warning.replace(/\.[jt]s(:\d+) changes .*/, "$1"));
    expect([withoutPackages, precision, places.sort()]).toEqual([0, 10, expected.sort()]);
  });
}

const jobOf = (body: string) => `
  import Decimal from "decimal.js";
  import { Context } from "millrace";
  Decimal.set({ rounding: 1 });
  export async function main() {
    const sc = new Context({ master: "local[1]", logLevel: "error" });
    const warnings = [];
    sc.events$.subscribe((event) => event.kind === "warning" && warnings.push(event.message));
    ${body}
    console.log("RESULT", JSON.stringify(warnings));
  }`;
const underNode = (sources) => runnersOf(sources)["node, as ES modules"]();

test("a package that reaches the workers only in records is noticed", async () => {
  const job = jobOf("await sc.parallelize([new Decimal(1)]).map((price) => price.div(3).toFixed(2)).count();");
  expect(await underNode({ job })).toEqual([
    "`Decimal.set(…)` at job.js:4 changes decimal.js only on the driver. The workers load their own copy, " +
      "so their results may differ. Do the same in sc.onWorkerStart(() => { … }).",
  ]);
});

sweep("a package that only the function's own import() loads is noticed", async () => {
  const job = jobOf(`await sc.range(1).mapAsync(async () => (await import("decimal.js")).default.rounding).count();`);
  expect(await underNode({ job })).toEqual([expect.stringContaining("`Decimal.set(…)` at job.js:4")]);
});

sweep("a hook's call counts whatever becomes of its result, and a module-level const sees its setting", async () => {
  const job = jobOf(`
    const options = JSON.parse('{ "rounding": 1 }');
    sc.onWorkerStart(function () { return Decimal.set(options); });
    warnings.push(await sc.range(1).map(() => cache.get("rounding")).first());`).concat(`
    import { LRUCache } from "lru-cache";
    const cache = new LRUCache({ max: 1 }).set("rounding", Decimal.rounding);`);
  expect(await underNode({ job })).toEqual([1]);
});

sweep("a hook may repeat a setting by importing a module that makes it", async () => {
  const setup = `import Decimal from "decimal.js"; Decimal.set({ rounding: 1 });`;
  const job = jobOf(`
    await import("./setup.js");
    sc.onWorkerStart(() => import("./setup.js"));
    warnings.push(await sc.range(1).map(() => Decimal.rounding).first());`);
  expect(await underNode({ job, setup })).toEqual([1]);
});

sweep("a setter is noticed with a capital letter, and on a package that only another package loads", async () => {
  const cwd = project({
    "node_modules/builder/package.json": `{ "name": "builder", "peerDependenciesMeta": { "driver": {} } }`,
    "node_modules/builder/index.js": `exports.query = () => require("driver").Types.size;`,
    "node_modules/driver/package.json": `{ "name": "driver" }`,
    "node_modules/driver/index.js": `exports.Types = { size: 0, Set() { this.size++; } };`,
    "job.cjs": `
      const { Context } = require("millrace"), { query } = require("builder"), { Types } = require("driver");
      Types.Set("int8", Number);
      const sc = new Context({ master: "local[1]", logLevel: "error" });
      const warnings = [];
      sc.events$.subscribe((event) => event.kind === "warning" && warnings.push(event.message));
      sc.range(1).map(() => query()).count().then(() => console.log("RESULT", JSON.stringify(warnings)));`,
  });
  expect(await resultOf(cwd, ["job.cjs"])).toEqual([
    expect.stringContaining("`Types.Set(…)` at job.cjs:3 changes driver"),
  ]);
});

const FIXTURES = {
  "node_modules/cli/index.js": `
    class Command {
      #isHidden = true;
      values = {};
      option(name, value) { return this.store(name, value); }
      store(name, value) { this.values[name] = value; return this; }
      describe() { return Object.keys(this.values); }
      opts() { return this.values; }
    }
    Object.assign(exports, { Command, program: new Command(), other: new Command(), version: () => 1 });`,
  "node_modules/words/index.js": `
    const languages = {};
    let calls = 0;
    const keep = (code, labels) => { languages[code] = labels; };
    exports.Scorer = class {
      registerLanguage(code, labels) { keep(code, labels); }
      setName(name) { this.name = name; }
      score() { return Object.keys(languages).length; }
    };
    exports.teach = (code, labels) => keep(code, labels);
    exports.touch = () => { calls = calls + 1; };
    exports.sort = (list) => list.sort();
    exports.defaults = { tags: ["b"], names: new Set() };`,
  "node_modules/words-extra/index.js": `module.exports = Object.assign(require("words"), { extra: 1 });`,
  "node_modules/words/plugin.js": `require("./index.js").plugin = 1;`,
  "node_modules/words/config.js": `process.env.WORDS = "1";`,
  "node_modules/metadata/index.js": `Reflect.metadataOf = () => 1;`,
};

const CLI = `const { Command, program, other, version } = require("cli");`;
const WORDS = `const words = require("words");`;

// Each case has the driver's statements, the step's result, and the start of each warning.
const CASES: Record<string, [setup: string, step: string, warnings: string[]]> = {
  "an exported object that a step uses": [
    `${CLI} program.option("a", 1).option("b", 2); program.store("c", 3); program.describe(); other.option("a", 1);`,
    "program.opts().a",
    ["`program.option(…)` at job.cjs:4 changes an object of cli only on the driver"],
  ],
  "an exported object under another name": [
    `${CLI} const held = { cli: program.option("a", 1).option("b", 2) };`,
    "held.cli.opts().a",
    ["`program.option(…)`"],
  ],
  "an exported object that is read outside the step": [
    `${CLI} program.option("a", 1); const { a } = program.opts();`,
    "a + version()",
    [],
  ],
  "an exported object that a hook sets up": [
    `${CLI} program.option("a", 1); program.store("b", 2); sc.onWorkerStart(() => program.option("a", 1).store("b", 2));`,
    "program.opts().a",
    [],
  ],
  "a chain of calls on an instance that is made again": [
    `${CLI} const own = new Command(); const options = own.option("a", 1).opts();`,
    "own.opts().a",
    ["`own.option(…)`"],
  ],
  "a collection in an import": [
    `${WORDS} words.defaults.tags.push("i"); words.defaults.names.clear(); words.defaults.tags.concat("u").push("a");`,
    "words.sort([])",
    ["`words.defaults.tags.push(…)`", "`words.defaults.names.clear(…)`"],
  ],
  "a package's own variables": [
    `${WORDS} const one = new words.Scorer(); one.registerLanguage("fr", {}); one.setName("a"); words.teach("de", {}); words.touch(1); words.sort([]);`,
    "one.score()",
    ["`one.registerLanguage(…)` at job.cjs:4 changes words only", "`words.teach(…)`"],
  ],
  "imports for their effect": [
    `${WORDS} require("words-extra"); require("words/plugin"); require("words/config"); require("metadata"); require("cli");`,
    "words.sort([])",
    [`The import of "words-extra" at job.cjs:4 runs only on the driver`, `The import of "words/plugin"`],
  ],
  "an import that a hook repeats": [
    `${WORDS} require("words-extra"); sc.onWorkerStart(() => import("words-extra"));`,
    "words.extra.toFixed()",
    [],
  ],
  "a companion that exports its package": [
    `${WORDS} const extra = require("words-extra");`,
    "extra.extra",
    [`The import of "words-extra"`],
  ],
  "a member of a built-in": [`require("metadata");`, "Reflect.metadataOf?.()", [`The import of "metadata"`]],
};

for (const [name, [setup, step, expected]] of Object.entries(CASES)) {
  sweep(`the warnings for ${name}`, async () => {
    const job = `
      const sc = new (require("millrace").Context)({ master: "local[1]", logLevel: "error" }), warnings = [];
      sc.events$.subscribe((event) => event.kind === "warning" && warnings.push(event.message));
      ${setup}
      sc.range(1).map(() => ${step}).count().then(() => console.log("RESULT", JSON.stringify(warnings)));`;
    const warnings = await resultOf(project({ ...FIXTURES, "job.cjs": job }), ["job.cjs"]);
    expect(warnings).toEqual(expected.map((start) => expect.stringContaining(start)));
  });
}

sweep("a setter is noticed though V8 has collected the file that calls its function", async () => {
  const job = jobOf(`
    await new Promise(setImmediate);
    gc();
    Decimal.set({ precision: 5 });
    await sc.range(1).map(() => Decimal.precision).count();`);
  const cwd = projectWith({
    "job.ts": job,
    "main.ts": `import { main } from "./job.js"; main();`,
    "package.json": "{}",
  });
  expect(await resultOf(cwd, [TSX, "--expose-gc", "main.ts"])).toHaveLength(2);
});
