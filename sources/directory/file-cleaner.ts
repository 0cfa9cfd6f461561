import { renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import { setImmediate as nextTurn } from "node:timers/promises";
import { errorCode, errorMessage, syncDirectory } from "../../src/connectors/index.js";
import { archiveFile } from "./archive.js";
import { wasWrittenInOneBurst } from "./delivery-heuristics.js";
import type { CompletionDetector } from "./completion.js";
import type { FileTracker } from "./file-tracker.js";
import { RemovalPolicy } from "./removal-policy.js";
import { isSameInode, isUnchanged, hasSameSizeAndMtime, statPath } from "./file-stat.js";
import type { TrackedFile } from "./tracked-file.js";
import { LONG_WAIT_MS } from "./wait-warnings.js";
import { removalNameOf, folderOf, isOutside, originalNameOf, type WatchedDirectory } from "./watched-directory.js";

const RETRY_MS = 10_000;
/** Each round of removals searches every process for writers, which can take longer than a short batch. */
const MIN_MS_BETWEEN_ROUNDS = 500;
const FILES_PER_YIELD = 200;

/** The earliest times at which to try to remove a file. */
interface RemovalSchedule {
  /** Set after a failed removal. */
  retryAtMs: number;
  /** Set while the file is only waiting for time to pass. */
  checkAtMs: number;
}

/** Implements `afterRead`: deletes or archives the files that are complete and committed to their last byte. */
export class FileCleaner {
  /** Fully committed files that have not been removed yet. */
  private readonly candidates = new Map<TrackedFile, RemovalSchedule>();
  private readonly policy: RemovalPolicy;
  private removedAtMs = -Infinity;

  constructor(
    private readonly watchedDir: WatchedDirectory,
    private readonly tracker: FileTracker,
    private readonly completion: CompletionDetector,
    hasHeader: boolean,
  ) {
    this.policy = new RemovalPolicy(watchedDir, completion, hasHeader);
  }

  consider(file: TrackedFile): void {
    if (!this.watchedDir.config.removesFiles || !this.isAllCommitted(file)) return;
    this.candidates.set(file, { retryAtMs: -Infinity, checkAtMs: -Infinity });
  }

  /** The files that may be due for removal by now. */
  waiting(): TrackedFile[] {
    const nowMs = this.watchedDir.context.scheduler.now();
    const files: TrackedFile[] = [];
    for (const [file, candidate] of this.candidates) if (this.isToBeChecked(candidate, nowMs)) files.push(file);
    return files;
  }

  /**
   * How much longer a file must stay unchanged to be removed, or `Infinity` if the end of a run should not wait for it.
   */
  closingWaitMs(file: TrackedFile): number {
    const { config, context } = this.watchedDir;
    // Waiting for a file that a script keeps appending to would delay the end of every run.
    const isLeftToNextRun =
      context.directory !== undefined && config.settleMs === undefined && !wasWrittenInOneBurst(file);
    return isLeftToNextRun ? Infinity : this.policy.delayOf(file).remainingMs;
  }

  /** Warns of the files that this run has read but will not remove. */
  reportLeft(): void {
    for (const file of this.candidates.keys()) {
      if (file.stat.size === 0 || !this.isAllCommitted(file)) continue;
      const { remainingMs, cause } = this.policy.delayOf(file);
      if (remainingMs > 0 && cause) this.completion.waitWarnings.add(file, "removal", cause);
    }
  }

  async removeDue(): Promise<void> {
    const nowMs = this.watchedDir.context.scheduler.now();
    if (Math.abs(nowMs - this.removedAtMs) < MIN_MS_BETWEEN_ROUNDS && !this.completion.isStopping) return;
    const folders = new Set<string>();
    let handled = 0;
    this.completion.expireWriters();
    for (const [file, candidate] of this.candidates) {
      if (!this.isAllCommitted(file)) this.candidates.delete(file);
      else if (nowMs >= candidate.retryAtMs && this.isDue(file, candidate, nowMs)) {
        try {
          await this.remove(file);
          this.candidates.delete(file);
          this.removedAtMs = nowMs;
          folders.add(folderOf(file.name));
        } catch (error) {
          candidate.retryAtMs = nowMs + RETRY_MS;
          const message = `afterRead cannot remove ${this.watchedDir.pathOf(file.name)}: ${errorMessage(error)}.`;
          this.watchedDir.warnOnce(
            `${message} It is not read again, and this is tried again.`,
            `remove ${errorCode(error)}`,
          );
        }
        if (++handled % FILES_PER_YIELD === 0) await nextTurn();
      }
    }
    if (this.watchedDir.context.directory === undefined) return;
    // The checkpoint will forget these files, so their removal must survive a power cut. A folder that is gone needs no
    // sync.
    for (const folder of folders) await syncDirectory(this.watchedDir.pathOf(folder)).catch(() => undefined);
  }

  private isAllCommitted(file: TrackedFile): boolean {
    // Never remove a log that is read through `via`, or that a link or a rotation has put outside the watched
    // directory.
    if (file.via !== undefined || isOutside(file.name)) return false;
    return this.tracker.has(file) && file.status === undefined && file.committedOffset === file.stat.size;
  }

  private isToBeChecked({ checkAtMs }: RemovalSchedule, nowMs: number): boolean {
    return nowMs >= checkAtMs || this.completion.isStopping;
  }

  private isDue(file: TrackedFile, candidate: RemovalSchedule, nowMs: number): boolean {
    if (!this.isToBeChecked(candidate, nowMs)) return false;
    const { remainingMs, cause } = this.policy.delayOf(file);
    if (remainingMs === 0) {
      // A writer may have opened the file since the last search for writers.
      file.writer = undefined;
      return this.policy.delayOf(file).remainingMs === 0;
    }
    const untilLongMs = LONG_WAIT_MS - this.completion.idleMs(file);
    if (cause && untilLongMs <= 0) this.completion.waitWarnings.add(file, "removal", cause);
    // A writer can finish at any moment, so its file is checked in every round. Files that only wait for time to pass
    // are not checked until then, since there may be thousands.
    const waitsForWriter = remainingMs === Infinity || cause === "hidden";
    if (!waitsForWriter) candidate.checkAtMs = nowMs + Math.min(remainingMs, untilLongMs > 0 ? untilLongMs : Infinity);
    return false;
  }

  /**
   * Another file could replace this one between the check and the removal. So the file is first renamed to a private
   * name, and checked again there. A file that fails the second check keeps the private name, and is read like any
   * other.
   */
  private async remove(file: TrackedFile): Promise<void> {
    const { watchedDir } = this;
    if (!isUnchanged(file.stat, statPath(watchedDir.pathOf(file.name)))) return;
    const ownName = originalNameOf(file.name);
    const wasRenamed = ownName !== file.name;
    const removalPath = watchedDir.pathOf(wasRenamed ? file.name : this.renameForRemoval(file));
    const stat = statPath(removalPath);
    if (!stat || !isSameInode(file.stat, stat) || !hasSameSizeAndMtime(file.stat, stat)) return;

    const { archive } = watchedDir.config;
    try {
      if (archive !== undefined) await archiveFile(removalPath, join(archive, ownName), stat, wasRenamed);
    } catch (error) {
      if (!wasRenamed && !statPath(watchedDir.pathOf(ownName))) this.restoreName(file, removalPath);
      throw error;
    }
    rmSync(removalPath, { force: true });
    // No range has named an empty file, so its tombstone is its only receipt.
    if (stat.size === 0) this.tracker.drop(file);
    else this.tracker.forget(file);
  }

  private renameForRemoval({ key, name }: TrackedFile): string {
    const removalName = removalNameOf(name, key);
    try {
      renameSync(this.watchedDir.pathOf(name), this.watchedDir.pathOf(removalName));
      return removalName;
    } catch (error) {
      if (errorCode(error) === "ENAMETOOLONG") return name;
      throw error;
    }
  }

  /**
   * Restores the original name after archiving has failed, as on a full disk, so that the file does not stay hidden.
   */
  private restoreName(file: TrackedFile, removalPath: string): void {
    const path = this.watchedDir.pathOf(file.name);
    renameSync(removalPath, path);
    const stat = statPath(path);
    if (stat && hasSameSizeAndMtime(file.stat, stat)) file.stat = stat;
  }
}
