// Most batches of a quiet stream are empty. This finds the results that the driver can give without a job.
import { blocksNode, isEmptyInput } from "../builders/inputs.js";
import { partitionCountOf, type OperatorName, type PlanNode } from "../plan/node.js";
import type { Origin } from "../plan/origin.js";
import type { Scope } from "../plan/scope.js";
import { EMPTY_BLOCK, type Block } from "../task/blocks/block.js";
import { encodeBlock } from "../task/blocks/block-writer.js";
import { collect, count, firstInOrder, foreach, lookup, reduce, take } from "../task/operators/actions.js";
import { combineFully, combineLocally } from "../task/operators/aggregate.js";
import { cogroup, commonKeys, group, join, subtractByKey } from "../task/operators/join.js";
import { mapAsync } from "../task/operators/map-async.js";
import { sampleBand, sampleRepeating } from "../task/operators/sample.js";
import { sampleKeys, sortPairs, writeByRange } from "../task/operators/sort.js";
import { countRecords, tryMap } from "../task/operators/stream.js";
import { mergeDeltas, unwrapValues, updateState } from "../task/operators/stream-state.js";
import { assignTimestamps, summarizeTimes } from "../task/operators/stream-timestamps.js";
import { tryStep } from "../task/operators/try-step.js";
import { writeByHash, writeByRule, writeEvenly } from "../task/shuffle/shuffle-writer.js";

/** Given no record, these emit nothing of note and call no function of the user's. */
const IDLE_WHEN_EMPTY: ReadonlySet<OperatorName> = new Set(
  [
    ...[collect, take, reduce, foreach, lookup, firstInOrder],
    ...[writeByHash, writeByRule, writeEvenly, writeByRange, sampleKeys, sortPairs],
    ...[combineLocally, combineFully, group, cogroup, join, subtractByKey, commonKeys],
    ...[mapAsync, tryMap, tryStep, countRecords, sampleBand, sampleRepeating],
    ...[updateState, mergeDeltas, unwrapValues, assignTimestamps, summarizeTimes],
  ].map(({ id }) => id),
);

/** Gives the node that a job would read in a node's place, or `undefined` if something must run before it is read. */
export type Resolver = (node: PlanNode) => PlanNode | undefined;

/** Whether a plan is sure to have no record, and no effect. */
export function isKnownEmpty(root: PlanNode, resolve: Resolver): boolean {
  const lineage = new Set([root]);
  for (const named of lineage) {
    const node = resolve(named);
    if (!node) return false;
    if (partitionCountOf(node) === 0) continue;
    if (node.kind === "operator" && !IDLE_WHEN_EMPTY.has(node.operator) && !isEmptyInput(node)) return false;
    for (const parent of node.parents) lineage.add(parent);
  }
  return true;
}

const constants = new WeakMap<PlanNode, Block>();

/** A plan of one number, such as the count of an empty batch, which `collect` and `take` read without a job. */
export function constantNode(origin: Origin, value: number, scope: Scope | undefined): PlanNode {
  const block = encodeBlock([value]);
  const node = blocksNode(origin, () => [[block]], { scope });
  constants.set(node, block);
  return node;
}

/** The block that each partition of an action would give, if that is known. */
export function knownResult(action: PlanNode, resolve: Resolver): Block | undefined {
  if (isKnownEmpty(action, resolve)) return EMPTY_BLOCK;
  if (action.kind !== "operator") return undefined;
  const [input] = action.parents;
  if (action.operator === count.id) return isKnownEmpty(input, resolve) ? encodeBlock([0]) : undefined;
  return action.operator === collect.id || action.operator === take.id ? constants.get(input) : undefined;
}
