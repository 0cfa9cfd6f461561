// Jest and vitest both run this file. `javascript/` is `jobs/` without its types.
import { readFileSync } from "node:fs";

const { expect, test } = process.env.VITEST ? await import("vitest") : globalThis;
const expected = JSON.parse(readFileSync("checks/expected.json", "utf8"));

const files = ["validation", "database", "money", "classes"].flatMap((name) => [
  [`jobs/${name}.ts`, name],
  [`javascript/${name}.js`, name],
]);
files.push(["loading/job.ts", "loading"]);
// Jest cannot require an ES module, which Millrace is.
if (process.env.VITEST) files.push(["jobs/common.cjs", "common"]);

test.each(files)(
  "%s",
  async (file, name) => {
    const path = `../${file}`;
    const { result } = await import(path);
    expect(await result).toEqual(expected[name]);
  },
  180_000,
);
