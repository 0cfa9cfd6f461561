/** Batches aim to take a little less than the interval, so that a slow one does not miss a tick. */
const TARGET_UTILIZATION = 0.85;
const MAX_GROWTH = 4;
/** The first batch includes the workers' start-up, so it counts as an overrun only if it takes longer than this. */
const WARM_UP_MS = 1000;
/** While fixed overhead makes batches overrun, one batch in this many has the minimum size, to measure it again. */
const BATCHES_PER_PROBE = 20;

export interface RateBounds {
  readonly min: number;
  readonly initial: number;
  readonly max: number;
}

/**
 * Backpressure: sizes a source's batches, in bytes or in records, so that each takes about one batch interval. It
 * corresponds to Spark's RateController and its rate estimator.
 */
export class RateController {
  private estimate: number;
  private stretchedBatches = 0;
  /** The fixed overhead of a batch, whatever its size. A slow sink can make this longer than the interval. */
  private overheadMs = 0;
  private overruns = 0;
  private isWarm = false;

  constructor(
    private readonly intervalMs: number,
    private readonly bounds: RateBounds,
  ) {
    this.estimate = bounds.initial;
  }

  get limit(): number {
    return this.stretchedBatches < BATCHES_PER_PROBE ? this.estimate : this.bounds.min;
  }

  observe(size: number, elapsedMs: number): void {
    const { min, initial, max } = this.bounds;
    const isSmallest = size === 0 || this.limit <= min;
    if (this.isWarm) this.overheadMs = isSmallest ? elapsedMs : Math.min(this.overheadMs, elapsedMs);
    // Smaller batches do not reduce the fixed overhead, so the target leaves at least as much time again for records.
    const targetMs = Math.max(this.intervalMs * TARGET_UTILIZATION, 2 * this.overheadMs, this.isWarm ? 0 : WARM_UP_MS);
    const sustainable = size * Math.min(targetMs / elapsedMs, MAX_GROWTH);
    const isStretched = !isSmallest && elapsedMs > this.intervalMs && 2 * this.overheadMs > this.intervalMs;
    this.stretchedBatches = isStretched ? this.stretchedBatches + 1 : 0;
    this.isWarm ||= size > 0;

    if (elapsedMs > targetMs && size > 0) {
      // If shrinking in proportion keeps overrunning, the cause is overhead. Shrink faster, so that a batch of the
      // minimum size measures it.
      this.estimate = Math.min(this.estimate, sustainable) / 2 ** Math.max(0, ++this.overruns - 2);
    } else {
      this.overruns = 0;
      // A limit that was not reached drifts back up, so that one stall does not throttle the next burst.
      const recovered = size < this.estimate / 2 ? Math.min(this.estimate * 2, initial) : 0;
      this.estimate = Math.max(this.estimate, sustainable, recovered);
    }
    this.estimate = Math.min(Math.max(Math.ceil(this.estimate), min), max);
  }
}
