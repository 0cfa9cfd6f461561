import { spawnSync } from "node:child_process";
import { expect, test } from "@jest/globals";
import { projectRoot } from "../support/files.js";

// The project's own configuration, less the rules that need the slow type checker.
const LINT = `
  import { ESLint } from "eslint";
  const eslint = new ESLint({
    ruleFilter: ({ ruleId }) => ruleId.startsWith("millrace/"),
    overrideConfig: { languageOptions: { parserOptions: { projectService: false } } },
  });
  const [{ messages }] = await eslint.lintText(process.argv[1], { filePath: "src/task/executor.ts" });
  console.log(JSON.stringify(messages));`;

test("the lint refuses an import that points up the layers, in every form", () => {
  const source = [
    `import "../plan/node.js";`,
    `import "./memory.js";`,
    `import { Context } from "../api/context.js";`,
    `export * from "../backends/engine.js";`,
    `void import("../../sources/durable.js");`,
    `type Late = import("../api/context.js").Context;`,
    `import "millrace";`,
  ].join("\n");
  const { stdout, stderr } = spawnSync(process.execPath, ["--input-type=module", "-e", LINT, source], {
    cwd: projectRoot,
    encoding: "utf8",
  });
  expect(stderr).toBe("");
  const messages = JSON.parse(stdout);
  expect(messages.map(({ line, severity }) => [line, severity])).toEqual([3, 4, 5, 6, 7].map((line) => [line, 2]));
  expect(messages[0].message).toMatch(/^src\/task may not import from src\/api/);
});
