// The rules of Spark's globs and hidden files, for every kind of storage.
import { createRequire } from "node:module";
import type picomatch from "picomatch";
import { isNameless } from "./paths.js";

export const GLOB_CHARACTER = /[*?[{]/;

/** `hdfs dfs -put` writes to a name that ends in `._COPYING_`, and renames the file when it is complete. */
export const isHiddenName = (name: string): boolean => /^[._]|\._COPYING_$/.test(name) && !isNameless(name);

export function expandBraces(pattern: string): string[] {
  const braces = /\{([^{}]*,[^{}]*)\}/.exec(pattern);
  if (!braces) return [pattern];
  return braces[1].split(",").flatMap((choice) => expandBraces(pattern.replace(braces[0], () => choice)));
}

/** Compiles a glob for a single path segment. */
export function nameMatcher(glob: string): (name: string) => boolean {
  const matcher = createRequire(import.meta.url)("picomatch") as typeof picomatch;
  // Parentheses are common in file names, and mean nothing in Spark's globs.
  const isMatch = matcher(glob.replace(/[()|]/g, "\\$&"), { nonegate: true, posix: true });
  return (name) => isMatch(name);
}
