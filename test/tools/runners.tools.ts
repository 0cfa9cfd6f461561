// The same jobs inside jest and vitest, which each load modules in their own way.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "@jest/globals";
import { installProject, runNode, useDatabase } from "./install.js";

const database = useDatabase();
const JEST = ["--experimental-vm-modules", "node_modules/jest/bin/jest.js", "--json"];
const VITEST = ["node_modules/vitest/vitest.mjs", "run", "--reporter=json", "--testTimeout=180000"];

test.each([
  ["jest", JEST, false, 9],
  ["vitest", VITEST, false, 26],
  ["vitest's threads, with Millrace linked", [...VITEST, "--pool=threads"], true, 26],
])("%s", async (_, command, isLinked, testCount) => {
  const project = installProject({ tools: ["jest", "@swc/jest", "vitest"], isLinked });
  const crash = await runNode(project, database.url, [...command, "--outputFile=report.json"]).then(
    () => undefined,
    (error) => error,
  );
  const { testResults, numPassedTests } = JSON.parse(readFileSync(join(project, "report.json"), "utf8"));
  const failures = testResults.flatMap(({ assertionResults }) =>
    assertionResults.flatMap(({ title, failureMessages }) => failureMessages.map((text) => `${title}: ${text}`)),
  );
  expect(failures).toEqual([]);
  expect(crash).toBeUndefined();
  expect(numPassedTests).toBe(testCount);
});
