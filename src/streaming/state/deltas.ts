import { withEmptinessTest } from "../../builders/inputs.js";
import { operatorNode } from "../../builders/narrow.js";
import type { PlanNode } from "../../plan/node.js";
import type { Origin } from "../../plan/origin.js";
import type { Partitioning } from "../../plan/partitioning.js";
import { sliceStart, sumOf } from "../../support/arrays.js";
import { readBlocks } from "../../task/operators/generate.js";
import type { Batch } from "../batch.js";
import { deltaOf, recordsIn, type Delta, type StateStore } from "./state-store.js";

const RECORDS_PER_PARTITION = 1_000_000;

export function isPartitionedBy({ partitioning, counts }: Delta, wanted: Partitioning): boolean {
  return partitioning?.rule === wanted.rule && counts.length === wanted.count();
}

/**
 * A plan that reads the records of some deltas, oldest first. If they all have the same partitioning, the plan keeps
 * it, so a step by key needs no shuffle. `whenEmpty` is the plan's partitioning if there are no deltas.
 */
export function deltasNode(origin: Origin, batch: Batch, deltas: readonly Delta[], whenEmpty?: Partitioning): PlanNode {
  const { scope } = batch;
  const partitioning = deltas.length > 0 ? deltas[0].partitioning : whenEmpty;
  if (partitioning && deltas.every((delta) => isPartitionedBy(delta, partitioning))) {
    const node = operatorNode(origin, readBlocks, [], {
      scope,
      partitioning,
      countPartitions: partitioning.count,
      dataFor: (partition) => deltas.map((delta) => delta.blocks()[partition]),
    });
    return withEmptinessTest(node, () => sumOf(deltas, recordsIn) === 0);
  }

  const blocks = deltas.flatMap((delta) =>
    delta.counts.flatMap((count, index) => (count > 0 ? [{ delta, index }] : [])),
  );
  const wanted = Math.max(
    batch.driver.engine.backend.parallelism,
    Math.ceil(sumOf(deltas, recordsIn) / RECORDS_PER_PARTITION),
  );
  const partitionCount = Math.min(blocks.length, wanted);
  const startOf = (partition: number): number => sliceStart(blocks.length, partitionCount, partition);
  return operatorNode(origin, readBlocks, [], {
    scope,
    countPartitions: () => partitionCount,
    dataFor: (partition) =>
      blocks.slice(startOf(partition), startOf(partition + 1)).map(({ delta, index }) => delta.blocks()[index]),
  });
}

/** The state stores that a committed batch of this process has read. */
const resumed = new WeakSet<StateStore>();

/**
 * A restored delta has only the names of its classes, and resolves them among the classes captured from closures. This
 * captures the classes that `step` and the initial state use, before any job reads the deltas. An initial state
 * from another checkpoint needs them too.
 */
export async function captureStateClasses(
  origin: Origin,
  batch: Batch,
  store: StateStore,
  step: PlanNode,
  initial: PlanNode | undefined,
): Promise<void> {
  const { deltas } = store.contents;
  if ((deltas.length === 0 && !initial) || resumed.has(store)) return;
  batch.driver.submit(step);
  batch.onCommit(() => resumed.add(store));
  if (initial && !deltas.every(hasClasses)) await batch.materialize(origin, batch.adopt(origin, initial));
}

function hasClasses(delta: Delta): boolean {
  try {
    delta.blocks();
    return true;
  } catch {
    // The job that reads the delta gets the same error, and reports it.
    return false;
  }
}

/** Computes a plan now, as a delta of this batch. */
export async function computeDelta(origin: Origin, batch: Batch, node: PlanNode): Promise<Delta> {
  return deltaOf(batch.timeMs, await batch.materialize(origin, node), node.partitioning);
}
