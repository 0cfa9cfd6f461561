import { sizeOf, type Block } from "../blocks/block.js";
import { ExternalGrouper, type KeyNumberedValues } from "../external-grouper.js";
import { operator, type Input, type OperatorRun } from "../operator.js";
import { ResidentPartition, type ResidentData } from "../state/resident.js";
import { slide, WindowTotals, type SlideFunctions, type TotalVisitor } from "../state/window-totals.js";

/** One partition of a window: its pairs, and for each in turn the number of the window's panes that have the key. */
export interface WindowBlocks {
  readonly pairs: Block;
  readonly paneCounts: Block;
}

export interface SlideData extends ResidentData {
  /** It is read only if the worker does not have the expected version. */
  readonly previous: WindowBlocks | undefined;
  /** An estimate of the memory that the totals of all partitions need. */
  readonly heapBytes: number;
  /** A larger block stays in its file. */
  readonly maxInlineBytes: number;
}

type SlideRun = OperatorRun<SlideFunctions, SlideData>;

/** The fraction of the spill threshold that a window's totals may keep between batches. */
const RESIDENT_FRACTION = 1 / 2;

/** The inputs are the panes that leave the window, and the panes that enter it. It emits one `WindowBlocks`. */
export const slideWindow = operator(import.meta.url, async function slideWindow(run: SlideRun) {
  const { task, data } = run;
  const [pairs, paneCounts] = [task.outputWriter(1, data.maxInlineBytes), task.outputWriter(1, data.maxInlineBytes)];
  const write: TotalVisitor = (key, value, paneCount) => {
    pairs.addPair(key, value);
    paneCounts.add(paneCount);
  };
  const resident = new ResidentPartition<WindowTotals>(task, data, run.partition);
  const held = resident.take();
  if (task.optimize && data.heapBytes <= task.spillThresholdBytes * RESIDENT_FRACTION) {
    const totals = held ?? reload(run);
    slide(
      totals,
      await numbered(run.inputs[0], totals),
      await numbered(run.inputs[1], totals),
      run.args,
      (error, key) => task.tracer.settle(error, { key: [totals.keyAt(key)] }),
    );
    totals.finishBatch(write);
    resident.keep(totals);
  } else await slideInBoundedMemory(run, write);
  run.output.add({ pairs: pairs.finish()[0], paneCounts: paneCounts.finish()[0] } satisfies WindowBlocks);
});

function reload(run: SlideRun): WindowTotals {
  const totals = new WindowTotals();
  forEachPrevious(run, (key, value, paneCount) => totals.set(key, value, paneCount));
  return totals;
}

async function numbered(panes: Input, totals: WindowTotals): Promise<KeyNumberedValues> {
  const keyNumbers: number[] = [];
  const values: unknown[] = [];
  await panes.forEachPair((key, value) => {
    keyNumbers.push(totals.numberOf(key));
    values.push(value);
  });
  return { keyNumbers, values };
}

/** Groups the previous window with the panes, which spills if need be. */
async function slideInBoundedMemory(run: SlideRun, write: TotalVisitor): Promise<void> {
  const grouper = new ExternalGrouper(run.task, 3);
  forEachPrevious(run, (key, value, paneCount) => grouper.add(0, key, [value, paneCount]));
  for (const side of [1, 2]) await run.inputs[side - 1].forEachPair((key, value) => grouper.add(side, key, value));
  grouper.finishUngrouped((keys, [previous, leaving, entering]) => {
    const values = new Array<unknown>(keys.length);
    const paneCounts = new Array<number>(keys.length).fill(0);
    for (const [index, total] of previous.values.entries()) {
      const key = previous.keyNumbers[index];
      [values[key], paneCounts[key]] = total as [unknown, number];
    }
    slide({ values, paneCounts }, leaving, entering, run.args, (error, key) =>
      run.task.tracer.settle(error, { key: [keys[key]] }),
    );
    for (let key = 0; key < keys.length; key++) if (paneCounts[key] > 0) write(keys[key], values[key], paneCounts[key]);
  });
}

function forEachPrevious({ task, data: { previous } }: SlideRun, visit: TotalVisitor): void {
  if (!previous) return;
  task.counts.recordsRead += previous.pairs.count;
  task.counts.bytesRead += sizeOf(previous.pairs) + sizeOf(previous.paneCounts);
  const frames = task.read(previous.paneCounts)[Symbol.iterator]();
  let paneCounts: number[] = [];
  let at = 0;
  for (const { keys, values } of task.readPairs(previous.pairs)) {
    for (let index = 0; index < keys.length; index++) {
      if (at === paneCounts.length) [paneCounts, at] = [frames.next().value as number[], 0];
      visit(keys[index], values[index], paneCounts[at++]);
    }
  }
}
