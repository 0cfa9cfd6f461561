import type { Stall } from "./status.js";

const MAX_CHECK_GAP_MS = 10_000;
const REMINDER_GAP_MS = 600_000;

/** Times the work since the last commit. Waiting for a tick is not work, however long the interval. */
export class StallDetector {
  private work: { readonly sinceMs: number; readonly batchTime: number | undefined } | undefined;

  constructor(
    private readonly clock: { now(): number },
    private readonly limitMs: number,
  ) {}

  /** Calls `notify` when a stall begins, and periodically while it lasts. Returns a function that unsubscribes. */
  onStall(notify: (stall: Stall) => void): () => void {
    let lastNotified: { readonly sinceMs: number; readonly elapsedMs: number } | undefined;
    const check = (): void => {
      const { stall, work } = this;
      if (!stall || !work) return;
      if (lastNotified?.sinceMs === work.sinceMs && stall.elapsedMs - lastNotified.elapsedMs < REMINDER_GAP_MS) return;
      lastNotified = { sinceMs: work.sinceMs, elapsedMs: stall.elapsedMs };
      notify(stall);
    };
    const timer = setInterval(check, Math.min(this.limitMs / 2, MAX_CHECK_GAP_MS)).unref();
    return () => clearInterval(timer);
  }

  restart(): void {
    this.work = { sinceMs: this.clock.now(), batchTime: undefined };
  }

  enterBatch(batchTime: number): void {
    this.work &&= { ...this.work, batchTime };
  }

  pause(): void {
    this.work = undefined;
  }

  get stall(): Stall | undefined {
    const { work, limitMs } = this;
    if (!work) return undefined;
    const elapsedMs = this.clock.now() - work.sinceMs;
    return elapsedMs > limitMs ? { elapsedMs, limitMs, batchTime: work.batchTime } : undefined;
  }
}
