// Runs a job with real packages, in each form that tools compile a module to.
import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { transformSync } from "@swc/core";
import { buildSync } from "esbuild";
import ts from "typescript";
import { projectRoot } from "../support/files.js";
import { project, resultOf, TSX } from "./project.js";

const PACKAGES = ["zod", "pino", "lru-cache", "lodash", "ua-parser-js", "vitest", "decimal.js", "luxon", "pg"];
const MAIN = `import { main } from "./job.js"; main();`;
const ESM = `{ "type": "module" }`;
const bin = (path) => join(projectRoot, "node_modules", path);

export function projectWith(files) {
  const directory = project(files);
  for (const name of PACKAGES) symlinkSync(bin(name), join(directory, "node_modules", name), "junction");
  return directory;
}

const filesOf = (sources, ending, compile = (text) => text) =>
  Object.fromEntries(
    Object.entries({ ...sources, main: MAIN }).map(([name, text]) => [name + ending, compile(text, name)]),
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

const TEST = `import { main } from "./job.js"; test("the job", () => main().catch((error) => process.stderr.write(error.stack)), 140000);`;

/** `sources` are ES modules by name. The one named `job` exports `main`, which prints the result. */
export const runnersOf = (sources: Record<string, string>) => ({
  "node, as ES modules": () => resultOf(projectWith({ ...filesOf(sources, ".js"), "package.json": ESM }), ["main.js"]),
  "tsx, as ES modules": () =>
    resultOf(projectWith({ ...filesOf(sources, ".ts"), "package.json": ESM }), [TSX, "main.ts"]),
  "tsx, as CommonJS": () =>
    resultOf(projectWith({ ...filesOf(sources, ".ts"), "package.json": "{}" }), [TSX, "main.ts"]),
  "tsc, as CommonJS": () =>
    resultOf(projectWith({ ...filesOf(sources, ".js", byTsc), "package.json": "{}" }), ["main.js"]),
  "swc, as CommonJS": () =>
    resultOf(projectWith({ ...filesOf(sources, ".js", bySwc), "package.json": "{}" }), ["main.js"]),
  "esbuild, as one bundle": () => {
    const cwd = projectWith({ ...filesOf(sources, ".js"), "package.json": ESM });
    const options = { bundle: true, packages: "external", platform: "node", format: "esm", sourcemap: true } as const;
    buildSync({ ...options, absWorkingDir: cwd, entryPoints: ["main.js"], outfile: "bundle.js" });
    return resultOf(cwd, ["bundle.js"]);
  },
  jest: () =>
    resultOf(
      projectWith({
        ...filesOf(sources, ".js"),
        "job.test.js": TEST,
        "package.json": `{ "type": "module", "jest": { "transform": {}, "reporters": [] } }`,
      }),
      [...["--experimental-vm-modules", "--disable-warning=ExperimentalWarning"], bin("jest/bin/jest.js")],
    ),
  vitest: () =>
    resultOf(projectWith({ ...filesOf(sources, ".ts"), "job.test.ts": TEST, "package.json": ESM }), [
      bin("vitest/vitest.mjs"),
      "run",
      "--globals",
    ]),
});
