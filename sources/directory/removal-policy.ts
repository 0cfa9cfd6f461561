import { wasMovedIn, wasWrittenInOneBurst } from "./delivery-heuristics.js";
import { DEFAULT_SETTLE_MS, type CompletionDetector, RESUME_MS } from "./completion.js";
import type { TrackedFile } from "./tracked-file.js";
import type { WaitCause } from "./wait-warnings.js";
import type { WatchedDirectory } from "./watched-directory.js";

/** Several times the pause of a script that cron runs every minute. */
const LONG_IDLE_MS = 300_000;

export interface RemovalDelay {
  /** How much longer the file must stay unchanged. */
  readonly remainingMs: number;
  /** The reason to report for the delay. It is `undefined` for a routine wait, such as the user's own `settle`. */
  readonly cause: WaitCause | undefined;
}

/**
 * Decides when `afterRead` may remove a file. Removal cannot be undone, so it needs either proof that the file is
 * complete, which only a rename provides, or an idle time in proportion to the harm of removing it too early:
 *
 * - A writer that has the file open loses the rest of its data, and a resumed upload starts over.
 * - A script that appends creates a new file. That is harmless, except for CSV, whose first row would become the
 * header.
 */
export class RemovalPolicy {
  constructor(
    private readonly watchedDir: WatchedDirectory,
    private readonly completion: CompletionDetector,
    private readonly hasHeader: boolean,
  ) {}

  delayOf(file: TrackedFile): RemovalDelay {
    const { completion } = this;
    // An empty file has often only just been created by its writer.
    if (file.stat.size === 0 && completion.unsettledMs(file) > 0) {
      return { remainingMs: completion.unsettledMs(file), cause: undefined };
    }
    const unfinishedMs = completion.remainingMs(file);
    const { cause, idleMs } = this.requirementOf(file);
    return { remainingMs: Math.max(unfinishedMs, idleMs - completion.idleMs(file)), cause };
  }

  private requirementOf(file: TrackedFile): { cause: WaitCause | undefined; idleMs: number } {
    const cause = this.completion.causeOfWait(file);
    if (cause) return { cause, idleMs: cause === "partialUpload" ? RESUME_MS : LONG_IDLE_MS };
    if (this.watchedDir.config.settleMs !== undefined || wasMovedIn(this.watchedDir, file)) return { cause, idleMs: 0 };
    return file.writer === "none"
      ? { cause: "inPlace", idleMs: this.requiredIdleMsIfClosed(file) }
      : { cause: "unknownWriter", idleMs: this.requiredIdleMsIfWriterUnknown(file) };
  }

  private requiredIdleMsIfClosed(file: TrackedFile): number {
    const isHarmless = !this.hasHeader;
    if (this.completion.isStopping && wasWrittenInOneBurst(file) && (isHarmless || this.isBatchJob())) return 0;
    return isHarmless || this.hasNoLaterRun() ? DEFAULT_SETTLE_MS : LONG_IDLE_MS;
  }

  private requiredIdleMsIfWriterUnknown(file: TrackedFile): number {
    const isSoon = this.hasNoLaterRun() || (this.isBatchJob() && wasWrittenInOneBurst(file));
    return isSoon ? DEFAULT_SETTLE_MS : LONG_IDLE_MS;
  }

  /** Without a checkpoint no later run can remove the file, and one that is left behind would be read again. */
  private hasNoLaterRun(): boolean {
    return this.completion.isStopping && this.watchedDir.context.directory === undefined;
  }

  /** A user who runs a stream once, or without a checkpoint, expects it to leave the directory empty. */
  private isBatchJob(): boolean {
    return this.hasNoLaterRun() || (this.completion.isStopping && this.watchedDir.context.once);
  }
}
