// How a worker's `import()` and `require` find the job's own files. `npm run test:tools` has each tool's turn.
import { rmSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { expect, test } from "@jest/globals";
import { transformSync } from "@swc/core";
import { projectRoot } from "../support/files.js";
import { sweep } from "../support/sweep.js";
import { project, resultOf, TSX } from "./project.js";
import { runnersOf } from "./runners.js";

const RUN = [join(projectRoot, "dist/src/cli/main.js"), "run"];
const TWICE = `enum Scale { Double = 2 }\nexport const twice = (n: number): number => n * Scale.Double;`;

const job = (step: string, header = `import { Context } from "millrace";`) => `${header}
  new Context({ master: "local[1]" }).parallelize([21], 1).mapAsync(${step}).first()
    .then((result) => console.log("RESULT", JSON.stringify(result)));`;

/** tsx adds its own handler to `require.extensions`. */
const HAS_LOADER = `".ts" in (await import("node:module")).createRequire(import.meta.url).extensions`;

test("the loader starts at the first import of the job's own files, and not for a package", async () => {
  const step = `async (n) => {
    await import("modern");
    const before = ${HAS_LOADER};
    return [before, (await import("./twice.js")).twice(n), ${HAS_LOADER}];
  }`;
  const cwd = project({ "job.ts": job(step), "twice.ts": TWICE });
  expect(await resultOf(cwd, [...RUN, "job.ts"])).toEqual([false, 42, true]);
});

sweep("a JavaScript job that loads JavaScript gets no loader", async () => {
  const step = `async () => [(await import("./a.mjs")).default, load("./b"), ${HAS_LOADER}]`;
  const header = `import { Context } from "millrace"; import { createRequire } from "node:module";
    const load = createRequire(import.meta.url);`;
  const cwd = project({ "job.mjs": job(step, header), "a.mjs": "export default 1", "b.js": "module.exports = 2" });
  expect(await resultOf(cwd, ["job.mjs"])).toEqual([1, 2, false]);
});

sweep.each([
  ["millrace run", RUN],
  ["tsx", [TSX]],
])("a CommonJS project under %s", async (_, command) => {
  const step = `async (n: number) => [require("./twice").twice(n), (await import("./twice.js")).twice(n)]`;
  const cwd = project({ "package.json": "{}", "job.ts": job(step), "twice.ts": TWICE });
  expect(await resultOf(cwd, [...command, "job.ts"])).toEqual([42, 42]);
});

sweep("a file that imports Millrace, in a folder where it is not installed", async () => {
  const helper = `import { HashPartitioner } from "millrace"; export const kind: string = await typeof HashPartitioner;`;
  const cwd = project({ "job.ts": job(`async () => (await import("./helper.js")).kind`), "helper.ts": helper });
  rmSync(join(cwd, "node_modules"), { recursive: true });
  expect(await resultOf(cwd, [...RUN, "job.ts"])).toBe("function");
});

sweep("a compiled job loads the files beside it, and not those that its source map names", async () => {
  const source = job(`async () => [(await import("./a.mjs")).default, import.meta.url]`);
  const options = { sourceFileName: "../src/job.ts", sourceMaps: "inline", jsc: { target: "es2022" } } as const;
  const cwd = project({ "dist/job.mjs": transformSync(source, options).code, "dist/a.mjs": "export default 1" });
  expect(await resultOf(cwd, ["dist/job.mjs"])).toEqual([1, pathToFileURL(join(cwd, "dist/job.mjs")).href]);
});

sweep("a missing file is named", async () => {
  const cwd = project({ "job.ts": job(`() => import("./absent.js").catch((error) => error.message)`) });
  expect(await resultOf(cwd, [...RUN, "job.ts"])).toMatch(/Cannot find module '.*absent\.js' imported from .*job\.ts/);
});

sweep.each(["tsc, as CommonJS", "swc, as CommonJS"])("import() works in the output of %s", async (tool) => {
  const job = `
    import { Context } from "millrace";
    export async function main() {
      const add = async (n) => (await import("lodash")).default.add(n, (await import("./two.js")).two);
      console.log("RESULT", JSON.stringify(await new Context({ master: "local[1]" }).parallelize([1]).mapAsync(add).collect()));
    }`;
  expect(await runnersOf({ job, two: "export const two = 2;" })[tool]()).toEqual([3]);
});
