import { sumOf } from "../../support/arrays.js";
import { sizeOf, type Block } from "../blocks/block.js";
import { operator, type OperatorRun } from "../operator.js";

const NUMBERS_IN_A_CHUNK = 4096;

export const readBlocks = operator(import.meta.url, function readBlocks(run: OperatorRun<undefined, readonly Block[]>) {
  const { counts } = run.task;
  counts.recordsRead += sumOf(run.data, ({ count }) => count);
  counts.bytesRead += sumOf(run.data, sizeOf);
  run.output.addBlocks(run.data, true);
});

export interface RangeData {
  readonly start: number;
  readonly step: number;
  /** The positions in the whole range that this partition holds. */
  readonly from: number;
  readonly to: number;
}

export const countUp = operator(
  import.meta.url,
  function countUp({ data, output, task }: OperatorRun<undefined, RangeData>) {
    for (let position = data.from; position < data.to;) {
      const numbers: number[] = [];
      const end = Math.min(position + NUMBERS_IN_A_CHUNK, data.to);
      for (; position < end; position++) numbers.push(data.start + position * data.step);
      task.counts.recordsRead += numbers.length;
      output.addAll(numbers);
      task.progress.advance(numbers.length, data.to - data.from);
    }
  },
);
