// The map side of a shuffle, like Spark's ShuffleWriter: these operators write one block for each reduce partition.
import type { Partitioner } from "../../plan/partitioning.js";
import { MillraceError } from "../../support/errors.js";
import { show } from "../../support/show.js";
import { mix } from "../keys/equality.js";
import { hashPartitionOf } from "../keys/partition.js";
import { operator, type OperatorRun } from "../operator.js";

/** A shuffle writer's `data` is the number of reduce partitions. */
export type ShuffleRun<Args = undefined> = OperatorRun<Args, number>;

export async function writePairs(run: ShuffleRun<unknown>, partitionOf: (key: unknown) => number): Promise<void> {
  const writer = run.task.outputWriter(run.data, Infinity, run.hints?.use);
  await run.inputs[0].forEachPair((key, value) => writer.addPair(key, value, partitionOf(key)));
  run.task.shuffleBlocks = writer.finish();
}

export const writeByHash = operator(import.meta.url, function writeByHash(run: ShuffleRun) {
  const count = run.data;
  return writePairs(run, (key) => hashPartitionOf(key, count));
});

export const writeByRule = operator(import.meta.url, function writeByRule(run: ShuffleRun<Partitioner>) {
  return writePairs(run, (key) => {
    const partition = run.args.getPartition(key);
    if (Number.isInteger(partition) && partition >= 0 && partition < run.data) return partition;
    throw new MillraceError(
      `getPartition gave ${show(partition)} for the key ${show(key)}. It must give a whole number from 0 to ${run.data - 1}.`,
    );
  });
});

/** Round-robin partitioning. Each map task starts at a different partition, so that small inputs are spread too. */
export const writeEvenly = operator(import.meta.url, async function writeEvenly(run: ShuffleRun) {
  const writer = run.task.outputWriter(run.data, Infinity, run.hints?.use);
  let turn = mix(run.partition) >>> 1;
  await run.inputs[0].forEach((record) => writer.add(record, (turn = (turn + 1) % run.data)));
  run.task.shuffleBlocks = writer.finish();
});
