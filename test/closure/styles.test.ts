// The same job in each way that people write and run JavaScript, each in a process of its own.
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { describe, expect, test } from "@jest/globals";
import { transformSync } from "@swc/core";
import { sweep } from "../support/sweep.js";
import { project, resultOf, TSX } from "./project.js";

const REMOTE = JSON.stringify(fileURLToPath(new URL("./remote.mjs", import.meta.url)));

const HELPERS = `
  const suffix = "!";
  const server = createServer();
  const shout = (word) => word + suffix;
  class Point { constructor(x) { this.x = x; } }`;
const ESM_HELPERS = `import { createServer } from "node:net"; ${HELPERS}; export { server, shout, Point }; export default 42;`;
const CJS_HELPERS = `const { createServer } = require("node:net"); ${HELPERS}; module.exports = { server, shout, Point };`;

const esmImports = (helpers) => `
  import path from "node:path";
  import * as os from "node:os";
  import old, { twice, logged } from "old";
  import settings, * as modern from "modern";
  import answer, * as helpers from "${helpers}";
  import { Point } from "${helpers}";`;
const CJS_IMPORTS = `
  const path = require("node:path"), os = require("node:os"), old = require("old"), modern = require("modern");
  const helpers = require("./helpers.cjs");
  const { twice, logged } = old, { Point } = helpers, settings = modern.default, answer = 42;`;

const job = (imports, own) => `${imports}
  async function main() {
    const { Remote } = await import(${REMOTE});
    const remote = new Remote();
    const token = old.token();
    const addTwo = twice((n) => n + 1);
    class Pixel extends Point { static ORIGIN = new Pixel(0); }
    const [pixel, money] = await remote.run(() => [new Pixel(Pixel.ORIGIN.x + 1), new modern.Money(5)]);
    const fail = () => {
      const inner = () => {

        throw new Error("here");
      };
      inner();
    };
    console.log("RESULT", JSON.stringify({
      builtIns: await remote.run(() => path.basename("a/b") + os.EOL),
      helpers: await remote.run(() => helpers.shout("hi") + answer),
      imported: await remote.run(() => [old.thread() > 0, old.settings.threadId > 0, settings.threadId > 0]),
      unexported: [await remote.run(() => old.isToken(token)), old.isToken(await remote.run(() => old.token()))],
      made: await remote.run(addTwo, 1),
      unsound: await remote.run(logged(Number)).catch((error) => error.message),
      classes: [pixel instanceof Pixel, pixel.x, money instanceof modern.Money],
      dynamic: await remote.run(async () => [(await import("./data.mjs")).value, (await import("modern")).default.threadId > 0]),
      own: await remote.run(${own}),
      frame: await remote.run(fail).catch((error) => error.stack.split("\\n")[1]),
    }));
    await remote.close();
  }
  main();`;

const esmJob = (helpers) => job(esmImports(helpers), `() => path.basename(new URL(import.meta.url).pathname)`);
const cjsJob = job(
  CJS_IMPORTS,
  `() => require("./helpers.cjs").shout(path.basename(path.join(__dirname, __filename))).slice(0, -1)`,
);
const tsJob = `enum Level { Low, High }\ninterface Unused {\n  a: Level;\n}\n${esmJob("./helpers.js")}`.replace(
  "+ answer",
  "+ (answer * Level.High)",
);

function swcToCommonJs(source, filename) {
  const module = { type: "commonjs", ignoreDynamic: true };
  return transformSync(source, { filename, module, jsc: { target: "es2022" }, sourceMaps: "inline" }).code;
}

const ts = (type) => ({ "package.json": JSON.stringify({ type }), "job.ts": tsJob, "helpers.ts": ESM_HELPERS });
const swcJob = job(esmImports("./helpers.cjs"), `() => "source.js"`);

describe.each([
  ["an ES module", ["job.mjs"], "job.mjs", esmJob("./helpers.mjs"), { "helpers.mjs": ESM_HELPERS }],
  ["CommonJS", ["job.cjs"], "job.cjs", cjsJob, { "helpers.cjs": CJS_HELPERS }],
  ["TypeScript as an ES module", [TSX, "job.ts"], "job.ts", tsJob, ts("module")],
  ["TypeScript as CommonJS", [TSX, "job.ts"], "job.ts", tsJob, ts("commonjs")],
  [
    "an ES module compiled to CommonJS",
    ["job.cjs"],
    "source.js",
    swcJob,
    { "job.cjs": swcToCommonJs(swcJob, "source.js"), "helpers.cjs": swcToCommonJs(ESM_HELPERS, "helpers.js") },
  ],
])("a job in %s", (style, args, file, source, files) => {
  sweep.unless(!style.startsWith("TypeScript"))("sends its functions with their imports", async () => {
    const directory = project({ [file]: source, "data.mjs": "export const value = 9;", ...files });
    const line = source.split("\n").findIndex((text) => text.includes('"here"')) + 1;
    expect(await resultOf(directory, args)).toEqual({
      builtIns: "b\n",
      helpers: "hi!42",
      imported: [true, true, true],
      unexported: [true, true],
      made: 3,
      unsound: expect.stringMatching(/old.index\.js, which does not export it.*`calls`/),
      classes: [true, 1, true],
      dynamic: [9, true],
      own: file,
      frame: `    at inner (${join(directory, file)}:${line}:15)`,
    });
  });
});

sweep("a package that is loaded late, or that awaits at its top level, is imported again", async () => {
  const source = `
    import { Remote } from ${REMOTE};
    const remote = new Remote();
    const first = { n: 1 };
    await remote.run(() => first);
    const { thread, Slow } = await import("waiting");
    const { default: old } = await import("old");
    const [a, b, slow] = await remote.run(() => [old.settings.threadId > 0, thread() > 0, new Slow()]);
    console.log("RESULT", JSON.stringify([a, b, slow instanceof Slow]));
    await remote.close();`;
  expect(await resultOf(project({ "job.mjs": source }), ["job.mjs"])).toEqual([true, true, true]);
});

test("node -e sends its variables, its globals and its modules", async () => {
  const source = `
    const { Remote } = require(${REMOTE});
    const a = 1; var b = 2; c = 3;
    function sloppy() { return typeof this; }
    const remote = new Remote();
    remote.run(() => [a + b + c, path.basename("a/b"), require("old").thread() > 0, sloppy()])
      .then((result) => console.log("RESULT", JSON.stringify(result)))
      .finally(() => remote.close());`;
  expect(await resultOf(project({}), ["-e", source])).toEqual([6, "b", true, "object"]);
});

sweep.each([true, false])("a REPL with useGlobal %s sends what earlier lines declared", async (useGlobal) => {
  const lines = [
    "let a = 1; const b = new Set([2]); var c = 3",
    "function sum() { return a + [...b][0] + c }",
    "class Box { constructor(n) { this.n = n } }",
    "const d = await Promise.resolve(4); function late() { return d }; class Late extends Box {}",
    "const { Money } = require('modern')",
    "a = 10",
    "const result = await remote.run(() => [sum(), new Late(late()), path.basename('a/b'), new Money(1), b])",
    "const [total, box, name, money, set] = result",
    "done([total, box instanceof Late, box.n, name, money instanceof Money, set.has(2)])",
  ];
  const source = `
    import { start } from "node:repl";
    import { PassThrough } from "node:stream";
    import { Remote } from ${REMOTE};
    const remote = new Remote();
    const repl = start({ input: new PassThrough(), output: process.stdout, prompt: "", useGlobal: ${useGlobal} });
    Object.assign(repl.context, { remote, done: (result) => console.log("RESULT", JSON.stringify(result)) });
    for (const line of ${JSON.stringify(lines)}) {
      await new Promise((resolve, reject) => repl.eval(line + "\\n", repl.context, "REPL", (error) => (error ? reject(error) : resolve())));
    }
    await remote.close();`;
  expect(await resultOf(project({ "shell.mjs": source }), ["shell.mjs"])).toEqual([15, true, 4, "b", true, true]);
});
