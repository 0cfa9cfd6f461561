// A lookup of an RDD. The driver keeps its blocks, as it does a stream's state, so they outlive any worker.
import type { Driver } from "../backends/driver.js";
import { operatorNode } from "../builders/narrow.js";
import { withProvenance } from "../builders/provenance.js";
import type { PlanNode } from "../plan/node.js";
import type { Origin } from "../plan/origin.js";
import { sliceStart, sumOf } from "../support/arrays.js";
import type { Block } from "../task/blocks/block.js";
import { collect } from "../task/operators/actions.js";
import { readBlocks } from "../task/operators/generate.js";
import type { Lookup, Snapshot } from "./lookup.js";

export interface RecordSnapshot extends Snapshot {
  readonly blocks: readonly Block[];
}

export async function copyRecords(driver: Driver, origin: Origin, node: PlanNode): Promise<RecordSnapshot> {
  const blocks = await driver.submit(operatorNode(origin, collect, [node], {})).blocks();
  const { backend } = driver.engine;
  return {
    blocks,
    recordCount: sumOf(blocks, ({ count }) => count),
    free: () => blocks.forEach((block) => backend.discard(block)),
  };
}

/** One node stands for every version, so its number of partitions cannot depend on the files. */
export function lookupNode(driver: Driver, lookup: Lookup<RecordSnapshot>): PlanNode {
  const partitionCount = driver.engine.backend.parallelism;
  const node = operatorNode(lookup.origin, readBlocks, [], {
    countPartitions: () => partitionCount,
    dataFor(partition) {
      const { blocks } = lookup.snapshot!;
      return blocks.slice(...[partition, partition + 1].map((at) => sliceStart(blocks.length, partitionCount, at)));
    },
  });
  driver.borrowForJobs(node, () => lookup.borrow());
  return withProvenance(node, () => lookup.provenance);
}
