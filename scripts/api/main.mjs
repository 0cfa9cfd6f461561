// Writes the report of the public API, or with --check fails if the build differs from it.
import { spawnSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { describeCommands } from "./commands.mjs";
import { describeDeclarations } from "./declarations.mjs";

process.chdir(fileURLToPath(new URL("../..", import.meta.url)));

const REPORTS = { "api/declarations.txt": describeDeclarations(), "api/commands.txt": await describeCommands() };

function fail(message) {
  console.error(message);
  process.exitCode = 1;
}

const linesWithAny = REPORTS["api/declarations.txt"]
  .split("\n")
  .filter((line) => /\bany\b/.test(line.replace(/"[^"]*"/g, "")));
if (linesWithAny.length > 0) fail(`The public API must not have \`any\`:\n${linesWithAny.join("\n")}`);

for (const [path, report] of Object.entries(REPORTS)) {
  if (!process.argv.includes("--check")) {
    writeFileSync(path, report);
  } else if (readFileSync(path, "utf8") !== report) {
    spawnSync("diff", ["-u", path, "-"], { input: report, stdio: ["pipe", 2, 2] });
    fail(`The build differs from ${path}. If that is meant, and breaks no user, run \`npm run api\` and commit it.`);
  }
}
