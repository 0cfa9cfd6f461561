import { type BigIntStats, readdirSync, statSync } from "node:fs";
import { join, parse, resolve, sep } from "node:path";
import { errorCode, MillraceError } from "../support/errors.js";
import { systemReason, unreadable } from "./file-error.js";
import { fileIdOf, type FileRange } from "./file-range.js";
import { GLOB_CHARACTER, isHiddenName, nameMatcher, expandBraces } from "./globs.js";
import type { Visibility } from "./storage.js";

const ABSENT_CODES = new Set<string | undefined>(["ENOENT", "ENOTDIR", "ENAMETOOLONG"]);

export function listLocal(pattern: string, isVisible?: Visibility): FileRange[] | undefined {
  const isLiteral = statOf(pattern) !== undefined;
  const matches = isLiteral ? [resolve(pattern)] : expandBraces(pattern).flatMap(expandGlob);
  if (matches.length === 0) return undefined;
  const files = new Map<string, FileRange>();
  for (const path of matches) collect(path, files, [], isVisible);
  return [...files.keys()].sort().map((path) => files.get(path)!);
}

function statOf(path: string): BigIntStats | undefined {
  try {
    return statSync(path, { bigint: true, throwIfNoEntry: false });
  } catch (error) {
    if (ABSENT_CODES.has(errorCode(error))) return undefined;
    throw unreadable(resolve(path), systemReason(error), error);
  }
}

function visibleNames(directory: string, isVisible?: Visibility): string[] {
  try {
    if (isVisible) {
      const entries = readdirSync(directory, { withFileTypes: true });
      return entries.flatMap((entry) =>
        isVisible(join(directory, entry.name), entry.isDirectory()) ? entry.name : [],
      );
    }
    return readdirSync(directory).filter((name) => !isHiddenName(name));
  } catch (error) {
    if (ABSENT_CODES.has(errorCode(error))) return [];
    throw unreadable(directory, systemReason(error), error);
  }
}

const directoryIdOf = (stats: BigIntStats): string => `${stats.dev}:${stats.ino}`;

/** Adds the file, or all files under the directory. `ancestors` stops a link that leads back up the tree. */
function collect(
  path: string,
  files: Map<string, FileRange>,
  ancestors: readonly string[],
  isVisible?: Visibility,
): void {
  const stats = statOf(path);
  if (!stats) throw unreadable(path, "it is a broken link, or was removed just now");
  if (stats.isFile()) {
    const [modifiedMs, changedMs] = [Number(stats.mtimeNs) / 1e6, Number(stats.ctimeNs) / 1e6];
    files.set(path, { path, start: 0, end: Number(stats.size), fileId: fileIdOf(stats), modifiedMs, changedMs });
  } else if (!stats.isDirectory()) {
    throw new MillraceError(`${path} is a pipe, a socket or a device. Save its data to a file, and read that.`);
  } else if (!ancestors.includes(directoryIdOf(stats))) {
    const lineage = [...ancestors, directoryIdOf(stats)];
    for (const name of visibleNames(path, isVisible)) collect(join(path, name), files, lineage, isVisible);
  }
}

/** Expands one segment at a time, because glob libraries silently skip a directory that they cannot read. */
function expandGlob(pattern: string): string[] {
  const absolute = resolve(pattern);
  const { root } = parse(absolute);
  let paths = [root];
  for (const name of absolute.slice(root.length).split(sep)) paths = paths.flatMap((path) => matchName(path, name));
  return paths;
}

function matchName(directory: string, name: string): string[] {
  if (name === "**") return treeOf(directory, []);
  const literal = join(directory, name);
  if (statOf(literal)) return [literal];
  if (!GLOB_CHARACTER.test(name)) return [];
  const isMatch = nameMatcher(name);
  return visibleNames(directory).flatMap((child) => (isMatch(child) ? [join(directory, child)] : []));
}

/** A directory and all its visible subdirectories, at any depth. */
function treeOf(path: string, ancestors: readonly string[]): string[] {
  const stats = statOf(path);
  if (!stats?.isDirectory() || ancestors.includes(directoryIdOf(stats))) return [];
  const lineage = [...ancestors, directoryIdOf(stats)];
  return [path, ...visibleNames(path).flatMap((name) => treeOf(join(path, name), lineage))];
}
