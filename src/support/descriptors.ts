import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { errorCode } from "./errors.js";
import { lazy } from "./lazy.js";

/** The usual limit, assumed if the actual one cannot be read. */
const DEFAULT_LIMIT = 1024;
/** Linux's default ceiling. It stands for "unlimited", so that a share of the limit is always a number. */
const MAX_LIMIT = 2 ** 20;

function readLimit(): string | undefined {
  if (process.platform === "win32") return "unlimited";
  try {
    if (process.platform !== "linux") return execFileSync("/bin/sh", ["-c", "ulimit -n"], { encoding: "utf8" }).trim();
    return /^Max open files +(\S+)/m.exec(readFileSync("/proc/self/limits", "utf8"))?.[1];
  } catch {
    return undefined;
  }
}

const limit = lazy((): number => {
  const text = readLimit();
  return text === "unlimited" ? MAX_LIMIT : Math.min(MAX_LIMIT, Number(text) || DEFAULT_LIMIT);
});

/** How many files and sockets this process may hold open, in all its threads. Node raises it to the hard limit. */
export function descriptorLimit(): number {
  return limit();
}

/** How many descriptors are open, or `undefined` if that cannot be read. It lists them all, so it is not cheap. */
export function openDescriptorCount(): number | undefined {
  try {
    return readdirSync(process.platform === "linux" ? "/proc/self/fd" : "/dev/fd").length;
  } catch (error) {
    return errorCode(error) === "EMFILE" ? limit() : undefined;
  }
}
