// The last phase of a local commit: moving a complete, hidden output directory to its target path.
import { existsSync, renameSync, rmSync, statSync } from "node:fs";
import { lstat, rename, writeFile } from "node:fs/promises";
import { homedir } from "node:os";
import { dirname, join } from "node:path";
import { MillraceError } from "../support/errors.js";
import { isInside } from "../support/paths.js";
import { cannotAppend, outputExists } from "./attempts.js";
import { makeDurableDirectory, syncDirectory } from "./durable.js";
import type { Assembly } from "./local-assembly.js";
import { withoutLinks } from "./real-path.js";
import type { IfExists } from "./storage.js";

/** During an overwrite, the old output is kept under this prefix, beside the staging directory that replaces it. */
export const REPLACED_PREFIX = "replaced-";
const USUAL_HOME = /^(\/root|(\/home|\/Users|[a-z]:\\Users)([/\\][^/\\]+)?)$/i;

export const exists = (path: string): Promise<boolean> => lstat(path).then(Boolean, () => false);

export async function checkTarget(target: string, ifExists: IfExists): Promise<void> {
  if (!(await exists(target))) return;
  if (ifExists === "replace") return checkSafeToOverwrite(target);
  if (ifExists === "refuse") throw outputExists(target);
  if (!statSync(target, { throwIfNoEntry: false })?.isDirectory()) throw cannotAppend(target);
}

function checkSafeToOverwrite(target: string): void {
  const holds = (path: string): boolean => isInside(withoutLinks(path), target);
  const isHome = holds(homedir()) || USUAL_HOME.test(target);
  if (!isHome && !holds(process.cwd())) return;
  throw new MillraceError(
    `Overwriting ${target} would delete ${isHome ? "a home" : "the working"} directory. ` +
      `Give the output a directory of its own.`,
  );
}

export async function renameToNew(from: string, target: string): Promise<void> {
  // A rename would replace an empty directory, so check first. It does fail on a concurrent writer's output, which is
  // never empty.
  await checkTarget(target, "refuse");
  try {
    await rename(from, target);
  } catch (error) {
    await checkTarget(target, "refuse");
    throw error;
  }
}

/** The renames are synchronous, so that no other code in this process sees the target missing between them. */
export async function replace({ path: from, trashPath }: Assembly, target: string, old: string): Promise<void> {
  if (!existsSync(target)) return renameSync(from, target);
  renameSync(target, old);
  try {
    renameSync(from, target);
  } catch (error) {
    renameSync(old, target);
    throw error;
  }
  try {
    // Move the old output away now, or a recursive glob would match the old parts as well as the new.
    renameSync(old, trashPath);
  } catch {
    // The write has succeeded. The old data stays hidden, and a later process removes it.
  }
}

/** Moves the parts into the target, all of them or none. Their names must not exist there yet. */
export async function appendTo(from: string, target: string, parts: readonly string[], mark: string): Promise<void> {
  try {
    return await renameToNew(from, target);
  } catch (error) {
    if (!(await exists(target))) throw error;
  }
  const folders = new Set([target, ...parts.map((part) => dirname(join(target, part)))]);
  for (const folder of folders) await makeDurableDirectory(folder);
  await writeFile(join(target, mark), "", { flag: "a" });
  const moved: string[] = [];
  try {
    for (const part of parts) {
      renameSync(join(from, part), join(target, part));
      moved.push(join(target, part));
    }
  } catch (error) {
    for (const path of moved) rmSync(path, { force: true });
    throw error;
  }
  for (const folder of folders) await syncDirectory(folder);
}
