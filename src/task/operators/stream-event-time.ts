import { firstIndexWhere } from "../../support/arrays.js";
import { copierOf } from "../codec/copy.js";
import { notAPromise } from "../guards.js";
import { operator, type OperatorRun } from "../operator.js";
import { unsliceStrings } from "../state/unslice-strings.js";
import { changeState, type StateEntry, type StateData } from "../state/keyed-state.js";
import { creatorOf, type Aggregation } from "./aggregate.js";
import type { Timestamped } from "./stream-timestamps.js";

/** One key's result for one window of event time. */
export interface Windowed<Value> {
  /** Milliseconds since the epoch. */
  readonly start: number;
  /** Exclusive. For a session it is the last record's time plus the gap. */
  readonly end: number;
  readonly value: Value;
  /** True if it replaces the key's earlier results within the same span, because a late record was accepted. */
  readonly isUpdate: boolean;
}

export type WindowShape = { readonly sizeMs: number; readonly slideMs: number } | { readonly gapMs: number };

export interface EventTimeData extends StateData {
  readonly shape: WindowShape;
  readonly latenessMs: number;
  /** Lateness is judged by the watermark before the batch, so records in one batch cannot make each other late. */
  readonly watermarkBeforeMs: number;
  readonly watermarkMs: number;
}

/** Part of the checkpoint's format. A key's windows are in order of both start and end. */
type OpenWindow = { start: number; end: number; value: unknown; wasShown: boolean; isChanged: boolean };

/**
 * Assigns records to a key's windows, like Flink's WindowAssigner. Each method returns false if the record is too late.
 */
class WindowAssigner {
  private readonly create: (value: unknown) => unknown;

  /** A window that ends at or before `closedUpToMs` takes no more records. */
  constructor(
    private readonly aggregation: Aggregation,
    private readonly closedUpToMs: number,
  ) {
    this.create = creatorOf(aggregation);
  }

  addToFixed(windows: OpenWindow[], [timeMs, value]: Timestamped, sizeMs: number, slideMs: number): boolean {
    // Each window gets its own copy of the value, since the user's function may mutate it.
    const valueFor = sizeMs > slideMs ? copierOf(value) : () => value;
    const latestStart = Math.floor(timeMs / slideMs) * slideMs;
    let start = latestStart;
    for (; start + sizeMs > Math.max(timeMs, this.closedUpToMs); start -= slideMs) {
      const index = firstIndexWhere(windows.length, (other) => windows[other].start >= start);
      if (windows.at(index)?.start === start) this.add(windows[index], unsliceStrings(valueFor()));
      else windows.splice(index, 0, this.open(start, start + sizeMs, unsliceStrings(valueFor())));
    }
    return start < latestStart;
  }

  addToSession(windows: OpenWindow[], [timeMs, value]: Timestamped, gapMs: number): boolean {
    const end = timeMs + gapMs;
    const index = firstIndexWhere(windows.length, (other) => windows[other].end > timeMs);
    const session = windows.at(index);
    if (!session || session.start >= end) {
      if (end > this.closedUpToMs) windows.splice(index, 0, this.open(timeMs, end, unsliceStrings(value)));
      return end > this.closedUpToMs;
    }
    this.add(session, unsliceStrings(value));
    session.start = Math.min(session.start, timeMs);
    session.end = Math.max(session.end, end);
    if (index + 1 < windows.length && windows[index + 1].start < end) {
      const [bridged] = windows.splice(index + 1, 1);
      session.value = notAPromise(this.aggregation.mergeCombined(session.value, bridged.value));
      session.end = bridged.end;
      session.wasShown ||= bridged.wasShown;
    }
    return true;
  }

  private open(start: number, end: number, value: unknown): OpenWindow {
    return { start, end, value: this.create(value), wasShown: false, isChanged: true };
  }

  private add(window: OpenWindow, value: unknown): void {
    window.value = notAPromise(this.aggregation.mergeValue(window.value, value));
    window.isChanged = true;
  }
}

export const fillWindows = operator(
  import.meta.url,
  function fillWindows(run: OperatorRun<Aggregation, EventTimeData>) {
    const { shape, latenessMs, watermarkBeforeMs, watermarkMs } = run.data;
    const assigner = new WindowAssigner(run.args, watermarkBeforeMs - latenessMs);
    const dueOf = (entry: StateEntry): number =>
      (entry.value as OpenWindow[]).reduce(
        (dueMs, { end, isChanged }) => Math.min(dueMs, isChanged ? end : end + latenessMs),
        Infinity,
      );

    return changeState(run, dueOf, async ({ state, emit, emitLate }) => {
      const filled = new Set<StateEntry>();
      await run.inputs[0].forEachPair((key, record) => {
        const entry = state.touch(key);
        const windows = (entry.value ??= []) as OpenWindow[];
        const timestamped = record as Timestamped;
        const isIn =
          "gapMs" in shape
            ? assigner.addToSession(windows, timestamped, shape.gapMs)
            : assigner.addToFixed(windows, timestamped, shape.sizeMs, shape.slideMs);
        if (isIn) filled.add(entry);
        else emitLate([key, timestamped[1]]);
      });
      for (const entry of filled) {
        entry.exists = true;
        state.schedule(entry, dueOf(entry));
      }
      state.forEachDue(watermarkMs, (entry) => {
        const windows = entry.value as OpenWindow[];
        for (const window of windows.filter(({ end, isChanged }) => isChanged && end <= watermarkMs)) {
          const { start, end, value, wasShown } = window;
          emit([entry.key, { start, end, value, isUpdate: wasShown } satisfies Windowed<unknown>]);
          window.wasShown = true;
          window.isChanged = false;
        }
        const open = (entry.value = windows.filter(({ end }) => end + latenessMs > watermarkMs));
        entry.exists = open.length > 0;
        state.schedule(entry, dueOf(entry));
      });
    });
  },
);
