import { sizeOf, type Block } from "./blocks/block.js";
import type { BlockWriter } from "./blocks/block-writer.js";
import { MemoryGauge } from "./memory.js";
import type { Input } from "./operator.js";
import type { TaskContext } from "./task-context.js";

/**
 * Computes a whole input, for an operator that pulls its records instead of being handed them. What does not fit in
 * memory waits on disk. The result can be iterated more than once.
 */
export async function buffer(input: Input, task: TaskContext): Promise<{ values(): IterableIterator<unknown> }> {
  const held: unknown[] = [];
  const gauge = new MemoryGauge(task, [held]);
  let overflow = undefined as BlockWriter | undefined;
  await input.forEach((record) => {
    if (overflow) return overflow.add(record);
    held.push(record);
    if (--gauge.countdown === 0 && gauge.isOver()) overflow = task.temporaryWriter(1);
  });
  if (!overflow) return held;

  const [spilled] = overflow.finish();
  task.spilledBytes += sizeOf(spilled);
  return { values: () => heldThenSpilled(held, spilled, task) };
}

function* heldThenSpilled(held: readonly unknown[], spilled: Block, task: TaskContext): Generator<unknown, void> {
  yield* held;
  for (const records of task.read(spilled)) yield* records;
}
