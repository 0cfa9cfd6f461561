import { copierOf } from "../codec/copy.js";
import { ExternalAggregator } from "../external-aggregator.js";
import { notAPromise } from "../guards.js";
import { operator, type OperatorRun } from "../operator.js";
import { isRecordsFault, letterFor } from "../record-error.js";
import { Rejects } from "../rejects.js";
import { Rollback } from "../state/rollback.js";
import { unsliceStrings } from "../state/unslice-strings.js";
import { KeyState, type State } from "../state/state-handle.js";
import { changeState, type StateEntry, type StateData, type StateRecord } from "../state/keyed-state.js";
import { forEachKey } from "./join.js";

export type StateUpdate = (values: unknown[], previous: unknown) => unknown;

/** The inputs are the previous state and the batch. Every key in either is updated. `data` is whether it is guarded. */
export const updateState = operator(
  import.meta.url,
  async function updateState(run: OperatorRun<StateUpdate, boolean>) {
    const rejects = run.data ? new Rejects(run) : undefined;
    let count = 0;
    await forEachKey(run, (key, [states, values = []]) => {
      const previous = states?.at(-1);
      let next: unknown;
      count += values.length;
      try {
        next = notAPromise(rejects ? updateLeniently(run, rejects, key, values, previous) : run.args(values, previous));
      } catch (error) {
        run.task.tracer.settle(error, { key: [key] });
        throw error;
      }
      if (next !== undefined) run.output.add([key, next]);
    });
    rejects?.report(count - rejects.count);
  },
);

/** If the function throws, it is tried on each value alone, and then called with those that passed. */
function updateLeniently(
  { args: update, label, task }: OperatorRun<StateUpdate, boolean>,
  rejects: Rejects,
  key: unknown,
  values: unknown[],
  previous: unknown,
): unknown {
  if (values.length === 0) return update(values, previous);
  // The function may have changed its arguments by the time that it throws.
  const [valuesCopy, stateCopy] = [copierOf(values), copierOf(previous)];
  try {
    return update(values, previous);
  } catch (error) {
    if (!isRecordsFault(error)) throw error;
  }
  const good = valuesCopy().filter((value) => {
    try {
      task.uncounted(() => update([copierOf(value)()], stateCopy()));
      return true;
    } catch (error) {
      if (!isRecordsFault(error)) throw error;
      rejects.add(letterFor(label, [key, value], error));
      return false;
    }
  });
  return good.length === 0 && previous === undefined ? undefined : update(good, stateCopy());
}

export interface StateMapping {
  readonly fn: (key: unknown, value: unknown, state: State<unknown>, timeMs: number) => unknown;
  readonly timeoutMs: number;
  /** Whether a record on which `fn` throws becomes a dead letter. */
  readonly isGuarded?: boolean;
}

export const mapWithState = operator(import.meta.url, function mapWithState(run: OperatorRun<StateMapping, StateData>) {
  const { fn, timeoutMs, isGuarded } = run.args;
  const { timeMs } = run.data;
  // As in Spark, a key times out once it has been idle for longer than the timeout.
  const dueOf = (entry: StateEntry): number => entry.updatedMs + timeoutMs + 1;
  return changeState(run, dueOf, async ({ state, emit }) => {
    const call = (entry: StateEntry, value: unknown, isTimingOut = false): unknown =>
      notAPromise(fn(entry.key, value, new KeyState(entry, isTimingOut), timeMs));
    const guard = isGuarded ? { rejects: new Rejects(run), rollback: new Rollback(run.task, call) } : undefined;
    let count = 0;
    await run.inputs[0].forEachPair((key, value) => {
      const entry = state.touch(key);
      let mapped: unknown;
      if (guard) {
        const outcome = guard.rollback.call(entry, unsliceStrings(value));
        if ("result" in outcome) mapped = outcome.result;
        else if (!isRecordsFault(outcome.error)) throw outcome.error;
        else return guard.rejects.add(letterFor(run.label, [key, outcome.value], outcome.error));
      } else mapped = call(entry, unsliceStrings(value));
      if (mapped !== undefined) emit(mapped);
      count++;
      entry.updatedMs = timeMs;
      if (entry.exists) state.schedule(entry, dueOf(entry));
    });
    guard?.rejects.report(count);
    state.forEachDue(timeMs, (entry) => {
      let mapped: unknown;
      try {
        mapped = call(entry, undefined, true);
      } catch (error) {
        run.task.tracer.settle(error, { key: [entry.key] });
        throw error;
      }
      if (mapped !== undefined) emit(mapped);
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
