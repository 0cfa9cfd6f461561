// A write-ahead log that makes several renames atomic. Every change to the warehouse is a list of renames, which is
// logged before the first one runs, so that the next process can finish it after a crash.
import { existsSync, lstatSync } from "node:fs";
import { open, rename, rm } from "node:fs/promises";
import { dirname, join, relative, resolve, sep } from "node:path";
import { setTimeout as delay } from "node:timers/promises";
import { makeDurableDirectory, syncDirectory } from "../../storage/durable.js";
import { systemReason } from "../../storage/file-error.js";
import { lockName } from "../../storage/name-lock.js";
import { withoutLinks } from "../../storage/real-path.js";
import { MillraceError } from "../../support/errors.js";
import { isInside } from "../../support/paths.js";
import { entryText, readEntry } from "./entries.js";

export type FileMove = readonly [from: string, to: string];

/** The hyphen means that no table or database can have this name. */
export const CATALOG_FOLDER = "_millrace-catalog";

const LOCK_RETRY_MS = 10;
const LOCK_TIMEOUT_MS = 60_000;

const isPresent = (path: string): boolean => lstatSync(path, { throwIfNoEntry: false }) !== undefined;

/** A path inside the warehouse is stored relative to it, so that the warehouse can be moved. */
export function storedPath(warehouse: string, path: string): string {
  return isInside(path, warehouse) ? relative(warehouse, path).replaceAll(sep, "/") || "." : path;
}

export async function writeDurably(path: string, text: string): Promise<void> {
  const file = await open(path, "w");
  try {
    await file.writeFile(text);
    await file.sync();
  } finally {
    await file.close();
  }
}

/** Skips moves that were made before a crash. Each rename is synced before the next, which may depend on it. */
async function applyMoves(moves: readonly FileMove[], made: FileMove[] = []): Promise<void> {
  for (const [from, to] of moves) {
    if (!isPresent(from) || isPresent(to)) continue;
    await makeDurableDirectory(dirname(to));
    await rename(from, to);
    made.push([from, to]);
    await Promise.all([syncDirectory(dirname(from)), syncDirectory(dirname(to))]);
  }
}

export class CatalogJournal {
  private readonly path: string;

  constructor(private readonly warehouse: string) {
    this.path = join(warehouse, CATALOG_FOLDER, "pending-moves.json");
  }

  /** Waits for a change that is in progress, or finishes one that a crash interrupted. */
  async settle(): Promise<void> {
    if (existsSync(this.path)) await this.locked(async () => {});
  }

  /** Runs `work` while no other process changes the warehouse. It must be brief: rows are written outside the lock. */
  async locked<Result>(work: () => Promise<Result>): Promise<Result> {
    for (let waitedMs = 0; waitedMs < LOCK_TIMEOUT_MS; waitedMs += LOCK_RETRY_MS) {
      const lock = await lockName(`catalog:${withoutLinks(this.warehouse)}`);
      if (lock) return this.finishPending(work).finally(() => lock.release());
      await delay(LOCK_RETRY_MS);
    }
    throw new MillraceError(`Another process has been changing ${this.warehouse} for a minute. Resume it, or end it.`);
  }

  /** Performs the renames atomically. The caller holds the lock. */
  async commit(moves: readonly FileMove[]): Promise<void> {
    const stored = moves.map((move) => move.map((path) => storedPath(this.warehouse, path)));
    await writeDurably(`${this.path}.new`, entryText({ moves: stored }));
    await rename(`${this.path}.new`, this.path);
    await syncDirectory(dirname(this.path));
    const made: FileMove[] = [];
    try {
      await applyMoves(moves, made);
    } catch (error) {
      await applyMoves(made.reverse().map(([from, to]) => [to, from]));
      await this.clear();
      throw error;
    }
    await this.clear();
  }

  private async clear(): Promise<void> {
    await rm(this.path);
    await syncDirectory(dirname(this.path));
  }

  private async finishPending<Result>(next: () => Promise<Result>): Promise<Result> {
    const pending = await readEntry<{ moves: FileMove[] }>(this.path, ({ moves }) => Array.isArray(moves));
    if (!pending) return next();
    try {
      await applyMoves(pending.moves.map(([from, to]) => [resolve(this.warehouse, from), resolve(this.warehouse, to)]));
      await this.clear();
    } catch (cause) {
      throw new MillraceError(
        `The change noted in ${this.path} was cut short, and cannot be finished: ${systemReason(cause)}. ` +
          `Run any statement as a user who may write there.`,
        { cause },
      );
    }
    return next();
  }
}
