import { replaceWithCopies } from "../codec/copy.js";
import { notAPromise } from "../guards.js";
import { keysEqual } from "../keys/equality.js";
import { comparatorOf, type Ordering } from "../keys/order.js";
import { PinnedInput } from "../memory.js";
import { operator, type OperatorRun } from "../operator.js";

type Merge = (sum: unknown, record: unknown) => unknown;

/** Marks the end of a job's stage, so that a persisted RDD beneath it is a stage of its own. */
export const collect = operator(import.meta.url, function collect({ inputs, output }: OperatorRun) {
  return inputs[0].forEach((record) => output.add(record));
});

export const count = operator(import.meta.url, async function count({ inputs, output }: OperatorRun) {
  let records = 0;
  await inputs[0].forEach(() => void records++);
  output.add(records);
});

/** `data` is the number of records wanted. Reading stops as soon as it has that many. */
export const take = operator(import.meta.url, async function take(run: OperatorRun<undefined, number>) {
  const enough = Symbol("enough");
  let wanted = run.data;
  try {
    await run.inputs[0].forEach((record) => {
      run.output.add(record);
      if (--wanted === 0) throw enough;
    });
  } catch (error) {
    if (error !== enough) throw error;
  }
});

/** Emits nothing for an empty partition. */
export const reduce = operator(
  import.meta.url,
  async function reduce({ args: fn, inputs, output }: OperatorRun<Merge>) {
    let isEmpty = true;
    let sum: unknown;
    await inputs[0].forEach((record) => {
      sum = isEmpty ? record : notAPromise(fn(sum, record));
      isEmpty = false;
    });
    if (!isEmpty) output.add(sum);
  },
);

/** The zero value may be mutated, since every task deserializes its own copy of the arguments. */
export const fold = operator(import.meta.url, async function fold(run: OperatorRun<{ zero: unknown; fn: Merge }>) {
  const { fn } = run.args;
  let sum = run.args.zero;
  await run.inputs[0].forEach((record) => {
    const next = fn(sum, record);
    // A sum that is updated in place needs no check, nor a write barrier. `Object.is` tells 0 from -0.
    if (!Object.is(next, sum)) sum = notAPromise(next);
  });
  run.output.add(sum);
});

export const foreach = operator(import.meta.url, function foreach(run: OperatorRun<(record: unknown) => unknown>) {
  const fn = run.args;
  return run.inputs[0].forEach((record) => void notAPromise(fn(record)));
});

export const lookup = operator(
  import.meta.url,
  function lookup({ args, inputs, output }: OperatorRun<{ key: unknown }>) {
    return inputs[0].forEachPair((key, value) => {
      if (keysEqual(key, args.key)) output.add(value);
    });
  },
);

const MIN_CANDIDATES = 1024;

/**
 * Top-k, where `data` is k. The candidates are trimmed when they double, which also tightens the threshold to enter.
 */
export const firstInOrder = operator(import.meta.url, async function firstInOrder(run: OperatorRun<Ordering, number>) {
  const compare = comparatorOf(run.args);
  const wanted = run.data;
  // Boxed, because `sort` moves `undefined` to the end without asking the comparator.
  const candidates: [unknown][] = [];
  let threshold: [unknown] | undefined;
  const trim = (): void => {
    candidates.sort(([a], [b]) => compare(a, b)).splice(wanted);
    threshold = candidates[wanted - 1];
  };
  const pinned = new PinnedInput(run.task);
  await run.inputs[0].forEach((record) => {
    if (threshold && compare(record, threshold[0]) >= 0) return;
    if (candidates.push([record]) >= Math.max(2 * wanted, MIN_CANDIDATES)) trim();
    if (!pinned.isTooMuch()) return;
    trim();
    replaceWithCopies(candidates);
    pinned.release();
  });
  trim();
  for (const [record] of candidates) run.output.add(record);
});
