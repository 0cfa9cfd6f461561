import type { StreamingEventData } from "../../streaming/events.js";

type Letters = StreamingEventData["deadLettersWritten"];

/** This many batches with dead letters are logged individually. The count resets after `QUIET_MS` with none. */
const BURST = 5;
const QUIET_MS = 600_000;
const SUMMARY_GAP_MS = 60_000;

/**
 * Rate-limits dead letter warnings. A bad line in every batch would fill the log, so repeats are summarized once a
 * minute.
 */
export class DeadLetterLog {
  private batches = 0;
  private lastAtMs = -Infinity;
  private loggedAtMs = -Infinity;
  private suppressed: { readonly count: number; readonly latest: Letters } | undefined;

  /** Returns whether to log this event now. If not, it is counted for the next summary. */
  admits(letters: Letters, nowMs: number): boolean {
    this.batches = nowMs - this.lastAtMs >= QUIET_MS ? 1 : this.batches + 1;
    this.lastAtMs = nowMs;
    if (this.batches > BURST && (this.suppressed || nowMs - this.loggedAtMs < SUMMARY_GAP_MS)) {
      this.suppressed = { count: (this.suppressed?.count ?? 0) + letters.count, latest: letters };
      return false;
    }
    this.loggedAtMs = nowMs;
    return true;
  }

  takeSummary(nowMs: number, isEnd: boolean): string | undefined {
    if (!this.suppressed || (!isEnd && nowMs - this.loggedAtMs < SUMMARY_GAP_MS)) return undefined;
    const { count, latest } = this.suppressed;
    this.suppressed = undefined;
    this.loggedAtMs = nowMs;
    const what = count === 1 ? "1 more dead letter" : `${count} more dead letters`;
    return `${what}, the latest in ${latest.path}. ${latest.origin}: ${latest.reason}`;
  }
}
