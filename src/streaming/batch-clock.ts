import { setImmediate as nextTurn } from "node:timers/promises";
import type { SchedulerLike } from "rxjs";
import { race, ReplaySubject, timer } from "../support/rx.js";

/** Timers do not follow a clock that is set, or a laptop that sleeps, so a long wait looks at the time now and then. */
const LONGEST_WAIT_MS = 10_000;

/** Ticks on the multiples of the interval since the epoch. */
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

  /** The next tick, unless the clock is more than `catchUpMs` past it: then the latest. Gives nothing after `stop`. */
  async nextTick(catchUpMs: number): Promise<number | undefined> {
    // Batches that always overrun must still let signals and sockets have a turn.
    await nextTurn();
    while (!this.isStopped && this.latestTickMs() === this.lastTickMs) {
      await this.wait(Math.min(this.lastTickMs + this.intervalMs - this.now(), LONGEST_WAIT_MS));
    }
    if (this.isStopped) return undefined;
    const [nextMs, latestMs] = [this.lastTickMs + this.intervalMs, this.latestTickMs()];
    return (this.lastTickMs = latestMs > nextMs && latestMs - nextMs <= catchUpMs ? nextMs : latestMs);
  }

  stop(): void {
    this.isStopped = true;
    this.stopped.next();
  }

  /** Resolves when the stream has nothing to do until time passes. A test on virtual time then moves the clock. */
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
