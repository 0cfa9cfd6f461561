// Module-level values that cannot be copied, with real packages, in each form that tools compile a module to.
import { describe, expect, test } from "@jest/globals";
import { buildSync } from "esbuild";
import { sweep } from "../support/sweep.js";
import { MODULES } from "./declarations-job.js";
import { resultOf } from "./project.js";
import { projectWith, runnersOf } from "./runners.js";

const changed = (name, declaredAt, changedAt) =>
  expect.stringMatching(
    new RegExp(
      `^map at .*: \`${name}\`, declared at ${declaredAt}, cannot travel .* since ${changedAt} changes it .*perWorker`,
    ),
  );
const inJob = (line) => `job\\.[jt]s:${line}`;

const EXPECTED = {
  imported: [{ id: "a", total: 2, currency: "GBP", address: { city: "Oslo" } }],
  namespace: [true, false],
  kept: [[[1, true]], [[2, true]]],
  logged: ["info"],
  parser: ["Firefox"],
  cycle: [1],
  refined: [
    [false, true],
    [false, false],
  ],
  memoized: [9],
  destructured: [[1, 2]],
  oneObject: [[true, true, 2]],
  inClass: [true, false],
  perWorker: [[1], [3]],
  later: [[0], changed("later", inJob(46), inJob(47))],
  asRecord: expect.stringMatching(/A record: the value cannot travel/),
  server: expect.stringMatching(/the captured `server` cannot travel between threads: it is a server/),
  holder: expect.stringMatching(/the captured `holder.server` cannot travel between threads: it is a server/),
  withContext: expect.stringMatching(/the captured `withContext.sc` cannot travel .* instance of Context/),
  filled: changed("filled", inJob(37), inJob(38)),
  quiet: changed("quiet", inJob(39), inJob(40)),
  inMain: changed("inMain", inJob(46), inJob(53)),
  byHelper: changed("byHelper", inJob(43), inJob("4[45]")),
  warmed: changed("warmed", "tools\\.[jt]s:16", inJob(48)),
  lazy: expect.stringMatching(/assigns to the captured variable `lazy`.*perWorker/),
  local: expect.stringMatching(/the captured `local` cannot travel.*perWorker.*top of a module/),
  // The other statement ran only on the driver, and the declaration there and on the one worker.
  ran: ["statement", "cache", "cache"],
  log: [
    { level: 30, app: "shop", msg: "driver" },
    { level: 30, app: "shop", step: "parse", n: 1, msg: "worker" },
  ],
};

describe("a job's module-level values are made again on its worker", () => {
  for (const [tool, run] of Object.entries(runnersOf(MODULES))) {
    sweep(`under ${tool}`, async () => expect(await run()).toEqual(EXPECTED));
  }
});

const PRELUDE = `
  const sc = new Context({ master: "local[1]", logLevel: "error" });
  const run = (fn) => sc.parallelize([1], 1).map(fn).first().catch((error) => error.message);
  const report = (results) => console.log("RESULT", JSON.stringify(results));`;
const IMPORTS = `
  import fs from "node:fs";
  import { createSecretKey, randomBytes, randomUUID } from "node:crypto";
  import { LRUCache } from "lru-cache";
  import { Context, StreamingContext } from "millrace";
  import pino from "pino";
  import { z } from "zod";`;

const resultOfJob = (job, files = {}, args = []) =>
  resultOf(projectWith({ ...files, "job.mjs": IMPORTS + PRELUDE + job }), ["job.mjs", ...args]);

describe("the consts that a declaration uses, and that no function captures", () => {
  sweep("have the driver's values in the job's own file, also in a stream", async () => {
    const job = `
      const [forJob, forStream] = [randomUUID(), randomUUID()];
      const [JobId, StreamId] = [z.object({ id: z.literal(forJob) }), z.object({ id: z.literal(forStream) })];
      const ids = [await sc.parallelize([1], 1).map(() => JobId.shape.id.value).first()];
      const ssc = new StreamingContext(sc);
      ssc.queueStream([sc.parallelize([1], 1)]).map(() => StreamId.shape.id.value).foreachRDD(async (rdd) => ids.push(...(await rdd.collect())));
      await ssc.runOnce();
      report([ids[0] === forJob, ids[1] === forStream]);`;
    expect(await resultOfJob(job)).toEqual([true, true]);
  });

  sweep("are made again in a finished module, unless that would give another value", async () => {
    const library = `${IMPORTS}
      import data from "./data.json" with { type: "json" };
      const { names } = data, max = Number(process.argv[2]);
      export const Inner = z.object({ name: z.enum(names) }), Name = Inner.strict(), cache = new LRUCache({ max });
      const folder = fs.mkdtempSync("log-");
      export const log = pino(pino.destination(folder + "/log"));
      export const keptFolder = fs.mkdtempSync("log-");
      export const keptLog = pino({ base: { keptFolder } });
      const sizes = [];
      sizes.push(7);
      export const sized = new LRUCache({ max: sizes.length });
      let level = "info";
      level = "warn";
      export const levelled = pino({ level });`;
    const job = `
      import * as lib from "./lib.mjs";
      report([
        await run(() => [lib.Name.safeParse({ name: "b" }).success, lib.cache.max]),
        (await run(() => lib.keptLog.bindings().keptFolder)) === lib.keptFolder,
        await run(() => lib.log.level),
        await run(() => lib.sized.max),
        await run(() => lib.levelled.level),
      ]);`;
    const files = { "lib.mjs": library, "data.json": `{ "names": ["a", "b"] }` };
    expect(await resultOfJob(job, files, ["42"])).toEqual([
      [true, 42],
      true,
      expect.stringMatching(/needs `folder`, declared at lib.mjs:\d+, .* `mkdtempSync` must not be repeated. Export/),
      expect.stringMatching(/`sizes`, declared at lib.mjs:\d+, .* changes it after it is made.* export it/),
      expect.stringMatching(/uses `level`, whose value Node has not kept.*perWorker/),
    ]);
  });
});

describe("other declarations", () => {
  test("may await, hold a promise or a built-in, or give the step's function itself", async () => {
    const job = `
      const Limit = await Promise.resolve(z.object({ n: z.number().max(3) }));
      const ready = Promise.resolve(7);
      const format = new Intl.DateTimeFormat("en-GB", { timeZone: "UTC" });
      const Count = z.object({ n: z.coerce.number() });
      const Text = z.coerce.string();
      report([
        await run(() => Limit.safeParse({ n: 4 }).success),
        await sc.parallelize([1]).mapAsync(() => ready).first(),
        await run(() => format.format(0)),
        await sc.parallelize([{ n: "5" }]).map(Count.parse).first(),
        await run((n) => Text.parse(n)),
      ]);`;
    expect(await resultOfJob(job)).toEqual([false, 7, "01/01/1970", { n: 5 }, "1"]);
  });

  sweep("are made anew when the driver changes what they hold, and only then", async () => {
    const job = `
      const rates = { eur: 1 }, config = { max: 3, batches: 0 };
      const holder = Object.assign(new LRUCache({ max: 1 }), { rates });
      const cache = new LRUCache({ max: config.max, dispose: () => {} });
      const step = () => [holder.rates.eur, cache.set(cache.size, 1).size];
      const change = () => (rates.eur++, config.batches++);
      const before = await run(step);
      change();
      report([before, await run(step)]);`;
    expect(await resultOfJob(job)).toEqual([
      [1, 1],
      [2, 2],
    ]);
  });

  sweep("are refused if a method of the job's own has changed them, and not if it only reads or caches", async () => {
    const job = `
      class Rates {
        #log = pino({ level: "silent" });
        #table = new Map();
        #cache = new Map();
        async load(rows) { this.#fill(rows); return rows.length; }
        #fill(rows) { for (const [name, rate] of rows) this.#table.set(name, rate); }
        async init() { this.#log.info("ready"); }
        rate(name) {
          if (!this.#cache.has(name)) this.#cache.set(name, this.#table.get(name) ?? 1);
          return this.#cache.get(name);
        }
      }
      function makeCounter() {
        let count = 0;
        return { next: () => ++count };
      }
      const used = new Rates(), inArrow = new Rates(), onlyRead = new Rates();
      const counter = makeCounter();
      const loaded = await used.load([["USD", 2]]);
      const refresh = () => inArrow.load([["USD", counter.next()]]);
      await Promise.all([refresh()]);
      await onlyRead.init();
      onlyRead.rate("USD");
      const results = [];
      for (const fn of [() => used.rate("USD"), () => inArrow.rate("USD"), () => counter.next(), () => onlyRead.rate("USD")]) {
        results.push(await run(fn));
      }
      report(results);`;
    const refused = expect.stringMatching(/changes it after it is made.* into a const of its own/);
    expect(await resultOfJob(job)).toEqual([refused, refused, refused, 1]);
  });

  sweep("are refused if a worker's own would not be the same", async () => {
    const job = `
      const file = fs.createWriteStream("a.txt");
      const rewriting = pino(fs.createWriteStream("b.txt"));
      const timer = setTimeout(() => {}, 1e6).unref();
      const controller = new AbortController();
      const shared = new Int32Array(new SharedArrayBuffer(4));
      const key = createSecretKey(randomBytes(8));
      const options = { max: 1 };
      const cache = new LRUCache(options);
      options.max = 2;
      const counted = new LRUCache({ max: 1 });
      const messages = [];
      for (const fn of [() => file, () => rewriting, () => timer, () => controller, () => shared, () => key, () => cache]) {
        messages.push(await run(fn));
      }
      messages.push(await run(() => counted.size));
      counted.set("a", 1);
      messages.push(await run(() => counted.size));
      try {
        sc.broadcast(counted);
      } catch ({ message }) {
        messages.push(message);
      }
      report(messages);`;
    expect(await resultOfJob(job)).toEqual([
      ...[/is a stream/, /replaces its file/, /is a timer/, /AbortController/, /SharedArrayBuffer/, /random key/].map(
        expect.stringMatching,
      ),
      expect.stringMatching(/job.mjs:\d+ changes a variable that it was made from/),
      0,
      expect.stringMatching(/`counted`, .* changes it after it is made/),
      expect.stringMatching(/^broadcast at .* cannot travel/),
    ]);
  });

  sweep("keep a change that a later declaration makes, and are refused for one made through a field", async () => {
    const job = `
      const base = new LRUCache({ max: 2 });
      const filled = base.set("a", 1);
      const shared = pino();
      class Job {
        log = shared;
        silence() { this.log.level = "silent"; }
      }
      new Job().silence();
      report([await run(() => filled.get("a")), await run(() => shared.level)]);`;
    expect(await resultOfJob(job)).toEqual([1, expect.stringMatching(/`shared`.* changes it after it is made/)]);
  });

  sweep("are found in CommonJS as people write it, in its bundle, and in node -e", async () => {
    const files = {
      "schemas.cjs": `const { z } = require("zod"); const Id = z.object({ id: z.coerce.number() }); module.exports = { Id, Other: z.object({}) };`,
      "helpers.cjs": `
        const { LRUCache } = require("lru-cache"), { cache } = require("./cache.cjs");
        const bigger = new LRUCache({ max: cache.max + 2 }), filled = new LRUCache({ max: 1 });
        filled.set("a", 1);
        exports.size = () => bigger.max;
        exports.changed = () => filled.size;`,
      "log.cjs": `const level = "warn"; module.exports = require("pino")({ level });`,
      "cache.cjs": `const { LRUCache } = require("lru-cache"); exports.cache = new LRUCache({ max: 3 });`,
    };
    const job = `
      const { Context } = require("millrace"), { LRUCache } = require("lru-cache");
      const { Id } = require("./schemas.cjs"), schemas = require("./schemas.cjs"), log = require("./log.cjs");
      const cache = require("./cache.cjs").cache, own = new LRUCache({ max: 4 });
      ${PRELUDE}
      const { size, changed } = require("./helpers.cjs");
      gc();
      const all = () => [Id.parse({ id: "1" }), schemas.Other.parse({ a: 1 }), log.level, cache.max, own.max, size()];
      run(all).then(async (results) => report([...results, await run(changed)]));`;
    const cwd = projectWith({ ...files, "job.cjs": job });
    for (const [outfile, minify] of [
      ["bundle.cjs", false],
      ["small.cjs", true],
    ]) {
      const options = { bundle: true, packages: "external", platform: "node" };
      buildSync({ ...options, absWorkingDir: cwd, entryPoints: ["job.cjs"], outfile, minify });
    }
    const refused = expect.stringMatching(/changes it after it is made/);
    for (const args of [["job.cjs"], ["bundle.cjs"], ["small.cjs"], ["-e", job]]) {
      expect(await resultOf(cwd, ["--expose-gc", ...args])).toEqual([{ id: 1 }, {}, "warn", 3, 4, 5, refused]);
    }
  });
});
