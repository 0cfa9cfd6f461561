import { appendAll } from "../../support/arrays.js";
import { ExternalAggregator } from "../external-aggregator.js";
import { operator, type OperatorRun } from "../operator.js";

/** A key's values, for each input. A side with none has no array, as most keys are small and memory counts. */
type Sides = (unknown[] | undefined)[];

export async function forEachKey(
  { inputs, task }: Pick<OperatorRun, "inputs" | "task">,
  visit: (key: unknown, sides: Sides) => void,
): Promise<void> {
  const aggregator = new ExternalAggregator(task, (earlier, later) =>
    (earlier as Sides).map((values, side) => {
      const more = (later as Sides)[side];
      return values && more ? appendAll(values, more) : (values ?? more);
    }),
  );
  for (const [side, input] of inputs.entries()) {
    const merge = (sides: unknown, value: unknown): unknown => {
      const values = (sides as Sides)[side];
      if (values) values.push(value);
      else (sides as Sides)[side] = [value];
      return sides;
    };
    const none: Sides = inputs.map(() => undefined);
    await input.combineInto({ into: aggregator.combined, create: (value) => merge(none.slice(), value), merge });
  }
  aggregator.finish((key, sides) => visit(key, sides as Sides));
}

export const cogroup = operator(import.meta.url, function cogroup(run: OperatorRun) {
  return forEachKey(run, (key, sides) => run.output.add([key, sides.map((values) => values ?? [])]));
});

/** Which sides keep the records that have no match. */
export interface JoinKind {
  readonly keepsLeft: boolean;
  readonly keepsRight: boolean;
}

const NO_MATCH = [null];

export const join = operator(import.meta.url, function join(run: OperatorRun<undefined, JoinKind>) {
  const { keepsLeft, keepsRight } = run.data;
  return forEachKey(run, (key, [lefts, rights]) => {
    if ((!rights && !keepsLeft) || (!lefts && !keepsRight)) return;
    for (const left of lefts ?? NO_MATCH) for (const right of rights ?? NO_MATCH) run.output.add([key, [left, right]]);
  });
});

export const subtractByKey = operator(import.meta.url, function subtractByKey(run: OperatorRun) {
  return forEachKey(run, (key, [lefts, rights]) => {
    if (!rights) for (const left of lefts!) run.output.add([key, left]);
  });
});

export const commonKeys = operator(import.meta.url, function commonKeys(run: OperatorRun) {
  return forEachKey(run, (key, [lefts, rights]) => {
    if (lefts && rights) run.output.add(key);
  });
});
