// Installs and compiles whatever is out of date, so that `npm start`, `npm test` and `npm pack` work in a fresh clone.
import { spawnSync } from "node:child_process";
import { chmodSync, existsSync, readdirSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

process.chdir(fileURLToPath(new URL("..", import.meta.url)));

const SOURCE_FOLDERS = ["src", "sources", "sinks", "examples"];
const BUILD_STAMP = "dist/.built";
/** The last file that build-wasm.mjs writes, and what it reads. */
const WASM_STAMP = "dist/src/sql/direct/kernel.wasm";
const WASM_INPUT = /\.wat$|direct[\\/](?:kernel[\\/]|protocol\.ts)|build-wasm|package-lock/;
const COMMAND = "dist/src/cli/main.js";

const modifiedAt = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;
const treeOf = (folder) =>
  existsSync(folder) ? [folder, ...readdirSync(folder, { recursive: true }).map((name) => join(folder, name))] : [];

function run(command, args, options) {
  // Standard output belongs to the job that runs after the build.
  const { status } = spawnSync(command, args, { stdio: ["ignore", 2, 2], ...options });
  if (status !== 0) process.exit(status ?? 1);
}

function install() {
  const installedAt = modifiedAt("node_modules/.package-lock.json");
  if (existsSync("node_modules/typescript-native") && installedAt >= modifiedAt("package-lock.json")) return;
  // This file is the `prepare` script, which `npm ci` would run again. An outer npm also hands down its own flags.
  const flags = ["--include=dev", "--ignore-scripts", "--no-dry-run", "--no-global", "--no-audit", "--no-fund"];
  run("npm", ["ci", ...flags], {
    shell: process.platform === "win32",
  });
}

function removeOutputOfDeletedSources() {
  for (const output of treeOf("dist")) {
    const source = /^dist[\\/](.*)\.(?:js|d\.ts)$/.exec(output)?.[1];
    if (source !== undefined && !existsSync(`${source}.ts`)) rmSync(output);
  }
}

function compile() {
  const builtAt = modifiedAt(BUILD_STAMP);
  const inputs = ["tsconfig.json", "package-lock.json", "scripts/build-wasm.mjs", ...SOURCE_FOLDERS.flatMap(treeOf)];
  if (inputs.every((input) => modifiedAt(input) < builtAt)) return;
  removeOutputOfDeletedSources();
  // The native compiler takes a seventh of the time. TypeScript 6 stays for the tools that need its JavaScript API.
  run(process.execPath, ["node_modules/typescript-native/bin/tsc"]);
  if (inputs.some((input) => WASM_INPUT.test(input) && modifiedAt(input) >= modifiedAt(WASM_STAMP))) {
    run(process.execPath, ["scripts/build-wasm.mjs"]);
  }
  run(process.execPath, ["scripts/build-console.mjs"]);
  if (existsSync(COMMAND)) chmodSync(COMMAND, 0o755);
  writeFileSync(BUILD_STAMP, "");
}

install();
compile();
