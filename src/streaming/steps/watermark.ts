import { sumOf } from "../../support/arrays.js";
import type { Span } from "../../task/operators/stream-event-time.js";

/** How far event time has got. It is stored in the checkpoint. */
export type Progress = {
  /** The latest timestamp that is believed. */
  readonly believedMs: number | null;
  /** The earliest timestamp of the last batch that was too far ahead to believe. */
  readonly doubtedMs: number | null;
};

export const NO_PROGRESS: Progress = { believedMs: null, doubtedMs: null };

/**
 * A timestamp is believed if it is within `maxJumpMs` of one that is, or if most of the batch has got that far. A batch
 * with one timestamp has no majority, so it waits for the next to agree with it.
 */
export function advanceProgress(before: Progress, batch: readonly Span[], maxJumpMs: number): Progress {
  if (batch.length === 0) return before;
  const fresh = withRepeatsAsOne(batch);
  const { doubtedMs } = before;
  const carried = doubtedMs === null ? [] : [{ minMs: doubtedMs, maxMs: doubtedMs, count: 1 }];
  const spans = [...fresh, ...carried].sort((a, b) => a.minMs - b.minMs);

  let believedMs = before.believedMs ?? -Infinity;
  const votes = sumOf(spans, ({ count }) => count);
  let passed = 0;
  if (votes > 1) believedMs = Math.max(believedMs, spans.find(({ count }) => (passed += count) >= votes / 2)!.minMs);
  for (const { minMs, maxMs } of spans) if (minMs <= believedMs + maxJumpMs) believedMs = Math.max(believedMs, maxMs);

  const doubted = spans.find((span) => span.minMs > believedMs && !carried.includes(span));
  return { believedMs: believedMs === -Infinity ? null : believedMs, doubtedMs: doubted?.minMs ?? null };
}

/** One line with a wrong time can become many records, in many partitions. They are one vote. */
function withRepeatsAsOne(spans: readonly Span[]): Span[] {
  const instants = new Set(spans.filter(({ minMs, maxMs }) => minMs === maxMs).map(({ minMs }) => minMs));
  const wide = spans.filter(({ minMs, maxMs }) => minMs < maxMs);
  return [...wide, ...[...instants].map((ms) => ({ minMs: ms, maxMs: ms, count: 1 }))];
}
