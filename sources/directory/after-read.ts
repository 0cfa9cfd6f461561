import { renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import { setImmediate as nextTurn } from "node:timers/promises";
import { errorCode, errorMessage, syncDirectory } from "../../src/connectors/index.js";
import { archiveFile } from "./archive.js";
import { wasWrittenInOneGo } from "./delivery.js";
import type { CompletionDetector } from "./completion.js";
import type { FileTracker } from "./file-tracker.js";
import { RemovalRule } from "./removal-rule.js";
import { isSameInode, isUnchanged, isUnwritten, stampAt } from "./file-stat.js";
import type { TrackedFile } from "./tracked-file.js";
import { LONG_WAIT_MS } from "./waits.js";
import { claimed, folderOf, isOutside, unclaimed, type WatchedDirectory } from "./watched-directory.js";

const RETRY_MS = 10_000;
/** A removal begins with a search of every process for writers, which can take longer than a short batch. */
const MIN_MS_BETWEEN_ROUNDS = 500;
const FILES_PER_TURN = 200;

/** Times before which a file is left alone. */
interface Candidate {
  /** After a removal that failed. */
  retryAtMs: number;
  /** While only time can make it due. */
  checkAtMs: number;
}

/** Deletes or archives the files that are finished and committed to their last byte. */
export class AfterRead {
  /** Files that may be due. */
  private readonly candidates = new Map<TrackedFile, Candidate>();
  private readonly rule: RemovalRule;
  private removedAtMs = -Infinity;

  constructor(
    private readonly zone: WatchedDirectory,
    private readonly tracker: FileTracker,
    private readonly finish: CompletionDetector,
    hasHeader: boolean,
  ) {
    this.rule = new RemovalRule(zone, finish, hasHeader);
  }

  consider(file: TrackedFile): void {
    if (!this.zone.config.removesFiles || !this.isAllCommitted(file)) return;
    this.candidates.set(file, { retryAtMs: -Infinity, checkAtMs: -Infinity });
  }

  /** The files that may be due by now. */
  waiting(): TrackedFile[] {
    const nowMs = this.zone.context.scheduler.now();
    const files: TrackedFile[] = [];
    for (const [file, candidate] of this.candidates) if (this.isToBeChecked(candidate, nowMs)) files.push(file);
    return files;
  }

  /** How much longer a file must stay as it is, or `Infinity` if the end of a run should not wait for it. */
  closingWaitMs(file: TrackedFile): number {
    const { config, context } = this.zone;
    // A file that a script appends to would hold up every run.
    const isLeftToNextRun =
      context.directory !== undefined && config.settleMs === undefined && !wasWrittenInOneGo(file);
    return isLeftToNextRun ? Infinity : this.rule.waitOf(file).remainingMs;
  }

  /** Tells of the files that a run leaves behind, though it has read them. */
  reportLeft(): void {
    for (const file of this.candidates.keys()) {
      if (file.stamp.size === 0 || !this.isAllCommitted(file)) continue;
      const { remainingMs, cause } = this.rule.waitOf(file);
      if (remainingMs > 0 && cause) this.finish.waits.add(file, "removal", cause);
    }
  }

  async removeDue(): Promise<void> {
    const nowMs = this.zone.context.scheduler.now();
    if (Math.abs(nowMs - this.removedAtMs) < MIN_MS_BETWEEN_ROUNDS && !this.finish.isLastChance) return;
    const folders = new Set<string>();
    let handled = 0;
    this.finish.expireWriters();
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
          const problem = `afterRead cannot remove ${this.zone.pathOf(file.name)}: ${errorMessage(error)}.`;
          this.zone.warnOnce(`${problem} It is not read again, and this is tried again.`, `remove ${errorCode(error)}`);
        }
        if (++handled % FILES_PER_TURN === 0) await nextTurn();
      }
    }
    if (this.zone.context.directory === undefined) return;
    // The checkpoint will forget these files, so a power cut must not bring them back. A folder may be gone too.
    for (const folder of folders) await syncDirectory(this.zone.pathOf(folder)).catch(() => undefined);
  }

  private isAllCommitted(file: TrackedFile): boolean {
    // What a followed link led to, or rotation moved out of the directory, is not ours to remove.
    if (file.via !== undefined || isOutside(file.name)) return false;
    return this.tracker.has(file) && file.mark === undefined && file.committedOffset === file.stamp.size;
  }

  private isToBeChecked({ checkAtMs }: Candidate, nowMs: number): boolean {
    return nowMs >= checkAtMs || this.finish.isLastChance;
  }

  private isDue(file: TrackedFile, candidate: Candidate, nowMs: number): boolean {
    if (!this.isToBeChecked(candidate, nowMs)) return false;
    const { remainingMs, cause } = this.rule.waitOf(file);
    if (remainingMs === 0) {
      // A writer may have opened it since the last search.
      file.writer = undefined;
      return this.rule.waitOf(file).remainingMs === 0;
    }
    const untilLongMs = LONG_WAIT_MS - this.finish.quietMs(file);
    if (cause && untilLongMs <= 0) this.finish.waits.add(file, "removal", cause);
    // A writer can leave at any moment. Thousands of files may wait for time alone, and cost nothing meanwhile.
    const waitsForWriter = remainingMs === Infinity || cause === "hidden";
    if (!waitsForWriter) candidate.checkAtMs = nowMs + Math.min(remainingMs, untilLongMs > 0 ? untilLongMs : Infinity);
    return false;
  }

  /**
   * Another file can take a name between a check and a removal. So the file is first moved to a name of our own, and
   * checked there. What fails that check stays under the new name, and is read like any other file.
   */
  private async remove(file: TrackedFile): Promise<void> {
    const { zone } = this;
    if (!isUnchanged(file.stamp, stampAt(zone.pathOf(file.name)))) return;
    const ownName = unclaimed(file.name);
    const wasClaimed = ownName !== file.name;
    const claimedPath = zone.pathOf(wasClaimed ? file.name : this.claim(file));
    const stamp = stampAt(claimedPath);
    if (!stamp || !isSameInode(file.stamp, stamp) || !isUnwritten(file.stamp, stamp)) return;

    const { archive } = zone.config;
    try {
      if (archive !== undefined) await archiveFile(claimedPath, join(archive, ownName), stamp, wasClaimed);
    } catch (error) {
      if (!wasClaimed && !stampAt(zone.pathOf(ownName))) this.release(file, claimedPath);
      throw error;
    }
    rmSync(claimedPath, { force: true });
    this.tracker.forget(file);
  }

  private claim({ key, name }: TrackedFile): string {
    const claimedName = claimed(name, key);
    try {
      renameSync(this.zone.pathOf(name), this.zone.pathOf(claimedName));
      return claimedName;
    } catch (error) {
      if (errorCode(error) === "ENAMETOOLONG") return name;
      throw error;
    }
  }

  /** Gives a file its name back, so that an archive that is full does not leave it hidden. */
  private release(file: TrackedFile, claimedPath: string): void {
    const path = this.zone.pathOf(file.name);
    renameSync(claimedPath, path);
    const stamp = stampAt(path);
    if (stamp && isUnwritten(file.stamp, stamp)) file.stamp = stamp;
  }
}
