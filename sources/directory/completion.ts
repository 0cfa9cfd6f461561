import {
  looksLikePartialUpload,
  wasMovedIn,
  wasTouchedAfterWriting,
  wasWrittenInOneBurst,
} from "./delivery-heuristics.js";
import type { TailState } from "./layout.js";
import type { ProcessInfo } from "./open-file-table.js";
import { isUnchanged } from "./file-stat.js";
import type { TrackedFile } from "./tracked-file.js";
import { type WaitCause, LONG_WAIT_MS, WaitWarnings } from "./wait-warnings.js";
import { WriterDetector } from "./writer-detector.js";
import type { WatchedDirectory } from "./watched-directory.js";

export const DEFAULT_SETTLE_MS = 10_000;
/** How long to wait for a writer to reopen a closed file whose last line is unterminated. */
export const REOPEN_MS = 3000;
/** How long to wait for an interrupted upload to be resumed. */
export const RESUME_MS = 3_600_000;
/**
 * How long an unterminated last line waits for a hidden writer. Usually the file is complete and the session is just
 * idle.
 */
const HIDDEN_PAUSE_MS = 60_000;

/**
 * Decides whether a file is complete, that is, whether its writer has finished. No file system records that, so it is
 * inferred from open descriptors, rename events, timestamps and size. A "hidden writer" is a process that may have the
 * file open, but whose descriptors cannot be read in /proc.
 */
export class CompletionDetector {
  /** The stream is stopping, so decisions cannot be left to a later scan. */
  isStopping = false;
  private readonly writers = new WriterDetector();
  private readonly hiddenWriters = new WeakMap<TrackedFile, readonly ProcessInfo[]>();
  readonly waitWarnings: WaitWarnings;

  constructor(private readonly watchedDir: WatchedDirectory) {
    this.waitWarnings = new WaitWarnings(watchedDir);
  }

  /** Call this after each scan: a search for writers is valid only for file stats that were taken before it. */
  expireWriters(): void {
    this.writers.expire();
  }

  /**
   * How much longer the file must stay unchanged to be complete: 0 if it is, and `Infinity` while it is being written.
   */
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

  /** Whether a deleted log, which is read through `via`, is still open for writing in some process. */
  isStillWritten({ via }: TrackedFile): boolean {
    return via !== undefined && this.writers.ofRemoved(via) === "open";
  }

  /** Whether a hidden writer may have the file open, as of the last call of `remainingMs`. */
  hasHiddenWriter(file: TrackedFile): boolean {
    return Boolean(this.hiddenWriters.get(file)?.length) && !wasMovedIn(this.watchedDir, file);
  }

  /** Whether the file may be the first part of an interrupted upload. The `settle` option turns this heuristic off. */
  mayBePartialUpload(file: TrackedFile): boolean {
    const { config, context } = this.watchedDir;
    if (config.settleMs !== undefined || this.idleMs(file) >= RESUME_MS) return false;
    const hasNoLaterRun = this.isStopping && context.directory === undefined;
    return (
      !(hasNoLaterRun && file.writer === "none" && wasWrittenInOneBurst(file)) &&
      looksLikePartialUpload(this.watchedDir, file)
    );
  }

  /** Whether an upload may continue, in which case an unterminated last line is only part of a line. */
  mayBeResumed(file: TrackedFile): boolean {
    this.findWriter(file);
    return this.mayBePartialUpload(file) || (this.hasHiddenWriter(file) && this.idleMs(file) < HIDDEN_PAUSE_MS);
  }

  /** Why the file does not count as complete, or `undefined` if at most the settle time is left to wait. */
  causeOfWait(file: TrackedFile): WaitCause | undefined {
    if (file.writer === "open") return "open";
    if (this.hasHiddenWriter(file)) return "hidden";
    return this.mayBePartialUpload(file) ? "partialUpload" : undefined;
  }

  /** Warns of incomplete files that have been idle for long, or, at the end of a run (`isEnd`), idle for any time. */
  reportUnread(files: Iterable<TrackedFile>, isEnd: boolean): void {
    for (const file of files) {
      const cause = isEnd || this.idleMs(file) >= LONG_WAIT_MS ? this.causeOfWait(file) : undefined;
      if (cause) this.waitWarnings.add(file, "read", cause);
    }
    this.waitWarnings.report();
  }

  /**
   * Whether the file may be read to its end. A new file that was written in place waits one more scan, in case it
   * grows.
   */
  isComplete(file: TrackedFile): boolean {
    if (this.remainingMs(file) > 0) return false;
    const isFresh = file.foundAt.scan === this.watchedDir.now.scan && this.unsettledMs(file) > 0;
    return !isFresh || this.isStopping || wasTouchedAfterWriting(file);
  }

  /** Whether a writer that closes the file between writes, as `>>` does, may be about to append more. */
  mayBeReopened(file: TrackedFile): boolean {
    if (this.isStopping || this.watchedDir.config.settleMs !== undefined || wasTouchedAfterWriting(file)) return false;
    return this.unsettledMs(file) > DEFAULT_SETTLE_MS - REOPEN_MS;
  }

  /** How much of the settle time is left, regardless of any writer. */
  unsettledMs(file: TrackedFile): number {
    return Math.max(0, (this.watchedDir.config.settleMs ?? DEFAULT_SETTLE_MS) - this.idleMs(file));
  }

  /** How long the file has been unchanged. */
  idleMs(file: TrackedFile): number {
    const { config, context } = this.watchedDir;
    const watchedMs = context.scheduler.now() - file.changedAt.timeMs;
    // The clock of a file server may be behind ours.
    const trustsFileTimes = config.pollMs === undefined || this.isStopping;
    const ageMs = trustsFileTimes ? Date.now() - file.stat.changedUs / 1000 : 0;
    return Math.max(0, watchedMs, ageMs);
  }

  /**
   * Like `isComplete`, for a mailbox. Its writers close it after each message, so the content of its tail must be
   * checked too.
   */
  isLastMessageComplete(file: TrackedFile, classifyTail: () => TailState): boolean {
    const { config, context, now } = this.watchedDir;
    if (this.remainingMs(file) === Infinity) return false;
    if (this.unsettledMs(file) === 0) return true;
    if (config.settleMs !== undefined) return false;
    const isDelivered = file.offset === 0 && wasTouchedAfterWriting(file) && config.pollMs === undefined;
    if (isDelivered || (this.isStopping && context.directory === undefined)) return this.isComplete(file);
    if (file.changedAt.scan === now.scan && !this.isStopping) return false;
    const tail = classifyTail();
    return tail === "whole" || (tail === "unsure" && context.once && this.isComplete(file));
  }

  /** Updates `file.writer`. Returns `false` if the file has changed since it was scanned. */
  private findWriter(file: TrackedFile): boolean {
    const hidden = this.hiddenWriters.get(file) ?? [];
    const haveAllEnded = hidden.length > 0 && !hidden.some((each) => this.writers.isRunning(each));
    if (file.writer !== undefined && file.writer !== "open" && !haveAllEnded) return true;
    const path = this.watchedDir.pathOf(file.name);
    const writer = this.writers.of(path);
    // A writer may have appended to the file and closed it since the scan.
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
    // On a network file system, ctime can be later than mtime without any rename or `chmod`.
    return file.writer === "none" || (wasTouchedAfterWriting(file) && config.pollMs === undefined);
  }
}
