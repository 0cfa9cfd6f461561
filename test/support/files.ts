import { existsSync, mkdtempSync, readdirSync, readFileSync, realpathSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { afterAll, describe } from "@jest/globals";

export const projectRoot = fileURLToPath(new URL("../..", import.meta.url));

const made: string[] = [];
afterAll(() => made.forEach((directory) => rmSync(directory, { recursive: true, force: true })));

/** An empty directory that is removed when the test file ends. */
export function tempDir() {
  const directory = realpathSync(mkdtempSync(join(tmpdir(), "millrace-test-")));
  made.push(directory);
  return directory;
}

/** The lines of every part file in an output directory. */
export function outputLines(directory: string) {
  return readdirSync(directory)
    .filter((name) => name.startsWith("part-"))
    .sort()
    .flatMap((name) => readFileSync(join(directory, name), "utf8").split("\n").slice(0, -1));
}

export const sharedData = (...path: string[]) => join(projectRoot, "../shared/data", ...path);

/** A suite that reads the public test files. It is skipped where they are absent, except in CI. */
export function describeWithSharedData(name: string, suite: () => void) {
  if (existsSync(sharedData()) || process.env.CI) return describe(name, suite);
  process.stderr.write(`Skipping "${name}": there is no ../shared/data.\n`);
  return describe.skip(name, suite);
}
