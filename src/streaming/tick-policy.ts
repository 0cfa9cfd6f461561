import type { InputStream } from "./input-stream.js";

/** This many missed ticks still get a batch, as after the workers' start-up. More would pile up batches. */
const MAX_CATCH_UP_TICKS = 2;
/** A test expects each item of a queue at its own tick, however slowly the workers start. */
const QUEUE_CATCH_UP_MS = 5000;
/** After more consecutive overruns than this, the stream is falling behind, and stops catching up on missed ticks. */
const MAX_OVERRUNS = 3;

/** Decides which ticks get a batch, when the stream is behind the clock or ahead of it. */
export class TickPolicy {
  private overruns = 0;
  private hasJustSkipped = false;

  constructor(
    private readonly intervalMs: number,
    private readonly inputStreams: readonly InputStream[],
  ) {}

  observe(elapsedMs: number): void {
    this.overruns = elapsedMs > this.intervalMs ? this.overruns + 1 : 0;
  }

  /** How far behind the clock a missed tick may be, and still get its batch. */
  catchUpMs(): number {
    if (this.overruns > MAX_OVERRUNS) return 0;
    const isQueued = this.inputStreams.some(({ source }) => source.wantsEveryTick?.());
    return Math.max(MAX_CATCH_UP_TICKS * this.intervalMs, isQueued ? QUEUE_CATCH_UP_MS : 0);
  }

  /**
   * After a stop that drained a backlog, or when the clock is set back, batch times are ahead of the clock. Skipping
   * every other idle tick lets the clock catch up, while windows still slide and keys still time out.
   */
  skips(isAheadAndIdle: boolean): boolean {
    return (this.hasJustSkipped = isAheadAndIdle && !this.hasJustSkipped);
  }
}
