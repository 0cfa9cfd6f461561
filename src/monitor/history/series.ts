import type { BatchSummary, ChartRange, SeriesView } from "../views/streams.js";

const POINTS = 300;
/** Show at least this many points, even beyond the range, so that a stream with a long interval still gets a line. */
const FEWEST_POINTS = 30;
const RANGE_MS: Record<ChartRange, number> = { "5m": 300_000, "1h": 3_600_000, "24h": 86_400_000 };

/** Sums over the batches that started in one time bucket. */
interface Slice {
  readonly time: number;
  batches: number;
  records: number;
  /** The time in which those records arrived. */
  spanMs: number;
  schedulingDelayMs: number;
  processingMs: number;
}

/** The charts' data, at a fixed size for each range however many batches there are. */
export class Series {
  private readonly slices: Record<ChartRange, Slice[]> = { "5m": [], "1h": [], "24h": [] };
  private lastStartTime: number | undefined;

  add(batch: BatchSummary, intervalMs: number): void {
    const { startTime } = batch;
    const sinceLastMs = startTime - (this.lastStartTime ?? -Infinity);
    // Use the interval for the first batch, and when the clock has been set back.
    const spanMs = sinceLastMs >= 0 && sinceLastMs < Infinity ? sinceLastMs : intervalMs;
    this.lastStartTime = startTime;
    for (const [range, slices] of Object.entries(this.slices)) {
      const widthMs = RANGE_MS[range as ChartRange] / POINTS;
      const slice = sliceAt(slices, Math.floor(startTime / widthMs) * widthMs);
      slice.batches++;
      slice.records += batch.records;
      slice.spanMs += spanMs;
      slice.schedulingDelayMs += batch.schedulingDelayMs;
      slice.processingMs += batch.processingMs;
    }
  }

  view(range: ChartRange): SeriesView {
    const all = this.slices[range];
    const isShown = ({ time }: Slice, index: number): boolean =>
      time >= all.at(-1)!.time - RANGE_MS[range] || index >= all.length - FEWEST_POINTS;
    const slices = all.filter(isShown);
    const column = (valueOf: (slice: Slice) => number): number[] =>
      slices.map((slice) => Number(valueOf(slice).toPrecision(4)));
    return {
      time: slices.map(({ time }) => time),
      recordsPerSecond: column(({ records, spanMs }) => (1000 * records) / Math.max(1, spanMs)),
      schedulingDelayMs: column(({ schedulingDelayMs, batches }) => schedulingDelayMs / batches),
      processingMs: column(({ processingMs, batches }) => processingMs / batches),
    };
  }
}

/** Returns the bucket for `time`. If the clock was set back, later buckets are dropped so that times stay in order. */
function sliceAt(slices: Slice[], time: number): Slice {
  while (slices.length > 0 && slices.at(-1)!.time > time) slices.pop();
  if (slices.at(-1)?.time !== time) {
    slices.push({ time, batches: 0, records: 0, spanMs: 0, schedulingDelayMs: 0, processingMs: 0 });
    if (slices.length > POINTS) slices.shift();
  }
  return slices.at(-1)!;
}
