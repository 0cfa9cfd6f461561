import type { RequestRange } from "../checkpoint/journal-records.js";
import type { CommitLog } from "../commit-log.js";
import { RedriveQueue } from "./queue.js";

/** A batch takes no further request once it has this many letters. */
const ENOUGH_LETTERS = 10_000;

/** Looks in the checkpoint, before each batch, for the requests that no batch has taken. */
export class RedriveWatcher {
  private readonly queue: RedriveQueue;
  private waiting: { readonly range: RequestRange; readonly slideMs: number } | undefined;

  constructor(
    checkpoint: string,
    private readonly intervalMs: number,
    private readonly commitLog: CommitLog,
  ) {
    this.queue = new RedriveQueue(checkpoint);
  }

  get isWaiting(): boolean {
    return this.waiting !== undefined;
  }

  async look(): Promise<void> {
    const first = this.commitLog.lastRedriven + 1;
    if (this.waiting || !(await this.queue.has(first))) return;
    let [slideMs, count] = [0, 0];
    for (let last = first; count < ENOUGH_LETTERS; last++) {
      const request = await this.queue.request(last);
      if (!request || request.slideMs !== (slideMs ||= request.slideMs)) return;
      count += request.letters.length;
      this.waiting = { range: [first, last], slideMs };
    }
  }

  /** The first batch time from `timeMs` on that can take the waiting requests, if there are any. */
  dueFrom(timeMs: number): number | undefined {
    if (!this.waiting) return undefined;
    // After a change of the interval, the step may slide differently.
    const stepMs = this.waiting.slideMs % this.intervalMs === 0 ? this.waiting.slideMs : this.intervalMs;
    return Math.ceil(timeMs / stepMs) * stepMs;
  }

  take(timeMs: number): RequestRange | undefined {
    if (this.dueFrom(timeMs) !== timeMs) return undefined;
    const { range } = this.waiting!;
    this.waiting = undefined;
    return range;
  }
}
