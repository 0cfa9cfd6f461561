// Runs a command with another version of Node first on the PATH: `node scripts/with-node.mjs 24.24.0 npm test`.
// That Node comes from its binary package on npm, and is kept in the user's cache.
import { spawnSync } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync } from "node:fs";
import { homedir } from "node:os";
import { delimiter, dirname, join } from "node:path";

const [version, command, ...args] = process.argv.slice(2);
const isAppleSilicon = process.platform === "darwin" && process.arch === "arm64";
const name = `node-${isAppleSilicon ? "bin-" : ""}${process.platform}-${process.arch}`;
const cache = join(process.env.XDG_CACHE_HOME || join(homedir(), ".cache"), "millrace", `${name}-${version}`);
const bin = join(cache, "node_modules", name, "bin");

function fail(message) {
  console.error(message);
  process.exit(1);
}

if (!existsSync(cache)) {
  console.error(`Installing Node ${version} into ${cache}`);
  mkdirSync(dirname(cache), { recursive: true });
  // The folder gets its name last, so that an interrupted install is never taken for a whole one.
  const staging = mkdtempSync(`${cache}.partial-`);
  const install = ["install", "--prefix", staging, "--ignore-scripts", "--no-audit", "--no-fund", `${name}@${version}`];
  const { status } = spawnSync("npm", install, { stdio: ["ignore", 2, 2] });
  if (status === 0 && !existsSync(cache)) renameSync(staging, cache);
  rmSync(staging, { recursive: true, force: true });
  if (status !== 0) fail(`npm could not install ${name}@${version}. See its message above.`);
}

const env = { ...process.env, PATH: bin + delimiter + process.env.PATH };
const found = spawnSync("node", ["--version"], { env, encoding: "utf8" }).stdout?.trim();
if (found !== `v${version}`) fail(`The Node in ${bin} does not run. Remove ${cache}, and try again.`);
process.exitCode = spawnSync(command, args, { env, stdio: "inherit" }).status ?? 1;
