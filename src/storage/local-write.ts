import { closeSync, fdatasyncSync, openSync, rmSync, writeSync } from "node:fs";
import { lstat, mkdir, readdir, rename, rm, rmdir, writeFile } from "node:fs/promises";
import { hostname } from "node:os";
import { basename, dirname, join, resolve } from "node:path";
import { errorCode, isOutOfRoom, MillraceError } from "../support/errors.js";
import { syncDirectory } from "./durable.js";
import { systemReason } from "./file-error.js";
import type { PartFile, StagedDirectory } from "./storage.js";

const SUCCESS_MARK = "_SUCCESS";
const ATTEMPT_PREFIX = /^\.attempt-\d+-[a-z0-9]*-/;
const STAGING_NAME = /^(?<pid>\d+)-(?<startedAt>\d+)-[a-z0-9]*@(?<host>.*)$/;

/** With the process id, tells this process from an earlier one: in a container, every run has the same id. */
const STARTED_AT = String(Math.round(performance.timeOrigin));

const randomTag = (): string => Math.random().toString(36).slice(2, 10);
const ignore = (): void => {};
const removeTree = (path: string): Promise<void> => rm(path, { recursive: true, force: true });

function cannotWrite(path: string, cause: unknown): MillraceError {
  const isFull = isOutOfRoom(cause);
  const cure = isFull ? "Free some space, or write to another disk." : "Choose a path where a directory can be made.";
  return new MillraceError(`Cannot write ${path}: ${systemReason(cause)}. ${cure}`, { cause });
}

const exists = (path: string): Promise<boolean> => lstat(path).then(Boolean, () => false);

async function refuseExisting(target: string): Promise<void> {
  if (!(await exists(target))) return;
  throw new MillraceError(
    `The output ${target} already exists, and is never overwritten. Remove it, or choose another.`,
  );
}

export async function makeDurableDirectory(path: string): Promise<void> {
  const firstMade = await mkdir(path, { recursive: true });
  if (firstMade === undefined) return;
  for (let made = path; made.length >= firstMade.length; made = dirname(made)) await syncDirectory(dirname(made));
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

export async function stageLocal(path: string): Promise<StagedDirectory> {
  const target = resolve(path);
  // Every try at one target lies in one hidden sibling. Finding stale ones then needs no listing of the parent, where a
  // stream may have left a million directories.
  const sibling = join(dirname(target), `.${basename(target)}.staging`);
  const stagingPath = join(sibling, `${process.pid}-${STARTED_AT}-${randomTag()}@${hostname()}`);

  // What cannot be removed stays hidden, and must not mask the error that led here.
  async function abort(): Promise<void> {
    await removeTree(stagingPath).catch(ignore);
    await rmdir(sibling).catch(ignore);
  }

  async function orAbort(steps: () => Promise<void>): Promise<void> {
    try {
      await steps();
    } catch (error) {
      await abort();
      throw error instanceof MillraceError ? error : cannotWrite(target, error);
    }
  }

  await refuseExisting(target);
  await orAbort(async () => {
    await makeDurableDirectory(dirname(target));
    await mkdir(stagingPath, { recursive: true });
    for (const name of (await readdir(sibling)).filter(isAbandoned)) await removeTree(join(sibling, name));
  });

  const publish = (parts: readonly string[]): Promise<void> =>
    orAbort(async () => {
      await keepOnly(stagingPath, parts);
      await writeFile(join(stagingPath, SUCCESS_MARK), "");
      await syncDirectory(stagingPath);
      await renameToNew(stagingPath, target);
      await syncDirectory(dirname(target));
      await rmdir(sibling).catch(ignore);
    });

  return { stagingPath, publish, abort };
}

/** Gives the winning attempts their final names, and removes the others. */
async function keepOnly(stagingPath: string, parts: readonly string[]): Promise<void> {
  const finalName = (part: string): string => decodeURIComponent(part.replace(ATTEMPT_PREFIX, ""));
  if (new Set(parts.map(finalName)).size < parts.length) throw new Error("two attempts at one part were published");
  const winners = new Set(parts);
  for (const name of await readdir(stagingPath)) if (!winners.has(name)) await removeTree(join(stagingPath, name));
  const folders = new Set(parts.map((part) => dirname(finalName(part))).filter((folder) => folder !== "."));
  for (const folder of folders) await makeDurableDirectory(join(stagingPath, folder));
  for (const part of parts) await rename(join(stagingPath, part), join(stagingPath, finalName(part)));
  for (const folder of folders) await syncDirectory(join(stagingPath, folder));
}

async function renameToNew(from: string, target: string): Promise<void> {
  // A rename would replace an empty directory. It fails by itself on a rival's output, which is never empty.
  await refuseExisting(target);
  try {
    await rename(from, target);
  } catch (error) {
    await refuseExisting(target);
    throw error;
  }
}

export function isPublishedLocal(path: string): Promise<boolean> {
  return exists(join(path, SUCCESS_MARK));
}

export function createLocalPart(stagingPath: string, name: string, attempt: number): PartFile {
  const attemptName = `.attempt-${attempt}-${randomTag()}-${encodeURIComponent(name)}`;
  const path = join(stagingPath, attemptName);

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
      // The number of a closed file may by now belong to another.
      if (!isOpen) throw new Error(`${path} is closed.`);
      for (let done = 0; done < bytes.length;) done += call(() => writeSync(fd, bytes, done));
      isEmpty &&= bytes.length === 0;
    },
    finish() {
      // An empty file is only a name, which the sync of its directory covers.
      if (!isEmpty) call(() => fdatasyncSync(fd));
      call(close);
      return attemptName;
    },
    abort() {
      try {
        close();
        rmSync(path, { force: true });
      } catch {
        // Publishing drops whatever is left.
      }
    },
  };
}
