// The watermark follows a batch's timestamps only once all the input that was waiting after that batch has been read.
import type { Span } from "../../task/operators/stream-timestamps.js";
import type { BacklogProgress } from "../backlog-marks.js";
import { mergeSpans, latestAccepted, limitSpans, type JumpRule, type EventTimeProgress } from "./timestamp-outliers.js";

/** The timestamps of consecutive batches, the last of which had the batch time `batchMs`. */
type BatchTimes = { readonly batchMs: number; readonly spans: readonly Span[] };

/** `readUpToMs` is how far the backlogs of the step's sources had been read at that batch. */
type HeldTimes = BatchTimes & Pick<BacklogProgress, "readUpToMs">;

/** It is stored in the checkpoint. */
export type WatermarkState = EventTimeProgress & {
  /** Stored, so that the watermark cannot go back when the job is restarted with a longer delay. */
  readonly watermarkMs: number | null;
  /** Timestamps that cannot advance the watermark until a backlog has been read, oldest first. */
  readonly held?: readonly HeldTimes[] | undefined;
  /** The watermark accounts for all the input that was waiting after the batch with this time. */
  readonly followedUpToMs?: number | null | undefined;
};

export const NO_WATERMARK: WatermarkState = { believedMs: null, doubtedMs: null, watermarkMs: null };

export interface WatermarkRule extends JumpRule {
  readonly delayMs: number;
}

const orNull = (ms: number): number | null => (Number.isFinite(ms) ? ms : null);

function readUpToMs(backlogs: readonly BacklogProgress[]): number {
  return Math.min(...backlogs.map((backlog) => backlog.readUpToMs ?? -Infinity));
}

/** Whether an empty batch would release some held timestamps, because the backlog they waited for has been read. */
export function isReleased({ held = [] }: WatermarkState, backlogs: readonly BacklogProgress[]): boolean {
  return held.some(({ batchMs, spans }) => spans.length > 0 && batchMs <= readUpToMs(backlogs));
}

/** For a downstream event-time step, the windows that this step holds back count as a backlog. */
export function heldAsBacklogs({ held = [], followedUpToMs = null }: WatermarkState): BacklogProgress[] {
  return held.map((times) => ({ readUpToMs: followedUpToMs, markedAtMs: times.readUpToMs }));
}

/** `backlogs` are those of the step's own sources, and of the event-time steps before it. */
export function advanceWatermark(
  before: WatermarkState,
  batch: BatchTimes,
  backlogs: readonly BacklogProgress[],
  rule: WatermarkRule,
): WatermarkState {
  const readMs = Math.min(readUpToMs(backlogs), batch.batchMs);
  const all = [...(before.held ?? []), { ...batch, readUpToMs: orNull(readMs) }];
  const spansOf = (times: readonly HeldTimes[]): Span[] =>
    mergeSpans(
      times.flatMap(({ spans }) => spans),
      rule.maxJumpMs,
    );
  const released = all.filter(({ batchMs }) => batchMs <= readMs);
  const held = groupByMarks(all.slice(released.length), backlogs).map((group) => ({
    ...group.at(-1)!,
    spans: limitSpans(spansOf(group)),
  }));

  // Outliers are detected over all the input together, so that the result does not depend on batch boundaries.
  const spans = spansOf(released);
  const { believedMs, doubtedMs } =
    spans.length > 0 ? progressTo(latestAccepted(before, spansOf(all), rule), before, spans) : before;
  return {
    believedMs,
    doubtedMs,
    watermarkMs: orNull(Math.max(before.watermarkMs ?? -Infinity, (believedMs ?? -Infinity) - rule.delayMs)),
    followedUpToMs: released.at(-1)?.readUpToMs ?? before.followedUpToMs ?? null,
    ...(held.length > 0 && { held }),
  };
}

function progressTo(acceptedMs: number, before: EventTimeProgress, released: readonly Span[]): EventTimeProgress {
  const times = [before.believedMs, before.doubtedMs, released.findLast(({ maxMs }) => maxMs <= acceptedMs)?.maxMs];
  return {
    believedMs: orNull(Math.max(...times.map((ms) => (typeof ms === "number" && ms <= acceptedMs ? ms : -Infinity)))),
    doubtedMs: released.find(({ minMs }) => minMs > acceptedMs)?.minMs ?? null,
  };
}

/** Batches with no backlog mark between them are released together, so they are stored as one group. */
function groupByMarks(held: readonly HeldTimes[], backlogs: readonly BacklogProgress[]): HeldTimes[][] {
  const marksMs = backlogs.flatMap((backlog) => [backlog.readUpToMs ?? [], backlog.markedAtMs ?? []].flat());
  const groups: HeldTimes[][] = [];
  for (const [index, times] of held.entries()) {
    const isFirst = index === 0 || marksMs.some((ms) => held[index - 1].batchMs <= ms && ms < times.batchMs);
    if (isFirst) groups.push([times]);
    else groups.at(-1)!.push(times);
  }
  return groups;
}
