import { setImmediate as nextTurn } from "node:timers/promises";
import type { SchedulerLike } from "rxjs";
import { race, ReplaySubject, timer } from "../support/rx.js";

/** Timers do not notice a clock adjustment or a suspended machine, so a long wait checks the time this often. */
const MAX_WAIT_MS = 10_000;

/** Ticks on the multiples of the batch interval since the epoch, like Spark's RecurringTimer. */
export class BatchClock {
  private lastTickMs: number;
  private readonly stopped = new ReplaySubject<void>(1);
  private isStopped = false;
  private isWaiting = false;
  private onWaiting: (() => void)[] = [];

  constructor(
    readonly scheduler: SchedulerLike,
    readonly intervalMs: number,
  ) {
    this.lastTickMs = this.latestTickMs();
  }

  now(): number {
    return this.scheduler.now();
  }

  latestTickMs(): number {
    return Math.floor(this.now() / this.intervalMs) * this.intervalMs;
  }

  /**
   * Waits for the next tick. If that is more than `catchUpMs` behind the latest tick, the missed ticks are skipped and
   * the latest is returned. Returns `undefined` after `stop`.
   */
  async nextTick(catchUpMs: number): Promise<number | undefined> {
    // Yield to the event loop, so that signals and sockets are served even if every batch overruns its interval.
    await nextTurn();
    while (!this.isStopped && this.latestTickMs() === this.lastTickMs) {
      await this.wait(Math.min(this.lastTickMs + this.intervalMs - this.now(), MAX_WAIT_MS));
    }
    if (this.isStopped) return undefined;
    const [nextMs, latestMs] = [this.lastTickMs + this.intervalMs, this.latestTickMs()];
    return (this.lastTickMs = latestMs > nextMs && latestMs - nextMs <= catchUpMs ? nextMs : latestMs);
  }

  stop(): void {
    this.isStopped = true;
    this.stopped.next();
  }

  /** Resolves when the stream is idle and waiting for the clock. A test on virtual time then moves the clock. */
  whenWaiting(): Promise<void> {
    return new Promise((resolve) => (this.isWaiting ? resolve() : this.onWaiting.push(resolve)));
  }

  private wait(delayMs: number): Promise<void> {
    return new Promise((resolve) => {
      this.isWaiting = true;
      race(timer(delayMs, this.scheduler), this.stopped).subscribe(() => {
        this.isWaiting = false;
        resolve();
      });
      if (this.isWaiting) for (const notify of this.onWaiting.splice(0)) notify();
    });
  }
}
