import { EMPTY_BLOCK, sizeOf, type Block } from "./blocks/block.js";
import type { BlockWriter } from "./blocks/block-writer.js";
import { SizeTracker } from "./memory.js";
import type { Input } from "./operator.js";
import { RECORDS_BETWEEN_CANCEL_CHECKS, type TaskContext } from "./task-context.js";

/**
 * Buffers a whole input, for an operator that pulls its records instead of having them pushed. What does not fit in
 * memory is spilled to disk. The result can be iterated more than once.
 */
export async function buffer(
  input: Pick<Input, "forEach">,
  task: TaskContext,
): Promise<{ values(): IterableIterator<unknown> }> {
  const held: unknown[] = [];
  const gauge = new SizeTracker(task, [held]);
  let overflow = undefined as BlockWriter | undefined;
  await input.forEach((record) => {
    if (overflow) return overflow.add(record);
    held.push(record);
    if (--gauge.countdown === 0 && gauge.isOver()) overflow = task.temporaryWriter(1);
  });
  if (!overflow && held.length <= RECORDS_BETWEEN_CANCEL_CHECKS) return held;

  const spilled = overflow?.finish()[0] ?? EMPTY_BLOCK;
  task.spilledBytes += sizeOf(spilled);
  return { values: () => keptOpen(heldThenSpilled(held, spilled, task)) };
}

/**
 * Removes `return`, so that iteration continues after `const [header] = records`, as it does for an array's iterator.
 */
function keptOpen(records: Iterator<unknown>): IterableIterator<unknown> {
  return Object.assign(records as IterableIterator<unknown>, { return: undefined });
}

function* heldThenSpilled(held: readonly unknown[], spilled: Block, task: TaskContext): Generator<unknown, void> {
  for (let index = 0; index < held.length; index++) {
    if (index % RECORDS_BETWEEN_CANCEL_CHECKS === 0) task.throwIfCancelled();
    yield held[index];
  }
  for (const records of task.read(spilled)) {
    task.throwIfCancelled();
    yield* records;
  }
}
