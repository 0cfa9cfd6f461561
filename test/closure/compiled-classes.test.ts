// A job that is written as a class, as each compiler leaves it. Older targets lower `#x` to a WeakMap.
import { transformSync as swc } from "@swc/core";
import { describe, expect, test } from "@jest/globals";
import { transformSync as esbuild } from "esbuild";
import ts from "typescript";
import { privateNameOf } from "../../src/closure/lowered-privates.js";
import { sweep } from "../support/sweep.js";
import { project, resultOf, TSX } from "./project.js";

const LIB = `
  import { createServer } from "node:net";
  export const server = createServer();
  export const config = { db: { server } };
  export default { server };`;

const JOB = `
  import { Context } from "millrace";
  import settings, { server as listener, config } from "./my-lib.js";
  import * as lib from "./my-lib.js";
  const made = [];
  class Money {
    static #unit = "EUR";
    #cents;
    #tags = new Set(["new"]);
    constructor(cents) {
      if (!Number.isInteger(cents)) throw new RangeError("Cents must be whole.");
      made.push(cents);
      this.#cents = cents;
    }
    get #euros() { return this.#cents / 100; }
    #format() { return this.#euros + Money.#unit; }
    plus(other) { return new Money(this.#cents + other.#cents); }
    toString() { return this.#format() + [...this.#tags]; }
  }
  class Fee extends Money {
    #cents;
    constructor(cents, extra) { super(cents); this.#cents = extra; }
    toString() { return super.toString() + this.#cents; }
  }
  class Job {
    sc = new Context({ master: "local[2]" });
    factor = 100;
    #offset = 50;
    #count = 0;
    #server = listener;
    #price(n) { return n * this.factor + this.#offset; }
    toMoney = (n) => new Money(this.#price(n));
    async run() {
      const numbers = this.sc.parallelize([1, 2, 1], 2);
      const refusal = (fn) => (async () => numbers.map(fn).count())().catch((error) => /\`.*?\`/.exec(error.message)?.[0] ?? error.message);
      const sums = await numbers.map(this.toMoney).keyBy(() => 0).reduceByKey((a, b) => a.plus(b)).values().collect();
      const counts = await numbers.map((n) => [new Fee(this.#offset, n), 1]).reduceByKey((a, b) => a + b).collect();
      const fees = this.sc.parallelize([new Fee(100, 7)]).cache();
      const [fee] = await fees.collect();
      let total = 0;
      console.log("RESULT", JSON.stringify({
        sum: [sums[0] instanceof Money, String(sums[0])],
        counts: counts.map(String).sort(),
        fee: [fee instanceof Fee, String(fee), await fees.map(String).first()],
        made,
        names: [
          await refusal(() => listener.address()),
          await refusal(() => config.db),
          await refusal(() => settings.server),
          await refusal(() => lib.config.db),
          await refusal(() => this.#server),
          await refusal(() => this.sc),
          await refusal(() => this.#count++),
          await refusal(() => total++),
        ],
      }));
      await this.sc.stop();
    }
  }
  new Job().run();`;

const withTypeScript = (target) => (source, fileName) =>
  ts.transpileModule(source, {
    fileName,
    compilerOptions: {
      target,
      module: ts.ModuleKind.CommonJS,
      esModuleInterop: true,
      inlineSourceMap: true,
      inlineSources: true,
    },
  }).outputText;
const withEsbuild = (target) => (source, sourcefile) =>
  esbuild(source, { loader: "ts", target, format: "cjs", sourcemap: "inline", sourcefile }).code;
const withSwc = (target) => (source, filename) =>
  swc(source, {
    filename,
    sourceMaps: "inline",
    jsc: { target, parser: { syntax: "typescript" } },
    module: { type: "commonjs" },
  }).code;

const EXPECTED = {
  sum: [true, "5.5EURnew"],
  counts: ["0.5EURnew1,2", "0.5EURnew2,1"],
  fee: [true, "1EURnew7", "1EURnew7"],
  made: [100],
  names: [
    "listener",
    "config.db.server",
    "settings.server",
    "lib.config.db.server",
    "this.#server",
    "this.sc",
    "this.#count",
    "total",
  ].map((name) => `\`${name}\``),
};

describe("a job in a class works, and its errors have the names in its source", () => {
  sweep.each([
    ["TypeScript for ES2022", withTypeScript(ts.ScriptTarget.ES2022)],
    ["TypeScript for ES2020", withTypeScript(ts.ScriptTarget.ES2020)],
    ["esbuild for ES2022", withEsbuild("es2022")],
    ["esbuild for ES2020", withEsbuild("es2020")],
    ["swc for ES2022", withSwc("es2022")],
    ["swc for ES2018", withSwc("es2018")],
  ])("compiled by %s", async (_, compile) => {
    const files = { "job.js": compile(JOB, "job.ts"), "my-lib.js": compile(LIB, "my-lib.ts") };
    expect(await resultOf(project(files), ["job.js"])).toEqual(EXPECTED);
  });

  sweep.each(["module", "commonjs"])("under tsx, as %s", async (type) => {
    const files = { "package.json": JSON.stringify({ type }), "job.ts": JOB, "my-lib.ts": LIB };
    expect(await resultOf(project(files), [TSX, "job.ts"])).toEqual(EXPECTED);
  });
});

test.each([
  ["_count", "#count"],
  ["_Counter_count", "#count"],
  ["add_fn", "#add"],
  ["_get_total", "#total"],
])("a compiler's %s is called %s", (variable, name) => {
  expect(privateNameOf(variable)).toBe(name);
});
