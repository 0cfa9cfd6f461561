// Writes the reports of the public API and its reference, or with --check fails if the build differs from them.
import { spawnSync } from "node:child_process";
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { describeCommands } from "./commands.mjs";
import { describeDeclarations } from "./declarations.mjs";
import { describeReference } from "./reference.mjs";

process.chdir(fileURLToPath(new URL("../..", import.meta.url)));

const REFERENCE = "docs/api";
const isCheck = process.argv.includes("--check");
const REPORTS = { "api/declarations.txt": describeDeclarations(), "api/commands.txt": await describeCommands() };
const pages = await describeReference();

function fail(message) {
  console.error(message);
  process.exitCode = 1;
}

const linesWithAny = REPORTS["api/declarations.txt"]
  .split("\n")
  .filter((line) => /\bany\b/.test(line.replace(/"[^"]*"/g, "")));
if (linesWithAny.length > 0) fail(`The public API must not have \`any\`:\n${linesWithAny.join("\n")}`);

for (const [path, report] of Object.entries(REPORTS)) {
  if (!isCheck) {
    writeFileSync(path, report);
  } else if (readFileSync(path, "utf8") !== report) {
    spawnSync("diff", ["-u", path, "-"], { input: report, stdio: ["pipe", 2, 2] });
    fail(`The build differs from ${path}. If that is meant, and breaks no user, run \`npm run api\` and commit it.`);
  }
}

if (isCheck) {
  const onDisk = existsSync(REFERENCE) ? readdirSync(REFERENCE) : [];
  const stale = [...new Set([...onDisk, ...Object.keys(pages)])].filter(
    (name) => !onDisk.includes(name) || readFileSync(`${REFERENCE}/${name}`, "utf8") !== pages[name],
  );
  if (stale.length > 0) fail(`${REFERENCE} is stale in ${stale.join(", ")}. Run \`npm run api\` and commit it.`);
} else {
  rmSync(REFERENCE, { recursive: true, force: true });
  mkdirSync(REFERENCE);
  for (const [name, text] of Object.entries(pages)) writeFileSync(`${REFERENCE}/${name}`, text);
}
