import { wasMovedIn, wasWrittenInOneGo } from "./delivery-heuristics.js";
import { DEFAULT_SETTLE_MS, type CompletionDetector, RESUME_MS } from "./completion.js";
import type { TrackedFile } from "./tracked-file.js";
import type { WaitCause } from "./wait-warnings.js";
import type { WatchedDirectory } from "./watched-directory.js";

/** Several times the pause of a script that cron runs every minute. */
const LONG_IDLE_MS = 300_000;

export interface RemovalDelay {
  /** How much longer the file must stay as it is. */
  readonly remainingMs: number;
  /** There is none where the user chose the wait. */
  readonly cause: WaitCause | undefined;
}

/**
 * When `afterRead` may take a file. That cannot be undone, so it needs proof that the file is finished, which only a
 * rename gives, or a quiet whose length goes with the harm of a mistake:
 *
 * - A writer that has the file open writes the rest into nothing, and an upload that is resumed starts over.
 * - A script that appends makes a new file. That is harmless, except to CSV, which then has a row for its header.
 */
export class RemovalPolicy {
  constructor(
    private readonly watchedDir: WatchedDirectory,
    private readonly completion: CompletionDetector,
    private readonly hasHeader: boolean,
  ) {}

  waitOf(file: TrackedFile): RemovalDelay {
    const { completion } = this;
    // An empty file is often one that its writer has only just made.
    if (file.stat.size === 0 && completion.unsettledMs(file) > 0) {
      return { remainingMs: completion.unsettledMs(file), cause: undefined };
    }
    const unfinishedMs = completion.remainingMs(file);
    const { cause, idleMs } = this.requirementOf(file);
    return { remainingMs: Math.max(unfinishedMs, idleMs - completion.idleMs(file)), cause };
  }

  private requirementOf(file: TrackedFile): { cause: WaitCause | undefined; idleMs: number } {
    const cause = this.completion.causeOfWait(file);
    if (cause) return { cause, idleMs: cause === "cutOff" ? RESUME_MS : LONG_IDLE_MS };
    if (this.watchedDir.config.settleMs !== undefined || wasMovedIn(this.watchedDir, file)) return { cause, idleMs: 0 };
    return file.writer === "none"
      ? { cause: "inPlace", idleMs: this.requiredIdleMsIfClosed(file) }
      : { cause: "unseen", idleMs: this.requiredIdleMsIfWriterUnknown(file) };
  }

  private requiredIdleMsIfClosed(file: TrackedFile): number {
    const isHarmless = !this.hasHeader;
    if (this.completion.isStopping && wasWrittenInOneGo(file) && (isHarmless || this.isBatchJob())) return 0;
    return isHarmless || this.hasNoLaterRun() ? DEFAULT_SETTLE_MS : LONG_IDLE_MS;
  }

  private requiredIdleMsIfWriterUnknown(file: TrackedFile): number {
    const isSoon = this.hasNoLaterRun() || (this.isBatchJob() && wasWrittenInOneGo(file));
    return isSoon ? DEFAULT_SETTLE_MS : LONG_IDLE_MS;
  }

  /** With no checkpoint, a file that stays would be read again. */
  private hasNoLaterRun(): boolean {
    return this.completion.isStopping && this.watchedDir.context.directory === undefined;
  }

  /** Whoever runs a stream once, or with no checkpoint, expects it to leave the directory empty. */
  private isBatchJob(): boolean {
    return this.hasNoLaterRun() || (this.completion.isStopping && this.watchedDir.context.once);
  }
}
