import { ExternalGrouper, type Sides } from "../external-grouper.js";
import { operator, type OperatorRun } from "../operator.js";

type Grouping = Pick<OperatorRun, "inputs" | "task">;

export async function gatherByKey({ inputs, task }: Grouping): Promise<ExternalGrouper> {
  const grouper = new ExternalGrouper(task, inputs.length);
  for (const [side, input] of inputs.entries()) await input.forEachPair((key, value) => grouper.add(side, key, value));
  return grouper;
}

export async function forEachKey(run: Grouping, visit: (key: unknown, sides: Sides) => void): Promise<void> {
  (await gatherByKey(run)).finish(visit);
}

export const group = operator(import.meta.url, function group(run: OperatorRun) {
  return forEachKey(run, (key, [values]) => run.output.add([key, values]));
});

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
