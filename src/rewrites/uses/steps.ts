// What each kind of step does with the records that it reads, given what is done with those that it makes.
import type { OperatorName, PlanNode, RecordOperation } from "../../plan/node.js";
import { allOf, anyItemUse, itemUse, readsItems, readsPair, UNKNOWN, UNREAD, type Use } from "../../plan/use.js";
import type { Operator } from "../../task/operator.js";
import { count, fold, foreach } from "../../task/operators/actions.js";
import { type Aggregation, combineFully, combineLocally } from "../../task/operators/aggregate.js";
import { cogroup, group, join, subtractByKey } from "../../task/operators/join.js";
import { sampleKeys, sortPairs, writeByRange } from "../../task/operators/sort.js";
import { countRecords } from "../../task/operators/stream.js";
import { writeByHash, writeByRule, writeEvenly } from "../../task/shuffle/shuffle-writer.js";
import { argumentUse } from "./functions.js";

const keyUse = (pair: Use): Use => itemUse(pair, 0, 2);
const valueUse = (pair: Use): Use => itemUse(pair, 1, 2);

const RECORD_STEPS: Record<RecordOperation, (fn: unknown, output: Use) => Use> = {
  map: (fn, output) => argumentUse(fn, 0, output),
  filter: (fn, output) => allOf([argumentUse(fn, 0, UNREAD), output]),
  flatMap: (fn, output) => argumentUse(fn, 0, readsItems(output)),
  keyBy: (fn, output) => allOf([argumentUse(fn, 0, keyUse(output)), valueUse(output)]),
  keys: (_, output) => readsPair(output, UNREAD),
  values: (_, output) => readsPair(UNREAD, output),
  mapValues: (fn, output) => readsPair(keyUse(output), argumentUse(fn, 0, valueUse(output))),
  flatMapValues: (fn, output) => readsPair(keyUse(output), argumentUse(fn, 0, readsItems(valueUse(output)))),
};

/** `output` is a function, since most actions never need it. `side` is the index of the parent. */
type OperatorStep<Args = unknown> = (output: () => Use, side: number, args: Args) => Use;

function step<Args, Data>({ id }: Operator<Args, Data>, use: OperatorStep<Args>): [OperatorName, OperatorStep] {
  return [id, use as OperatorStep];
}

/** A key is hashed, compared and kept. */
const byKey = (value: Use): Use => readsPair(UNKNOWN, value);
const passesOn: OperatorStep = (output) => output();
const movesPairs: OperatorStep = (output) => byKey(valueUse(output()));

function combines(_: unknown, __: number, { create, zero, mergeValue }: Aggregation): Use {
  const first = create ? argumentUse(create, 0, UNKNOWN) : zero ? UNREAD : UNKNOWN;
  return byKey(first === UNKNOWN ? first : allOf([first, argumentUse(mergeValue, 1, UNKNOWN)]));
}

/**
 * Steps whose dead letters show the record are not among them. Nor are samples: smaller records spill at other points,
 * which changes their order, and the parts of a `randomSplit` must all see the same one.
 */
const OPERATOR_STEPS = new Map([
  step(count, () => UNREAD),
  step(foreach, (_, __, fn) => argumentUse(fn, 0, UNREAD)),
  step(fold, (_, __, { fn }) => argumentUse(fn, 1, UNKNOWN)),
  step(combineLocally, combines),
  step(combineFully, combines),
  step(countRecords, passesOn),
  step(writeEvenly, passesOn),
  step(writeByHash, movesPairs),
  step(writeByRule, movesPairs),
  step(writeByRange, (output, side) => (side === 0 ? byKey(valueUse(output())) : UNKNOWN)),
  step(sampleKeys, () => byKey(UNREAD)),
  step(sortPairs, movesPairs),
  step(subtractByKey, (output, side) => byKey(side === 0 ? valueUse(output()) : UNREAD)),
  step(group, (output) => byKey(anyItemUse(valueUse(output())))),
  step(cogroup, (output) => byKey(anyItemUse(anyItemUse(valueUse(output()))))),
  step(join, (output, side) => byKey(itemUse(valueUse(output()), side, 2))),
]);

const GATHERING = new Set([group, cogroup, join, subtractByKey, sortPairs].map(({ id }) => id));

/** Whether a step holds its input until it has all of it, and spills by its size. */
export const gathersRecords = (node: PlanNode): boolean => node.kind === "operator" && GATHERING.has(node.operator);

export function inputUse(node: PlanNode, side: number, output: () => Use): Use {
  if (node.kind === "record") return RECORD_STEPS[node.operation](node.fn, output());
  if (node.kind === "operator") return OPERATOR_STEPS.get(node.operator)?.(output, side, node.args) ?? UNKNOWN;
  return output();
}
