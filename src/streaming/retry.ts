import { setTimeout as sleep } from "node:timers/promises";
import { AbortError, JobError } from "../backends/job-error.js";
import { ClosureError } from "../closure/index.js";
import { errorCode, errorMessage, isFinal, isSureToRepeat } from "../support/errors.js";
import { formatDuration } from "../support/format-duration.js";
import type { StreamingEvent } from "./events.js";
import { insideBatch } from "./inside-batch.js";
import type { CommitLog } from "./commit-log.js";
import type { StreamSettings } from "./settings.js";

export interface RetryContext {
  readonly settings: StreamSettings;
  readonly commitLog: Pick<CommitLog, "checkNotTakenOver">;
  /** Aborted when the stream is asked to stop, which ends the retries of `retryFor`. */
  readonly stopSignal?: AbortSignal | undefined;
  emit(event: StreamingEvent): void;
}

/**
 * The backoff of the quick retries, which do not depend on `retryFor`. With `retryFor`, the backoff goes on doubling.
 */
const QUICK_PAUSES_MS = [100, 400, 1500];
const MAX_PAUSE_MS = 30_000;
const FIRST_REMINDER_MS = 60_000;
const MAX_REMINDER_GAP_MS = 600_000;

/** Whether a job failed on input files, which their source may drop from the range or find under a new name. */
export function isInputFileError(error: unknown): error is JobError {
  return error instanceof JobError && error.files.length > 0;
}

/**
 * Runs a part of a batch, and retries it if it fails: three times, or for as long as `retryFor` allows. A failed job
 * or a mistake in a query gets no quick retries, and an abort, a closure error or an unreadable input file gets no
 * retries at all.
 */
export async function retrying<Result>(
  context: RetryContext,
  operation: string,
  attempt: (isRepeat: boolean) => Result | Promise<Result>,
): Promise<Result> {
  let backoff: Backoff | undefined;
  for (;;) {
    try {
      const result = await insideBatch(context.settings, () => attempt(backoff !== undefined));
      backoff?.succeeded();
      return result;
    } catch (error) {
      if (error instanceof AbortError || error instanceof ClosureError || isInputFileError(error)) throw error;
      // A stream whose checkpoint was taken over fails on its successor's outputs, with an error that advises removing
      // them. Report the takeover instead.
      await context.commitLog.checkNotTakenOver();
      backoff ??= new Backoff(context, operation);
      if (!(await backoff.pauseAfter(error))) throw error;
    }
  }
}

/** The backoff state and the warnings of one operation, from its first failure on. */
class Backoff {
  private readonly sinceMs: number;
  private failures = 0;
  private pausedMs = 0;
  private nextWarningMs = 0;

  constructor(
    private readonly context: RetryContext,
    private readonly operation: string,
  ) {
    this.sinceMs = context.settings.scheduler.now();
  }

  /** Waits for the backoff, and returns whether to retry. */
  async pauseAfter(error: unknown): Promise<boolean> {
    const { settings, stopSignal } = this.context;
    const backoffMs = backoffAfter(++this.failures);
    // The job scheduler has already retried the tasks of a failed job.
    const isQuick = this.failures <= QUICK_PAUSES_MS.length && !(error instanceof JobError) && !isSureToRepeat(error);
    if (settings.retryForMs === 0 || isFinal(error)) {
      if (!isQuick) return false;
      this.warn(`failed, and is being tried again: ${reasonOf(error)}`);
      await this.pause(backoffMs);
      return true;
    }

    const leftMs = settings.retryForMs - this.elapsedMs;
    if (!isQuick && (leftMs <= 0 || stopSignal?.aborted)) return this.giveUp();
    this.warnPeriodically(error);
    if (isQuick) await this.pause(backoffMs);
    else await this.pause(Math.min(backoffMs, leftMs), stopSignal);
    return isQuick || !stopSignal?.aborted || this.giveUp();
  }

  succeeded(): void {
    if (this.failures > QUICK_PAUSES_MS.length) this.warn(`works again, after ${this.failureSummary}.`);
  }

  /** A test's clock stands still during a batch, so there the pauses are counted and not waited for. */
  private get elapsedMs(): number {
    return Math.max(this.pausedMs, this.context.settings.scheduler.now() - this.sinceMs);
  }

  private get failureSummary(): string {
    return `${this.failures === 1 ? "1 failure" : `${this.failures} failures`} in ${formatDuration(this.elapsedMs)}`;
  }

  private async pause(ms: number, signal?: AbortSignal): Promise<void> {
    try {
      await sleep(this.context.settings.isRealTime ? ms : 0, undefined, { signal });
      this.pausedMs += ms;
    } catch (error) {
      if (!signal?.aborted) throw error;
    }
  }

  private warnPeriodically(error: unknown): void {
    const { elapsedMs } = this;
    if (elapsedMs < this.nextWarningMs) return;
    this.nextWarningMs = elapsedMs + Math.min(Math.max(elapsedMs, FIRST_REMINDER_MS), MAX_REMINDER_GAP_MS);
    const leftMs = Math.max(0, this.context.settings.retryForMs - elapsedMs);
    const limit = leftMs === Infinity ? "until it works" : `for up to ${formatDuration(leftMs)}`;
    const state = this.failures === 1 ? "failed" : `still fails, after ${this.failureSummary}`;
    this.warn(`${state}, and is being tried again ${limit}, while new input waits: ${reasonOf(error)}`);
  }

  private giveUp(): false {
    const { settings, stopSignal } = this.context;
    const cause = stopSignal?.aborted ? "the stream is stopping" : "retryFor has run out";
    const outcome = settings.checkpoint
      ? "The next start goes on from the last commit."
      : "With no checkpoint, the next start cannot repeat the batch.";
    this.warn(`is not tried again after ${this.failureSummary}, because ${cause}. ${outcome}`);
    return false;
  }

  private warn(text: string): void {
    this.context.emit({ kind: "warning", message: `${this.operation} ${text}` });
  }
}

/** The message of a `fetch` error is only "fetch failed", with the reason in its `cause`. */
function reasonOf(error: unknown): string {
  const message = errorMessage(error);
  const cause = (error as { cause?: unknown } | null | undefined)?.cause;
  const detail = cause === undefined ? "" : errorMessage(cause) || (errorCode(cause) ?? "");
  return message.includes(detail) ? message : `${message} (${detail})`;
}

function backoffAfter(failures: number): number {
  const doublings = failures - QUICK_PAUSES_MS.length;
  return doublings <= 0
    ? QUICK_PAUSES_MS[failures - 1]
    : Math.min(QUICK_PAUSES_MS.at(-1)! * 2 ** doublings, MAX_PAUSE_MS);
}
