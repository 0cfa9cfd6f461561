import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync } from "node:fs";
import { homedir } from "node:os";
import { dirname, join } from "node:path";

/** A folder of the user's cache, which `fill` fills once. It gets its name last, so that an interrupted fetch is never taken for a whole one. */
export function cachedFolder(name, fill) {
  const target = join(process.env.XDG_CACHE_HOME || join(homedir(), ".cache"), "millrace", name);
  if (existsSync(target)) return target;
  mkdirSync(dirname(target), { recursive: true });
  const staging = mkdtempSync(`${target}.partial-`);
  try {
    fill(staging);
    if (!existsSync(target)) renameSync(staging, target);
  } finally {
    rmSync(staging, { recursive: true, force: true });
  }
  return target;
}
