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
  const [{ messages }] = await eslint.lintText(process.argv[2], { filePath: process.argv[1] });
  console.log(JSON.stringify(messages));`;

function lint(path: string, lines: string[]) {
  const args = ["--input-type=module", "-e", LINT, path, lines.join("\n")];
  const { stdout, stderr } = spawnSync(process.execPath, args, { cwd: projectRoot, encoding: "utf8" });
  expect(stderr).toBe("");
  return JSON.parse(stdout);
}

test("the lint refuses an import that points up the layers, in every form", () => {
  const messages = lint("src/task/executor.ts", [
    `import "../plan/node.js";`,
    `import "./memory.js";`,
    `import { Context } from "../api/context.js";`,
    `export * from "../backends/engine.js";`,
    `void import("../../sources/durable.js");`,
    `type Late = import("../api/context.js").Context;`,
    `import "millrace";`,
  ]);
  expect(messages.map(({ line, severity }) => [line, severity])).toEqual([3, 4, 5, 6, 7].map((line) => [line, 2]));
  expect(messages[0].message).toMatch(/^src\/task may not import from src\/api/);
});

test("the lint holds a connector to the kit, its own folder and its source's client", () => {
  const messages = lint("sinks/kafka/kafka-sink.ts", [
    `import "../../src/connectors/index.js";`,
    `import "./worker.js";`,
    `import "../../sources/kafka/client/cluster.js";`,
    `import "../../src/backends/driver.js";`,
    `import "../../src/connectors/dataset.js";`,
    `import "../../sources/kafka/records.js";`,
    `import "../console/index.js";`,
  ]);
  expect(messages.map(({ line }) => line)).toEqual([4, 5, 6, 7]);
  expect(messages[0].message).toMatch(/^A connector imports only its own folder and the kit/);
});
