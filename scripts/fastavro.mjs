// Sets up Python's fastavro, the independent reader and writer in `npm run test:avro`. It prints the folder to put on
// PYTHONPATH.
import { spawnSync } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync } from "node:fs";
import { homedir } from "node:os";
import { dirname, join } from "node:path";

/** fastavro takes snappy from cramjam, and zstandard from Python 3.14 or its backport. */
const PACKAGES = ["fastavro==1.14.0", "cramjam==2.15.0", "backports.zstd==1.9.0; python_version < '3.14'"];
const python = process.env.PYTHON ?? "python3";

function fail(message) {
  console.error(message);
  process.exit(1);
}

// The packages are compiled, so each version of Python has its own copy.
const probe = spawnSync(python, ["-c", "import sys; print(sys.implementation.cache_tag)"], { encoding: "utf8" });
if (probe.status !== 0) fail(`${python} does not run. Install Python 3.11 or later, or set PYTHON to it.`);
const versions = PACKAGES.map((name) => /==([\d.]+)/.exec(name)[1]).join("-");
const cache = process.env.XDG_CACHE_HOME || join(homedir(), ".cache");
const target = join(cache, "millrace", `fastavro-${versions}-${probe.stdout.trim()}`);

if (!existsSync(target)) {
  console.error(`Installing fastavro into ${target}`);
  mkdirSync(dirname(target), { recursive: true });
  // The folder gets its name last, so that an interrupted install is never taken for a whole one.
  const staging = mkdtempSync(`${target}.partial-`);
  const args = ["-m", "pip", "install", "--quiet", "--no-cache-dir", "--target", staging, ...PACKAGES];
  const { status } = spawnSync(python, args, { stdio: ["ignore", 2, 2] });
  if (status === 0 && !existsSync(target)) renameSync(staging, target);
  rmSync(staging, { recursive: true, force: true });
  if (status !== 0) fail("pip could not install fastavro. See its message above.");
}
console.log(target);
