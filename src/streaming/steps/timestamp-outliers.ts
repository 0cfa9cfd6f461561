// Distinguishes a real gap in event time, such as a night without input, from outliers with a wrong timestamp.
import { sumOf } from "../../support/arrays.js";
import type { Span } from "../../task/operators/stream-timestamps.js";

/** How far event time has advanced. It is stored in the checkpoint. */
export type EventTimeProgress = {
  /** The latest timestamp that has been accepted as genuine. */
  readonly believedMs: number | null;
  /** The earliest suspected outlier of the last input: a timestamp too far ahead to be accepted yet. */
  readonly doubtedMs: number | null;
};

/** A gap is plausible up to this many times the event time covered. A weekend is eight times a working day. */
const MAX_GAP_RATIO = 10;
/** The earliest timestamps may be outliers too, so this fraction of them does not count towards the time covered. */
const EARLY_OUTLIER_FRACTION = 0.1;
/** Spans are stored with each commit while a backlog is read. */
const MAX_SPANS = 256;

export interface JumpRule {
  readonly maxJumpMs: number;
  /**
   * Whether a plausible gap may be crossed. If false, event time passes a gap only when most of the input is past it.
   */
  readonly crossesGaps: boolean;
}

/** Sorts spans, and merges those that are within `maxJumpMs` of each other. */
export function mergeSpans(spans: readonly Span[], maxJumpMs: number): Span[] {
  const merged: Span[] = [];
  for (const span of spans.toSorted((a, b) => a.minMs - b.minMs)) {
    const last = merged.at(-1);
    if (!last || span.minMs - last.maxMs > maxJumpMs) merged.push(span);
    else
      merged[merged.length - 1] = { ...last, maxMs: Math.max(last.maxMs, span.maxMs), count: last.count + span.count };
  }
  return merged;
}

/**
 * Reduces sorted spans to at most `MAX_SPANS` by merging the closest. The widest gaps, where outliers show, are kept.
 */
export function limitSpans(spans: readonly Span[]): readonly Span[] {
  if (spans.length <= MAX_SPANS) return spans;
  const gaps = spans.slice(1).map(({ minMs }, index) => minMs - spans[index].maxMs);
  return mergeSpans(spans, gaps.sort((a, b) => b - a)[MAX_SPANS - 1]);
}

/** One input line with a wrong time can become many records, so a span with a single timestamp counts as one vote. */
const votesOf = ({ minMs, maxMs, count }: Span): number => (minMs === maxMs ? 1 : count);

function spanAtQuantile(spans: readonly Span[], quantile: number): Span {
  let votesLeft = sumOf(spans, votesOf) * quantile;
  return spans.find((span) => (votesLeft -= votesOf(span)) <= 0)!;
}

/**
 * Returns the latest timestamp of `input`, a list of merged spans, that is accepted as genuine. A timestamp is accepted
 * if it is within `maxJumpMs` of an accepted one, or if at least half of the input has reached it, or if it follows a
 * plausible gap (see `MAX_GAP_RATIO`) and a second timestamp confirms it. A single timestamp is not a majority, so it
 * waits for the next input to confirm it.
 */
export function latestAccepted(before: EventTimeProgress, input: readonly Span[], rule: JumpRule): number {
  const { doubtedMs } = before;
  const carried = doubtedMs === null ? [] : [{ minMs: doubtedMs, maxMs: doubtedMs, count: 1 }];
  const spans = [...input, ...carried].sort((a, b) => a.minMs - b.minMs);
  const hasMajority = sumOf(spans, votesOf) > 1;
  const knownMs = before.believedMs ?? -Infinity;

  let believedMs = hasMajority ? Math.max(knownMs, spanAtQuantile(spans, 0.5).minMs) : knownMs;
  const startMs = Math.max(knownMs, spanAtQuantile(spans, EARLY_OUTLIER_FRACTION).minMs);
  let coveredAheadMs = sumOf(spans, ({ minMs, maxMs }) => maxMs - minMs);
  for (const [index, span] of spans.entries()) {
    const maxGapMs = rule.crossesGaps && hasMajority ? MAX_GAP_RATIO * (believedMs - startMs + coveredAheadMs) : 0;
    const gapMs = span.minMs - believedMs;
    const isConfirmed = votesOf(span) > 1 || (spans.at(index + 1)?.minMs ?? Infinity) - span.maxMs <= maxGapMs;
    if (gapMs > rule.maxJumpMs && !(gapMs <= maxGapMs && isConfirmed)) break;
    believedMs = Math.max(believedMs, span.maxMs);
    coveredAheadMs -= span.maxMs - span.minMs;
  }
  return believedMs;
}
