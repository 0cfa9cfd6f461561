import { ExternalAggregator } from "../external-aggregator.js";
import { notAPromise } from "../guards.js";
import { operator, type OperatorRun } from "../operator.js";
import { unsliceStrings } from "../state/unslice-strings.js";
import { KeyState, type State } from "../state/state-handle.js";
import { changeState, type StateEntry, type StateData, type StateRecord } from "../state/keyed-state.js";
import { forEachKey } from "./join.js";

export type StateUpdate = (values: unknown[], previous: unknown) => unknown;

/** The inputs are the previous state and the batch. Every key in either is updated. */
export const updateState = operator(import.meta.url, function updateState(run: OperatorRun<StateUpdate>) {
  const update = run.args;
  return forEachKey(run, (key, [states, values = []]) => {
    const next = notAPromise(update(values, states?.at(-1)));
    if (next !== undefined) run.output.add([key, next]);
  });
});

export interface StateMapping {
  readonly fn: (key: unknown, value: unknown, state: State<unknown>, timeMs: number) => unknown;
  readonly timeoutMs: number;
}

export const mapWithState = operator(import.meta.url, function mapWithState(run: OperatorRun<StateMapping, StateData>) {
  const { fn, timeoutMs } = run.args;
  const { timeMs } = run.data;
  // As in Spark, a key times out once it has been idle for longer than the timeout.
  const dueOf = (entry: StateEntry): number => entry.updatedMs + timeoutMs + 1;
  return changeState(run, dueOf, async ({ state, emit }) => {
    const call = (entry: StateEntry, value: unknown, isTimingOut: boolean): void => {
      const mapped = notAPromise(fn(entry.key, value, new KeyState(entry, isTimingOut), timeMs));
      if (mapped !== undefined) emit(mapped);
    };
    await run.inputs[0].forEachPair((key, value) => {
      const entry = state.touch(key);
      call(entry, unsliceStrings(value), false);
      entry.updatedMs = timeMs;
      if (entry.exists) state.schedule(entry, dueOf(entry));
    });
    state.forEachDue(timeMs, (entry) => {
      call(entry, undefined, true);
      entry.exists = false;
    });
  });
});

/** Converts the pairs of an initial state into the records of a delta. `data` is the batch time. */
export const asStateRecords = operator(import.meta.url, function asStateRecords(run: OperatorRun<undefined, number>) {
  return run.inputs[0].forEachPair((key, value) => run.output.add([key, [value, run.data]] satisfies StateRecord));
});

/**
 * Keeps each key's latest record. `data` is whether to keep tombstones, which is needed while an older delta exists.
 */
export const mergeDeltas = operator(import.meta.url, async function mergeDeltas(run: OperatorRun<undefined, boolean>) {
  const later = (_: unknown, record: unknown): unknown => record;
  const aggregator = new ExternalAggregator(run.task, later);
  await run.inputs[0].combineInto({ into: aggregator.combined, create: (record) => record, merge: later });
  aggregator.finish(({ keys, values }) => {
    for (const [index, record] of values.entries())
      if (record !== null || run.data) run.output.add([keys[index], record]);
  });
});

/** Takes pairs whose values are `[value, extra]` or `null`, and emits `[key, value]` for the former. */
export const unwrapValues = operator(import.meta.url, function unwrapValues({ inputs, output }: OperatorRun) {
  return inputs[0].forEachPair((key, wrapped) => {
    if (wrapped !== null) output.add([key, (wrapped as unknown[])[0]]);
  });
});
