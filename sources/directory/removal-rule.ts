import { wasMovedIn, wasWrittenInOneGo } from "./delivery.js";
import { DEFAULT_SETTLE_MS, type CompletionDetector, RESUME_MS } from "./completion.js";
import type { TrackedFile } from "./tracked-file.js";
import type { Cause } from "./waits.js";
import type { WatchedDirectory } from "./watched-directory.js";

/** Several times the pause of a script that cron runs every minute. */
const LONG_QUIET_MS = 300_000;

export interface Wait {
  /** How much longer the file must stay as it is. */
  readonly remainingMs: number;
  /** There is none where the user chose the wait. */
  readonly cause: Cause | undefined;
}

/**
 * When `afterRead` may take a file. That cannot be undone, so it needs proof that the file is finished, which only a
 * rename gives, or a quiet whose length goes with the harm of a mistake:
 *
 * - A writer that has the file open writes the rest into nothing, and an upload that is resumed starts over.
 * - A script that appends makes a new file. That is harmless, except to CSV, which then has a row for its header.
 */
export class RemovalRule {
  constructor(
    private readonly zone: WatchedDirectory,
    private readonly finish: CompletionDetector,
    private readonly hasHeader: boolean,
  ) {}

  waitOf(file: TrackedFile): Wait {
    const { finish } = this;
    // An empty file is often one that its writer has only just made.
    if (file.stamp.size === 0 && finish.unsettledMs(file) > 0) {
      return { remainingMs: finish.unsettledMs(file), cause: undefined };
    }
    const unfinishedMs = finish.remainingMs(file);
    const { cause, quietMs } = this.requirementOf(file);
    return { remainingMs: Math.max(unfinishedMs, quietMs - finish.quietMs(file)), cause };
  }

  private requirementOf(file: TrackedFile): { cause: Cause | undefined; quietMs: number } {
    const cause = this.finish.causeOfWait(file);
    if (cause) return { cause, quietMs: cause === "cutOff" ? RESUME_MS : LONG_QUIET_MS };
    if (this.zone.config.settleMs !== undefined || wasMovedIn(this.zone, file)) return { cause, quietMs: 0 };
    return file.writer === "none"
      ? { cause: "inPlace", quietMs: this.quietOfClosedFileMs(file) }
      : { cause: "unseen", quietMs: this.quietOfUnseenFileMs(file) };
  }

  private quietOfClosedFileMs(file: TrackedFile): number {
    const isHarmless = !this.hasHeader;
    if (this.finish.isLastChance && wasWrittenInOneGo(file) && (isHarmless || this.isBatchJob())) return 0;
    return isHarmless || this.hasNoLaterRun() ? DEFAULT_SETTLE_MS : LONG_QUIET_MS;
  }

  private quietOfUnseenFileMs(file: TrackedFile): number {
    const isSoon = this.hasNoLaterRun() || (this.isBatchJob() && wasWrittenInOneGo(file));
    return isSoon ? DEFAULT_SETTLE_MS : LONG_QUIET_MS;
  }

  /** With no checkpoint, a file that stays would be read again. */
  private hasNoLaterRun(): boolean {
    return this.finish.isLastChance && this.zone.context.directory === undefined;
  }

  /** Whoever runs a stream once, or with no checkpoint, expects it to leave the directory empty. */
  private isBatchJob(): boolean {
    return this.hasNoLaterRun() || (this.finish.isLastChance && this.zone.context.once);
  }
}
