import type { Origin } from "../../plan/origin.js";
import { eventTimeStreams, type EventTimeSettings } from "../../streaming/steps/event-time.js";
import { MillraceError } from "../../support/errors.js";
import { checkFunction } from "../../support/options.js";
import { parseDuration, type Duration } from "../../support/units.js";
import { concatenated, inList, one, plus, plusOne, pushed } from "../../task/functions.js";
import type { Aggregation } from "../../task/operators/aggregate.js";
import type { Windowed, WindowShape } from "../../task/operators/stream-event-time.js";
import { EVENT_TIME_ARITIES } from "../arities.js";
import { warnOfIgnoredArguments } from "../ignored-arguments.js";
import type { Inferred, Merged } from "../rdd/types.js";
import type { DStream } from "./dstream.js";
import type { PairStream } from "./pairs.js";
import { streamPartitioning, takeOptions, type StepOptions } from "./step-arguments.js";

/** The options of `eventTimeWindows`. */
export interface EventTimeOptions<K, V> extends StepOptions {
  /** Returns a record's event time, as a Date or in milliseconds since the epoch. */
  readonly time: (value: V, key: K) => number | Date;
  /** The length of a tumbling or sliding window. */
  readonly size?: Duration | undefined;
  /** Windows start on multiples of this, which is `size` by default. */
  readonly slide?: Duration | undefined;
  /** For session windows, instead of `size`: a key's session ends when it has had no record for this long. */
  readonly gap?: Duration | undefined;
  /** How far the watermark trails the latest timestamp: 0 by default. */
  readonly delay?: Duration | undefined;
  /** How long past its end, by the watermark, a window still accepts records and is emitted again: 0 by default. */
  readonly allowedLateness?: Duration | undefined;
  /** A timestamp this far ahead of the others, or of the clock, does not advance the watermark: `"1h"` by default. */
  readonly maxJump?: Duration | undefined;
}

/** The options of `eventTimeWindows`, for records whose times are Temporal's or Luxon's. */
export interface EventTimeValueOptions<K, V> extends Omit<EventTimeOptions<K, V>, "time"> {
  /**
   * Returns a record's event time: an `Instant`, a `ZonedDateTime` or a Luxon `DateTime`; or a `PlainDate` or a
   * `PlainDateTime`, which is taken to be in UTC.
   */
  readonly time: (
    value: V,
    key: K,
  ) =>
    | number
    | Date
    | { readonly epochNanoseconds: bigint }
    | { readonly dayOfYear: number; readonly calendarId: string }
    | { readonly zoneName: string | null; toMillis(): number };
}

/** The results of event-time windows, as `[key, { start, end, value, isUpdate }]`. */
export interface EventTimeDStream<K, V, Result> extends DStream<[K, Windowed<Result>]> {
  /**
   * The records that arrived after all their windows had closed.
   *
   * @example
   * ```ts
   * const hits = ssc.jsonFileStream<{ user: string; at: number }>("hits").keyBy((hit) => hit.user);
   * const sessions = hits.eventTimeWindows({ time: (hit) => hit.at, gap: "30m", delay: "1m" }).count();
   * sessions.print();
   * sessions.lateRecords().saveAsJsonFiles("out/late");
   * ```
   */
  lateRecords(): DStream<[K, V]>;
}

const OPTION_NAMES = ["time", "size", "slide", "gap", "delay", "allowedLateness", "maxJump"] as const;
const MAX_WINDOWS_PER_RECORD = 10_000;

function positiveMs(name: string, duration: Duration): number {
  const ms = parseDuration(`The ${name} of eventTimeWindows`, duration);
  if (ms > 0) return ms;
  throw new MillraceError(`The ${name} of eventTimeWindows must be more than 0.`);
}

function shapeOf({ size, slide, gap }: Pick<EventTimeOptions<never, never>, "size" | "slide" | "gap">): WindowShape {
  if (gap !== undefined && size === undefined && slide === undefined) return { gapMs: positiveMs("gap", gap) };
  if (gap !== undefined || size === undefined) {
    throw new MillraceError(
      "eventTimeWindows needs either a size, which may have a slide, or else a gap for sessions.",
    );
  }
  const [sizeMs, slideMs] = [positiveMs("size", size), positiveMs("slide", slide ?? size)];
  if (slideMs <= sizeMs && sizeMs / slideMs <= MAX_WINDOWS_PER_RECORD) return { sizeMs, slideMs };
  throw new MillraceError(
    `Windows of ${sizeMs} ms every ${slideMs} ms would put each record in ${slideMs > sizeMs ? "at most one, and some in none" : "too many"}. ` +
      `Choose a slide from ${Math.ceil(sizeMs / MAX_WINDOWS_PER_RECORD)} to ${sizeMs} ms.`,
  );
}

/** What `eventTimeWindows` returns. Call one of its methods to aggregate the values of each key and window. */
export class EventTimeWindows<K, V> {
  private readonly settings: EventTimeSettings;

  /** @internal */
  constructor(
    private readonly pairs: PairStream<K, V>,
    private readonly origin: Origin,
    rest: readonly unknown[],
  ) {
    const [[partitions], options] = takeOptions<EventTimeOptions<K, V>>(origin.name, rest, OPTION_NAMES);
    checkFunction("The time option of eventTimeWindows", options.time);
    this.settings = {
      name: options.name,
      partitioning: streamPartitioning(origin, partitions, pairs.defaultPartitions),
      timeOf: options.time as EventTimeSettings["timeOf"],
      shape: shapeOf(options),
      delayMs: parseDuration("The delay of eventTimeWindows", options.delay ?? 0),
      latenessMs: parseDuration("The allowedLateness of eventTimeWindows", options.allowedLateness ?? 0),
      maxJumpMs: positiveMs("maxJump", options.maxJump ?? "1h"),
    };
  }

  /** The number of values in each window. */
  count(): EventTimeDStream<K, V, number> {
    return this.combine("counts", { create: one, mergeValue: plusOne, mergeCombined: plus });
  }

  /** The values of each window, in no fixed order. All of them are kept as state until the window closes. */
  group(): EventTimeDStream<K, V, V[]> {
    return this.combine("groups", { create: inList, mergeValue: pushed, mergeCombined: concatenated });
  }

  /**
   * Merges the values of each window. Records arrive in any order, so `fn` must be associative and commutative.
   *
   * @example
   * ```ts
   * const sales = ssc.jsonFileStream<{ shop: string; at: number; amount: number }>("sales");
   * const largestEachHour = sales
   *   .keyBy((sale) => sale.shop)
   *   .eventTimeWindows({ time: (sale) => sale.at, size: "1h", delay: "5m" })
   *   .reduce((a, b) => (a.amount >= b.amount ? a : b));
   * ```
   */
  reduce(fn: (a: V, b: V) => V): EventTimeDStream<K, V, V> {
    checkFunction("reduce", fn);
    return this.combine("reduced values", { mergeValue: fn, mergeCombined: fn } as Aggregation);
  }

  /**
   * Aggregates each window, starting from its own copy of `zero`. `seqOp` adds a value, and `combOp` merges the results
   * of two sessions when a record bridges the gap between them.
   */
  aggregate<U>(
    zero: Inferred<U>,
    seqOp: (sum: U, value: V) => Merged<U>,
    combOp: (a: U, b: U) => Merged<U>,
  ): EventTimeDStream<K, V, U> {
    checkFunction("aggregate", seqOp);
    checkFunction("aggregate", combOp);
    return this.combine("aggregates", { zero: [zero], mergeValue: seqOp, mergeCombined: combOp } as Aggregation);
  }

  private combine<Result>(results: string, how: Aggregation): EventTimeDStream<K, V, Result> {
    const { context, node } = this.pairs;
    const streams = eventTimeStreams(this.origin, node, { results, how }, this.settings);
    const windows = context.streamOf<[K, Windowed<Result>]>(streams.windows);
    const late = context.streamOf<[K, V]>(streams.late);
    return Object.assign(windows, { lateRecords: () => late });
  }
}

warnOfIgnoredArguments(EventTimeWindows, EVENT_TIME_ARITIES, (windows) => windows["pairs"].context.sparkContext);
