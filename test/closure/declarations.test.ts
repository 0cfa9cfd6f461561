// Module-level values that cannot be copied, with real packages, in each form that tools compile a module to.
import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "@jest/globals";
import { transformSync } from "@swc/core";
import { buildSync } from "esbuild";
import ts from "typescript";
import { projectRoot } from "../support/files.js";
import { sweep } from "../support/sweep.js";
import { MODULES } from "./declarations-job.js";
import { project, resultOf, TSX } from "./project.js";

const PACKAGES = ["zod", "pino", "lru-cache", "lodash", "ua-parser-js", "vitest"];
const MAIN = `import { main } from "./job.js"; main();`;
const ESM = `{ "type": "module" }`;
const bin = (path) => join(projectRoot, "node_modules", path);

function projectWith(files) {
  const directory = project(files);
  for (const name of PACKAGES) symlinkSync(bin(name), join(directory, "node_modules", name), "junction");
  return directory;
}

const modules = (ending, compile = (text) => text) =>
  Object.fromEntries(
    Object.entries({ ...MODULES, main: MAIN }).map(([name, text]) => [name + ending, compile(text, name)]),
  );

const bySwc = (text, name) =>
  transformSync(text, {
    filename: `${name}.js`,
    module: { type: "commonjs" },
    jsc: { target: "es2022" },
    sourceMaps: "inline",
  }).code;
const byTsc = (text, name) =>
  ts.transpileModule(text, {
    fileName: `${name}.ts`,
    compilerOptions: { module: "commonjs", target: "es2022", inlineSourceMap: true },
  }).outputText;

const TEST = `import { main } from "./job.js"; test("the job", main, 40000);`;

const TOOLS = {
  "node, as ES modules": () => resultOf(projectWith({ ...modules(".js"), "package.json": ESM }), ["main.js"]),
  "tsx, as ES modules": () => resultOf(projectWith({ ...modules(".ts"), "package.json": ESM }), [TSX, "main.ts"]),
  "tsx, as CommonJS": () => resultOf(projectWith({ ...modules(".ts"), "package.json": "{}" }), [TSX, "main.ts"]),
  "tsc, as CommonJS": () => resultOf(projectWith({ ...modules(".js", byTsc), "package.json": "{}" }), ["main.js"]),
  "swc, as CommonJS": () => resultOf(projectWith({ ...modules(".js", bySwc), "package.json": "{}" }), ["main.js"]),
  "esbuild, as one bundle": () => {
    const cwd = projectWith({ ...modules(".js"), "package.json": ESM });
    const options = { bundle: true, packages: "external", platform: "node", format: "esm", sourcemap: true } as const;
    buildSync({ ...options, absWorkingDir: cwd, entryPoints: ["main.js"], outfile: "bundle.js" });
    return resultOf(cwd, ["bundle.js"]);
  },
  jest: () =>
    resultOf(
      projectWith({
        ...modules(".js"),
        "job.test.js": TEST,
        "package.json": `{ "type": "module", "jest": { "transform": {}, "reporters": [] } }`,
      }),
      [...["--experimental-vm-modules", "--disable-warning=ExperimentalWarning"], bin("jest/bin/jest.js")],
    ),
  vitest: () =>
    resultOf(projectWith({ ...modules(".ts"), "job.test.ts": TEST, "package.json": ESM }), [
      bin("vitest/vitest.mjs"),
      "run",
      "--globals",
    ]),
};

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
  byHelper: changed("byHelper", inJob(43), inJob("4[45]")),
  warmed: changed("warmed", "tools\\.[jt]s:16", inJob(48)),
  lazy: expect.stringMatching(/assigns to the captured variable `lazy`.*perWorker/),
  local: expect.stringMatching(/the captured `local` cannot travel.*top of a module.*perWorker/),
  // The other statement ran only on the driver, and the declaration there and on the one worker.
  ran: ["statement", "cache", "cache"],
  log: [
    { level: 30, app: "shop", msg: "driver" },
    { level: 30, app: "shop", step: "parse", n: 1, msg: "worker" },
  ],
};

describe("a job's module-level values are made again on its worker", () => {
  for (const [index, [tool, run]] of Object.entries(TOOLS).entries()) {
    (index === 0 ? test : sweep)(`under ${tool}`, async () => expect(await run()).toEqual(EXPECTED), 60_000);
  }
});
