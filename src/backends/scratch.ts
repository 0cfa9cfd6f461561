import { createHash, randomBytes } from "node:crypto";
import { existsSync, readdirSync, readlinkSync, rmSync } from "node:fs";
import { hostname, tmpdir } from "node:os";
import { basename, dirname, join, resolve } from "node:path";
import { isMainThread } from "node:worker_threads";
import { errorCode } from "../support/errors.js";
import { lazy } from "../support/lazy.js";

const inUse = new Set<string>();
const unshared = new Set<string>();
const STARTED_AT_MS = Math.round(performance.timeOrigin);

/** The folder may be shared between machines or containers, so the prefix identifies where a process id is valid. */
const namePrefix = lazy(() => {
  const container = existsSync("/proc/self/ns/pid") ? readlinkSync("/proc/self/ns/pid") : "";
  return `millrace-${createHash("sha256").update(hostname()).update(container).digest("hex").slice(0, 8)}-`;
});

const removeAtExit = lazy(() => process.once("exit", () => inUse.forEach(removeQuietly)));

function removeQuietly(path: string): void {
  try {
    rmSync(path, { recursive: true, force: true });
  } catch {
    // It is another user's, or the disk is failing. Neither should fail a job whose results are right.
  }
}

function namesIn(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch {
    return [];
  }
}

export function removeFilesOf(prefix: string): void {
  const folder = dirname(prefix);
  for (const name of namesIn(folder)) if (name.startsWith(basename(prefix))) removeQuietly(join(folder, name));
}

function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return errorCode(error) !== "ESRCH";
  }
}

/**
 * `owner` starts with a process id and a start time. The time is needed because a container may reuse one id in every
 * run.
 */
function isAbandoned(owner: string): boolean {
  const [pid, startedAtMs] = owner.split("-").map(Number);
  return pid === process.pid ? isMainThread && startedAtMs < STARTED_AT_MS : !isRunning(pid);
}

/** Whether a file is one of this process's temporary files, which no other machine can be expected to see. */
export const isUnshared = (path: string): boolean => unshared.has(dirname(path));

/** A Context's temporary folder for shuffles and spills, like Spark's DiskBlockManager. The first writer creates it. */
export class Scratch {
  readonly path: string;

  /** Also removes the folders of runs that were killed. */
  constructor(parent = tmpdir()) {
    this.path = resolve(parent, `${namePrefix()}${process.pid}-${STARTED_AT_MS}-${randomBytes(8).toString("hex")}`);
    for (const name of namesIn(parent)) {
      if (!name.startsWith(namePrefix())) continue;
      if (isAbandoned(name.slice(namePrefix().length))) removeQuietly(join(parent, name));
    }
    inUse.add(this.path);
    if (parent === tmpdir()) unshared.add(this.path);
    removeAtExit();
  }

  /** The path prefix for one owner's files. */
  prefixFor(owner: string): string {
    return join(this.path, `${owner}-`);
  }

  removeFile(path: string): void {
    removeQuietly(path);
  }

  removeFilesOf(prefix: string): void {
    removeFilesOf(prefix);
  }

  remove(): void {
    inUse.delete(this.path);
    unshared.delete(this.path);
    removeQuietly(this.path);
  }
}
