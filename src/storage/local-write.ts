import { closeSync, fdatasyncSync, openSync, rmSync, writeSync } from "node:fs";
import { mkdir, readdir, readFile, rename, rmdir, writeFile } from "node:fs/promises";
import { hostname } from "node:os";
import { basename, dirname, join, resolve } from "node:path";
import { errorCode, isOutOfRoom, MillraceError } from "../support/errors.js";
import { ATTEMPT_PREFIX, attemptName, namedPart, randomTag, SUCCESS_MARKER } from "./attempts.js";
import { makeDurableDirectory, syncDirectory, syncFile } from "./durable.js";
import { systemReason } from "./file-error.js";
import { makeAssembly, removeStaging } from "./local-assembly.js";
import { appendTo, checkTarget, exists, renameToNew, replace, REPLACED_PREFIX } from "./local-commit.js";
import { withoutLinks } from "./real-path.js";
import type { IfExists, NamedPart, PartFile, StagedDirectory } from "./storage.js";

const STAGING_NAME = /^(?<pid>\d+)-(?<startedAt>\d+)-[a-z0-9]*@(?<host>.*)$/;

/** Distinguishes this process from an earlier one with the same process id: in a container, every run has that id. */
const STARTED_AT = String(Math.round(performance.timeOrigin));

const ignore = (): void => {};

function cannotWrite(path: string, cause: unknown): MillraceError {
  const isFull = isOutOfRoom(cause);
  const cure = isFull ? "Free some space, or write to another disk." : "Choose a path where a directory can be made.";
  return new MillraceError(`Cannot write ${path}: ${systemReason(cause)}. ${cure}`, { cause });
}

function isAbandoned(stagingName: string): boolean {
  const owner = STAGING_NAME.exec(stagingName)?.groups;
  if (owner?.host !== hostname()) return false;
  if (Number(owner.pid) === process.pid) return owner.startedAt !== STARTED_AT;
  try {
    process.kill(Number(owner.pid), 0);
    return false;
  } catch (error) {
    return errorCode(error) === "ESRCH";
  }
}

/** Retries, because a concurrent writer that finishes removes the shared parent directory if it is empty. */
async function makeStagingPath(path: string, triesLeft = 3): Promise<void> {
  try {
    await mkdir(path, { recursive: true });
  } catch (error) {
    if (errorCode(error) !== "ENOENT" || triesLeft === 1) throw error;
    await makeStagingPath(path, triesLeft - 1);
  }
}

/**
 * Removes the staging directories of dead processes. If one died in the middle of an overwrite, the old output is
 * restored.
 */
async function cleanUpAbandoned(stagingParent: string, target: string): Promise<void> {
  for (const name of await readdir(stagingParent)) {
    const isOldData = name.startsWith(REPLACED_PREFIX);
    if (!isAbandoned(isOldData ? name.slice(REPLACED_PREFIX.length) : name)) continue;
    if (isOldData && !(await exists(target))) await rename(join(stagingParent, name), target);
    else await removeStaging(join(stagingParent, name));
  }
}

/**
 * All staging directories for one target share one hidden sibling of it. Finding stale ones then needs no listing of
 * the target's parent, where a stream may have left a million directories.
 */
const stagingParentOf = (target: string): string => join(dirname(target), `.${basename(target)}.staging`);

/** Cleans up after dead processes in `parent`, for targets that no later write will clean up. */
export async function cleanUpAbandonedIn(parent: string, isWanted: (target: string) => boolean): Promise<void> {
  for (const name of await readdir(parent).catch(() => [])) {
    const targetName = /^\.(.+)\.staging$/.exec(name)?.[1];
    if (targetName === undefined || !isWanted(join(parent, targetName))) continue;
    await cleanUpAbandoned(join(parent, name), join(parent, targetName)).catch(ignore);
    await rmdir(join(parent, name)).catch(ignore);
  }
}

export async function stageLocal(path: string, ifExists: IfExists = "refuse"): Promise<StagedDirectory> {
  // Resolve symlinks, so that an overwrite or append changes the directory behind a link and keeps the link.
  const target = ifExists === "refuse" ? resolve(path) : withoutLinks(resolve(path));
  const stagingParent = stagingParentOf(target);
  const stagingPath = join(stagingParent, `${process.pid}-${STARTED_AT}-${randomTag()}@${hostname()}`);

  // Cleanup errors are ignored: leftovers stay hidden, and must not mask the original error.
  async function cleanUp(): Promise<void> {
    await removeStaging(stagingPath).catch(ignore);
    await rmdir(stagingParent).catch(ignore);
  }

  async function orAbort(work: () => Promise<void>): Promise<void> {
    try {
      await work();
    } catch (error) {
      await cleanUp();
      throw error instanceof MillraceError ? error : cannotWrite(target, error);
    }
  }

  await checkTarget(target, ifExists);
  await orAbort(async () => {
    await makeDurableDirectory(dirname(target));
    await makeStagingPath(stagingPath);
    await cleanUpAbandoned(stagingParent, target);
  });

  const commit: StagedDirectory["commit"] = (finished, mark = "") =>
    orAbort(async () => {
      const parts = finished.map(namedPart);
      const names = parts.map(({ name }) => name);
      if (new Set(names).size < parts.length) throw new Error("two attempts at one part were published");
      // `PartFile.finish` has synced its attempt files. Only files that another library wrote still need it.
      for (const { from } of parts) if (!ATTEMPT_PREFIX.test(from)) await syncFile(join(stagingPath, from));
      const assembly = makeAssembly(stagingPath, target);
      await fill(assembly.path, stagingPath, parts, mark);
      if (ifExists === "refuse") await renameToNew(assembly.path, target);
      else if (ifExists === "add") await appendTo(assembly.path, target, names, SUCCESS_MARKER);
      else await replace(assembly, target, join(stagingParent, REPLACED_PREFIX + basename(stagingPath)));
      await syncDirectory(dirname(target));
      await cleanUp();
    });

  return { stagingPath, commit, abort: cleanUp };
}

/** Moves the successful attempts into a directory, under their final names. */
async function fill(directory: string, stagingPath: string, parts: readonly NamedPart[], mark: string): Promise<void> {
  const folders = new Set(parts.map(({ name }) => dirname(name)).filter((folder) => folder !== "."));
  for (const folder of folders) await makeDurableDirectory(join(directory, folder));
  for (const { from, name } of parts) await rename(join(stagingPath, from), join(directory, name));
  for (const folder of folders) await syncDirectory(join(directory, folder));
  await writeFile(join(directory, SUCCESS_MARKER), mark, { flush: mark !== "" });
  await syncDirectory(directory);
}

export function successMarkerOfLocal(path: string): Promise<string | undefined> {
  return readFile(join(path, SUCCESS_MARKER), "utf8").catch(() => undefined);
}

export function isCommittedLocal(path: string): Promise<boolean> {
  return exists(join(path, SUCCESS_MARKER));
}

export function createLocalPart(stagingPath: string, name: string, attempt: number): PartFile {
  const path = join(stagingPath, attemptName(name, attempt));

  function call<Result>(systemCall: () => Result): Result {
    try {
      return systemCall();
    } catch (error) {
      throw cannotWrite(join(stagingPath, name), error);
    }
  }

  const fd = call(() => openSync(path, "wx"));
  let isOpen = true;
  let isEmpty = true;

  function close(): void {
    if (!isOpen) return;
    isOpen = false;
    closeSync(fd);
  }

  return {
    write(bytes) {
      // A closed descriptor may have been reused for another file.
      if (!isOpen) throw new Error(`${path} is closed.`);
      for (let done = 0; done < bytes.length;) done += call(() => writeSync(fd, bytes, done));
      isEmpty &&= bytes.length === 0;
    },
    finish() {
      // An empty file has no data to sync, and the sync of its directory persists its name.
      if (!isEmpty) call(() => fdatasyncSync(fd));
      call(close);
      return basename(path);
    },
    abort() {
      try {
        close();
        rmSync(path, { force: true });
      } catch {
        // The commit removes any leftover attempt files.
      }
    },
  };
}
