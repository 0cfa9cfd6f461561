import type { Subject, Subscription } from "rxjs";
import { timer } from "../support/rx.js";
import type { Driver } from "../backends/driver.js";
import { errorMessage, MillraceError } from "../support/errors.js";
import type { StreamingEvent } from "./events.js";
import type { StreamGraph } from "./graph.js";
import { isInsideBatch } from "./inside-batch.js";
import { BatchScheduler } from "./batch-scheduler.js";
import type { StreamSettings } from "./settings.js";
import { stopOnSignals } from "./signals.js";
import type { StreamStatus } from "./status.js";

const MAX_TIMER_MS = 2 ** 31 - 1;

/** Starts and stops a stream, and reports how it ended to those that await its termination. */
export class Lifecycle {
  private batchScheduler: BatchScheduler | undefined;
  private isOver = false;
  private failure: { readonly error: unknown } | undefined;
  private readonly onEnd = new Set<() => void>();
  private waiterCount = 0;
  private hasSetExitCode = false;

  /** `stoppers` holds the callbacks that the Context awaits before it stops. */
  constructor(
    private readonly driver: Driver,
    private readonly settingsNow: () => StreamSettings,
    private readonly events: Subject<StreamingEvent>,
    private readonly stoppers: Set<() => Promise<void>>,
  ) {}

  private get settings(): StreamSettings {
    return this.settingsNow();
  }

  get status(): StreamStatus {
    if (this.failure) return { phase: "failed", ...this.failure };
    return this.isOver ? { phase: "stopped" } : (this.batchScheduler?.status ?? { phase: "new" });
  }

  async start(graph: StreamGraph, once: boolean): Promise<void> {
    if (this.batchScheduler || this.isOver) {
      throw new MillraceError(
        "A StreamingContext runs once, and this one has been started or stopped. Make a new one.",
      );
    }
    if (this.driver.engine.isStopped)
      throw new MillraceError("The stream cannot start, because its Context is stopped.");
    const batchScheduler = new BatchScheduler(this.driver, graph.seal(), this.settings, (event) =>
      this.events.next(event),
    );
    this.batchScheduler = batchScheduler;
    const stop = (): Promise<void> => this.stop();
    this.stoppers.add(stop);
    this.onEnd.add(() => this.stoppers.delete(stop));
    if (this.settings.isRealTime) this.onEnd.add(stopOnSignals({ stop, isBusy: () => this.driver.engine.isBusy }));
    try {
      await batchScheduler.open(once);
    } catch (error) {
      this.finish({ error });
      throw error;
    }
    batchScheduler.run().then(
      () => this.finish(undefined),
      (error: unknown) => this.fail(error),
    );
  }

  async stop(): Promise<void> {
    if (!this.batchScheduler) return this.finish(undefined);
    this.batchScheduler.stop();
    // Called from inside a batch, waiting for the end would deadlock.
    if (!isInsideBatch(this.settings)) await this.untilEnd();
  }

  /** Returns whether the stream ended within the timeout. Rejects if it has failed. */
  async ended(timeoutMs?: number): Promise<boolean> {
    if (!this.batchScheduler && !this.isOver)
      throw new MillraceError("The stream has not been started. Call start first.");
    if (this.hasSetExitCode) process.exitCode = undefined;
    this.hasSetExitCode = false;
    this.waiterCount++;
    const isOver = await this.endOrTimeout(timeoutMs);
    this.waiterCount--;
    if (this.failure) throw this.failure.error;
    return isOver;
  }

  /** Resolves when the stream has ended, or is idle and waiting for the clock. Rejects if it has failed. */
  async settled(): Promise<void> {
    await this.untilEnd((wake) => void this.batchScheduler?.clock.whenWaiting().then(wake));
    if (this.failure) throw this.failure.error;
  }

  private async endOrTimeout(timeoutMs: number | undefined): Promise<boolean> {
    let timeout: Subscription | undefined;
    await this.untilEnd((wake) => {
      if (timeoutMs !== undefined)
        timeout = timer(Math.min(timeoutMs, MAX_TIMER_MS), this.settings.scheduler).subscribe(wake);
    });
    timeout?.unsubscribe();
    return this.isOver;
  }

  /** Avoids `Promise.race`, which would leak a reaction for every call until the stream ends. */
  private untilEnd(alsoWakeOn?: (wake: () => void) => void): Promise<void> {
    return new Promise((resolve) => {
      const wake = (): void => {
        this.onEnd.delete(wake);
        resolve();
      };
      if (this.isOver) return resolve();
      this.onEnd.add(wake);
      alsoWakeOn?.(wake);
    });
  }

  /** If nothing awaits the stream's termination, the error is logged and sets a non-zero exit code. */
  private fail(error: unknown): void {
    if (this.waiterCount === 0 && this.settings.isRealTime) {
      this.events.next({ kind: "warning", message: `The stream has stopped: ${errorMessage(error)}` });
      this.hasSetExitCode = !process.exitCode;
      process.exitCode ||= 1;
    }
    this.finish({ error });
  }

  private finish(failure: Lifecycle["failure"]): void {
    if (this.isOver) return;
    this.isOver = true;
    this.failure = failure;
    this.events.next({ kind: "streamingStopped", time: this.settings.scheduler.now(), ...failure });
    this.events.complete();
    for (const action of [...this.onEnd]) action();
  }
}
