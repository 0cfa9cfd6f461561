import { keyOf, type StagePartition } from "../../plan/program.js";
import { sumOf } from "../../support/arrays.js";
import { sizeOf } from "../blocks/block.js";
import type { FrameDecoder } from "../codec/decode.js";
import type { Output } from "../operator.js";
import type { TaskContext } from "../task-context.js";

/**
 * The reduce side of a shuffle, like Spark's ShuffleReader: pushes the records of one reduce partition to `output`.
 * It fetches nothing, since the backend has put the blocks of all the map tasks into the task's inputs.
 */
export function readShuffle(
  { task, counts }: TaskContext,
  partition: StagePartition,
  output: Output,
  decode: FrameDecoder,
): void {
  const blocks = task.inputs.get(keyOf(partition))!;
  counts.shuffleRecordsRead += sumOf(blocks, ({ count }) => count);
  counts.shuffleBytesRead += sumOf(blocks, sizeOf);
  output.addBlocks(blocks, true, decode);
}
