// Jobs that use popular packages, under each tool that people run them with.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "@jest/globals";
import { projectRoot } from "../support/files.js";
import { run } from "../support/programs.js";
import { expectOutputOf, installProject, JOBS, MILLRACE_RUN, runNode, useDatabase } from "./install.js";

const database = useDatabase();
const project = installProject({ tools: ["tsx", "esbuild"] });
const node = (...args: string[]) => runNode(project, database.url, args);

/** What pino writes on the workers. */
const LOGGED = { validation: ["bad payment", "click", "click"], common: ["order", "order", "order", "order"] };

async function check(job: string, ...args: string[]) {
  const stdout = await node(...args);
  expectOutputOf(job, stdout);
  expect((stdout.match(/^\{"level.*/gm) ?? []).map((line) => JSON.parse(line).msg).sort()).toEqual(LOGGED[job] ?? []);
}

describe.each([
  ["node", [], "javascript/%.js"],
  ["millrace run", MILLRACE_RUN, "jobs/%.ts"],
])("%s", (_, command, pattern) => {
  test.each(JOBS)("%s", (job) => check(job, ...command, pattern.replace("%", job)));
  test("a CommonJS job", () => check("common", ...command, "jobs/common.cjs"));
});

test.each([
  ["millrace run", MILLRACE_RUN],
  ["tsx", ["node_modules/tsx/dist/cli.mjs"]],
  ["node --import tsx", ["--import", "tsx"]],
])("a worker loads the job's TypeScript under %s", (_, command) => check("loading", ...command, "loading/job.ts"));

describe("the manual's bundle", () => {
  const manual = readFileSync(join(projectRoot, "docs/deploying.md"), "utf8");
  const flags = /^npx esbuild src\/job\.ts (.*)/m.exec(manual)![1].split(" ");
  const bundle = (job: string, ...others: string[]) =>
    run(project, ["node_modules/esbuild/bin/esbuild", `jobs/${job}.ts`, ...others]);

  test.each(JOBS)("%s", async (job) => {
    await bundle(job, ...flags);
    await check(job, "dist/job.mjs");
  });

  test.each(["validation", "classes"])("%s, minified", async (job) => {
    await bundle(job, ...flags, "--minify", "--keep-names");
    await check(job, "dist/job.mjs");
  });

  test.each([
    ["a source map", ["--sourcemap", "--minify"]],
    ["esbuild's comments", []],
  ])("a bundled package that steps use is named, by %s", async (_, others) => {
    const external = ["millrace", "pino"].map((name) => `--external:${name}`);
    const kept = flags.filter((flag) => !/^--(packages|sourcemap)/.test(flag));
    await bundle("validation", ...kept, ...external, ...others);
    await expect(node("dist/job.mjs")).rejects.toThrow(/belongs to zod, which was bundled.*--external:zod/);
  });

  test("a minified package with no source map is suspected", async () => {
    const kept = flags.filter((flag) => !/^--(packages|sourcemap)/.test(flag));
    await bundle("validation", ...kept, "--external:millrace", "--external:pino", "--minify");
    await expect(node("dist/job.mjs")).rejects.toThrow(/seems to belong to a package.*--packages=external/);
  });

  test("a bundle that holds Millrace says how to leave it out", async () => {
    const others = flags.filter((flag) => flag !== "--packages=external");
    await bundle("classes", ...others, "--external:*.node");
    await expect(node("dist/job.mjs")).rejects.toThrow(/Millrace was bundled into .*job\.mjs.*--packages=external/);
  });
});
