import { join } from "node:path";
import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { expect, test } from "@jest/globals";
import { projectRoot } from "../support/files.js";
import { sweep } from "../support/sweep.js";

const FLAGS =
  "--ignoreConfig --noEmit --strict --module nodenext --target es2023 --lib es2023 --types node --skipDefaultLibCheck --listFiles";

function compileWith(compilerPackage: string) {
  const compiler = join(projectRoot, "node_modules", compilerPackage, "bin/tsc");
  const { stdout, stderr } = spawnSync(process.execPath, [compiler, ...FLAGS.split(" "), "test/types/fixture.mts"], {
    cwd: projectRoot,
    encoding: "utf8",
  });
  const lines = (stdout + stderr).trim().split(/\r?\n/);
  const files = lines.filter((line) => /^\S+\.[cm]?ts$/.test(line) || line.endsWith(".d.ts"));
  return { files, problems: lines.filter((line) => !files.includes(line)) };
}

const { files, problems } = compileWith("typescript-native");

sweep("the fixture and the package's declarations compile under TypeScript 6 too", () => {
  const older = compileWith("typescript");
  expect(older.problems).toEqual([]);
  expect(older.files).toContainEqual(expect.stringMatching(/fixture\.mts$/));
});

test("the fixture and the package's declarations compile, with skipLibCheck off", () => {
  expect(problems).toEqual([]);
});

test("the declarations do not load those of Kafka's client", () => {
  expect(files.filter((path) => path.includes("@platformatic"))).toEqual([]);
});

test("the declarations hold no `any`", () => {
  const declarations = files.filter((path) => path.includes("/dist/") && !path.includes("/node_modules/"));
  const codeOf = (path: string) => readFileSync(path, "utf8").replace(/\/\*.*?\*\/|\/\/[^\n]*|"[^"\n]*"/gs, "");
  expect(declarations).toContainEqual(expect.stringMatching(/rdd\/pairs\.d\.ts$/));
  expect(declarations.filter((path) => /\bany\b/.test(codeOf(path)))).toEqual([]);
});
