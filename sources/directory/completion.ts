import {
  looksLikePartialUpload,
  wasMovedIn,
  wasTouchedAfterWriting,
  wasWrittenInOneGo,
} from "./delivery-heuristics.js";
import type { TailState } from "./layout.js";
import type { ProcessInfo } from "./open-file-table.js";
import { isUnchanged } from "./file-stat.js";
import type { TrackedFile } from "./tracked-file.js";
import { type WaitCause, LONG_WAIT_MS, WaitWarnings } from "./wait-warnings.js";
import { WriterDetector } from "./writer-detector.js";
import type { WatchedDirectory } from "./watched-directory.js";

export const DEFAULT_SETTLE_MS = 10_000;
/** How long a closed file that ends inside a line may yet be opened again. */
const REOPEN_MS = 3000;
/** How long an upload that stopped partway may yet go on. */
export const RESUME_MS = 3_600_000;
/** How long a last line with no end waits for a hidden writer. Most such files are whole, and their session is idle. */
const HIDDEN_PAUSE_MS = 60_000;

/** Judges whether a file's writer has finished. No file system says so, so it weighs the signs. */
export class CompletionDetector {
  /** The stream is ending, so no later look will tell more. */
  isStopping = false;
  private readonly writers = new WriterDetector();
  private readonly hiddenWriters = new WeakMap<TrackedFile, readonly ProcessInfo[]>();
  readonly waitWarnings: WaitWarnings;

  constructor(private readonly watchedDir: WatchedDirectory) {
    this.waitWarnings = new WaitWarnings(watchedDir);
  }

  /** To be called after files were looked at, since a search for writers must be later than their stamps. */
  expireWriters(): void {
    this.writers.expire();
  }

  /** How much longer it must stay as it is: 0 if it is finished, and `Infinity` while it is being written. */
  remainingMs(file: TrackedFile): number {
    if (!this.findWriter(file)) return Infinity;
    if (file.writer === "open") {
      file.isAppendedTo = false;
      return Infinity;
    }
    const isUploading = this.hasHiddenWriter(file) && looksLikePartialUpload(this.watchedDir, file);
    if (isUploading) return Math.max(this.unsettledMs(file), RESUME_MS - this.idleMs(file));
    return this.isClearlyComplete(file) ? 0 : this.unsettledMs(file);
  }

  /** Whether a log that was removed, and is read through `via`, is open for writing. */
  isStillWritten({ via }: TrackedFile): boolean {
    return via !== undefined && this.writers.ofRemoved(via) === "open";
  }

  /** Whether a process that hides its open files may have it open, as of the last `remainingMs`. */
  hasHiddenWriter(file: TrackedFile): boolean {
    return Boolean(this.hiddenWriters.get(file)?.length) && !wasMovedIn(this.watchedDir, file);
  }

  /** Whether it may be the first part of an upload that broke off. `settle` overrules this guess. */
  mayBePartialUpload(file: TrackedFile): boolean {
    const { config, context } = this.watchedDir;
    if (config.settleMs !== undefined || this.idleMs(file) >= RESUME_MS) return false;
    const hasNoLaterRun = this.isStopping && context.directory === undefined;
    return (
      !(hasNoLaterRun && file.writer === "none" && wasWrittenInOneGo(file)) &&
      looksLikePartialUpload(this.watchedDir, file)
    );
  }

  /** Whether an upload may go on, so that a last line with no end is only half a line. */
  mayBeResumed(file: TrackedFile): boolean {
    this.findWriter(file);
    return this.mayBePartialUpload(file) || (this.hasHiddenWriter(file) && this.idleMs(file) < HIDDEN_PAUSE_MS);
  }

  /** Why it is not taken for finished, if that is for more than a short settling. */
  causeOfWait(file: TrackedFile): WaitCause | undefined {
    if (file.writer === "open") return "open";
    if (this.hasHiddenWriter(file)) return "hidden";
    return this.mayBePartialUpload(file) ? "cutOff" : undefined;
  }

  /** Tells of the files whose end has waited for long, or is left to another run. */
  reportUnread(files: Iterable<TrackedFile>, isEnd: boolean): void {
    for (const file of files) {
      const cause = isEnd || this.idleMs(file) >= LONG_WAIT_MS ? this.causeOfWait(file) : undefined;
      if (cause) this.waitWarnings.add(file, "read", cause);
    }
    this.waitWarnings.report();
  }

  /** Whether to read the end of it. A new one, written in place, gets until the next look to go on. */
  isComplete(file: TrackedFile): boolean {
    if (this.remainingMs(file) > 0) return false;
    const isFresh = file.foundAt.scan === this.watchedDir.now.scan && this.unsettledMs(file) > 0;
    return !isFresh || this.isStopping || wasTouchedAfterWriting(file);
  }

  /** Whether a writer that closes the file between its writes, as `>>` does, may be about to go on. */
  mayBeReopened(file: TrackedFile): boolean {
    if (this.isStopping || this.watchedDir.config.settleMs !== undefined || wasTouchedAfterWriting(file)) return false;
    return this.unsettledMs(file) > DEFAULT_SETTLE_MS - REOPEN_MS;
  }

  /** How much longer it must stay as it is, going by time alone. */
  unsettledMs(file: TrackedFile): number {
    return Math.max(0, (this.watchedDir.config.settleMs ?? DEFAULT_SETTLE_MS) - this.idleMs(file));
  }

  /** How long it has stayed as it is. */
  idleMs(file: TrackedFile): number {
    const { config, context } = this.watchedDir;
    const watchedMs = context.scheduler.now() - file.changedAt.timeMs;
    // The clock of a file server may be behind ours.
    const trustsFileTimes = config.pollMs === undefined || this.isStopping;
    const ageMs = trustsFileTimes ? Date.now() - file.stat.changedUs / 1000 : 0;
    return Math.max(0, watchedMs, ageMs);
  }

  /** Like `isFinished`, for a mailbox: its writers close it after each message, so the bytes must say the rest. */
  isLastMessageComplete(file: TrackedFile, judgeTail: () => TailState): boolean {
    const { config, context, now } = this.watchedDir;
    if (this.remainingMs(file) === Infinity) return false;
    if (this.unsettledMs(file) === 0) return true;
    if (config.settleMs !== undefined) return false;
    const isDelivered = file.offset === 0 && wasTouchedAfterWriting(file) && config.pollMs === undefined;
    if (isDelivered || (this.isStopping && context.directory === undefined)) return this.isComplete(file);
    if (file.changedAt.scan === now.scan && !this.isStopping) return false;
    const tail = judgeTail();
    return tail === "whole" || (tail === "unsure" && context.once && this.isComplete(file));
  }

  /** Brings `file.writer` up to date. Gives `false` if the file has changed since it was looked at. */
  private findWriter(file: TrackedFile): boolean {
    const hidden = this.hiddenWriters.get(file) ?? [];
    const haveAllEnded = hidden.length > 0 && !hidden.some((each) => this.writers.isRunning(each));
    if (file.writer !== undefined && file.writer !== "open" && !haveAllEnded) return true;
    const path = this.watchedDir.pathOf(file.name);
    const writer = this.writers.of(path);
    // A writer may have written more and closed it since the file was looked at.
    if (writer !== "open" && !isUnchanged(file.stat, this.watchedDir.statOf(file.name) ?? undefined)) return false;
    file.writer = writer;
    if (writer === "unknown") this.hiddenWriters.set(file, this.writers.hiddenWritersOf(path));
    else this.hiddenWriters.delete(file);
    return true;
  }

  private isClearlyComplete(file: TrackedFile): boolean {
    const { config, context } = this.watchedDir;
    if (config.settleMs !== undefined) return false;
    const hasNoLaterRun = this.isStopping && context.directory === undefined;
    if (config.follow) return hasNoLaterRun && file.writer === "none";
    if (file.isAppendedTo) return (hasNoLaterRun || context.once) && file.writer === "none";
    if (this.hasHiddenWriter(file)) return false;
    // Network file systems can set the two times apart by themselves.
    return file.writer === "none" || (wasTouchedAfterWriting(file) && config.pollMs === undefined);
  }
}
