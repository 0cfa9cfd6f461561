import { copierOf } from "../codec/copy.js";
import { CombinedValues, type Combiner } from "../combiner.js";
import { ExternalAggregator } from "../external-aggregator.js";
import { notAPromise } from "../guards.js";
import { operator, type OperatorRun } from "../operator.js";

type Merge = Combiner["merge"];

/** A key's first value goes through `create`, or is merged into a copy of `zero`, or else is taken as it is. */
export interface Aggregation {
  readonly create?: Combiner["create"];
  readonly zero?: readonly [unknown];
  readonly mergeValue: Merge;
  readonly mergeCombined: Merge;
}

const identity = (value: unknown): unknown => value;

export function creatorOf({ create, zero, mergeValue }: Aggregation): Combiner["create"] {
  if (create) return (value) => notAPromise(create(value));
  if (!zero) return identity;
  const freshZero = copierOf(zero[0]);
  return (value) => notAPromise(mergeValue(freshZero(), value));
}

/**
 * The map-side combine. A full table is flushed to the shuffle rather than spilled, since the reduce side merges again.
 */
export const combineLocally = operator(import.meta.url, async function combineLocally(run: OperatorRun<Aggregation>) {
  function flush(): void {
    try {
      into.drain((pairs) => run.output.addPairs(pairs));
    } catch (error) {
      run.task.tracer.settle(error, {});
      throw error;
    }
  }
  const into: CombinedValues = new CombinedValues(run.task, flush);
  await run.inputs[0].combineInto({ into, create: creatorOf(run.args), merge: run.args.mergeValue });
  flush();
});

/** The reduce-side aggregation, for a partition that holds all the values of its keys. */
export const combineFully = operator(import.meta.url, async function combineFully(run: OperatorRun<Aggregation>) {
  const { mergeValue, mergeCombined } = run.args;
  const aggregator = new ExternalAggregator(run.task, (a, b) => notAPromise(mergeCombined(a, b)));
  await run.inputs[0].combineInto({ into: aggregator.combined, create: creatorOf(run.args), merge: mergeValue });
  aggregator.finish((pairs) => run.output.addPairs(pairs));
});
