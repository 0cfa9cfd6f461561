/** Batches aim a little under the interval, so that a slow one does not cost a tick. */
const TARGET_SHARE = 0.85;
const FASTEST_GROWTH = 4;
/** The first batch starts the workers, which says little about the job unless it is far over. */
const WARM_UP_MS = 1000;
/** While overhead makes batches longer than the interval, one in this many is the smallest, to see if it has passed. */
const BATCHES_PER_PROBE = 20;

export interface RateBounds {
  readonly least: number;
  readonly first: number;
  readonly most: number;
}

/** Sizes a source's batches, in bytes or in records, so that each takes about one interval. */
export class RateControl {
  private fitted: number;
  private stretchedBatches = 0;
  /** What a batch costs however small it is. A slow sink can make this longer than the interval. */
  private overheadMs = 0;
  private overruns = 0;
  private isWarm = false;

  constructor(
    private readonly intervalMs: number,
    private readonly bounds: RateBounds,
  ) {
    this.fitted = bounds.first;
  }

  get limit(): number {
    return this.stretchedBatches < BATCHES_PER_PROBE ? this.fitted : this.bounds.least;
  }

  observe(size: number, elapsedMs: number): void {
    const { least, first, most } = this.bounds;
    const isSmallest = size === 0 || this.limit <= least;
    if (this.isWarm) this.overheadMs = isSmallest ? elapsedMs : Math.min(this.overheadMs, elapsedMs);
    // Smaller batches cannot cure overhead: they would only spend all the time on it.
    const targetMs = Math.max(this.intervalMs * TARGET_SHARE, 2 * this.overheadMs, this.isWarm ? 0 : WARM_UP_MS);
    const fitting = size * Math.min(targetMs / elapsedMs, FASTEST_GROWTH);
    const isStretched = !isSmallest && elapsedMs > this.intervalMs && 2 * this.overheadMs > this.intervalMs;
    this.stretchedBatches = isStretched ? this.stretchedBatches + 1 : 0;
    this.isWarm ||= size > 0;

    if (elapsedMs > targetMs && size > 0) {
      // If shrinking in proportion keeps failing, the cause is overhead, and the smallest batch will measure it.
      this.fitted = Math.min(this.fitted, fitting) / 2 ** Math.max(0, ++this.overruns - 2);
    } else {
      this.overruns = 0;
      // A limit that was not reached drifts back up, so that one stall does not throttle the next burst.
      const recovered = size < this.fitted / 2 ? Math.min(this.fitted * 2, first) : 0;
      this.fitted = Math.max(this.fitted, fitting, recovered);
    }
    this.fitted = Math.min(Math.max(Math.ceil(this.fitted), least), most);
  }
}

/** Turns records a second into whole records for each batch, and carries the fraction. */
export class RateCap {
  private credit = 0;

  constructor(private readonly recordsPerBatch: number) {}

  take(): number {
    if (this.recordsPerBatch === Infinity) return Infinity;
    this.credit += this.recordsPerBatch;
    const records = Math.floor(this.credit + 1e-9);
    this.credit -= records;
    return records;
  }
}
