import type { BatchSummary, ChartRange, SeriesView } from "../views/streams.js";

const POINTS = 300;
/** Show at least this many points, even beyond the range, so that a stream with a long interval still gets a line. */
const MIN_POINTS = 30;
const RANGE_MS: Record<ChartRange, number> = { "5m": 300_000, "1h": 3_600_000, "24h": 86_400_000 };

/** Sums over the batches that started in one time bucket. */
interface TimeBucket {
  readonly time: number;
  batches: number;
  records: number;
  /** The time in which those records arrived. */
  spanMs: number;
  schedulingDelayMs: number;
  processingMs: number;
}

/** The charts' data, at a fixed size for each range however many batches there are. */
export class ChartSeries {
  private readonly buckets: Record<ChartRange, TimeBucket[]> = { "5m": [], "1h": [], "24h": [] };
  private lastStartTime: number | undefined;

  add(batch: BatchSummary, intervalMs: number): void {
    const { startTime } = batch;
    const sinceLastMs = startTime - (this.lastStartTime ?? -Infinity);
    // Use the interval for the first batch, and when the clock has been set back.
    const spanMs = sinceLastMs >= 0 && sinceLastMs < Infinity ? sinceLastMs : intervalMs;
    this.lastStartTime = startTime;
    for (const [range, buckets] of Object.entries(this.buckets)) {
      const widthMs = RANGE_MS[range as ChartRange] / POINTS;
      const bucket = bucketAt(buckets, Math.floor(startTime / widthMs) * widthMs);
      bucket.batches++;
      bucket.records += batch.records;
      bucket.spanMs += spanMs;
      bucket.schedulingDelayMs += batch.schedulingDelayMs;
      bucket.processingMs += batch.processingMs;
    }
  }

  view(range: ChartRange): SeriesView {
    const all = this.buckets[range];
    const isShown = ({ time }: TimeBucket, index: number): boolean =>
      time >= all.at(-1)!.time - RANGE_MS[range] || index >= all.length - MIN_POINTS;
    const buckets = all.filter(isShown);
    const column = (valueOf: (bucket: TimeBucket) => number): number[] =>
      buckets.map((bucket) => Number(valueOf(bucket).toPrecision(4)));
    return {
      time: buckets.map(({ time }) => time),
      recordsPerSecond: column(({ records, spanMs }) => (1000 * records) / Math.max(1, spanMs)),
      schedulingDelayMs: column(({ schedulingDelayMs, batches }) => schedulingDelayMs / batches),
      processingMs: column(({ processingMs, batches }) => processingMs / batches),
    };
  }
}

/** Returns the bucket for `time`. If the clock was set back, later buckets are dropped so that times stay in order. */
function bucketAt(buckets: TimeBucket[], time: number): TimeBucket {
  while (buckets.length > 0 && buckets.at(-1)!.time > time) buckets.pop();
  if (buckets.at(-1)?.time !== time) {
    buckets.push({ time, batches: 0, records: 0, spanMs: 0, schedulingDelayMs: 0, processingMs: 0 });
    if (buckets.length > POINTS) buckets.shift();
  }
  return buckets.at(-1)!;
}
