import { operator, type OperatorRun } from "../operator.js";
import { buffer } from "../record-buffer.js";

export interface AsyncMapping {
  readonly fn: (record: unknown) => unknown;
  readonly concurrency: number;
}

/** How many finished results may wait behind a slow call, as a multiple of `concurrency`. */
const RESULTS_WAITING = 16;

export const mapAsync = operator(import.meta.url, async function mapAsync(run: OperatorRun<AsyncMapping>) {
  const { fn, concurrency } = run.args;
  const records = (await buffer(run.inputs[0], run.task)).values();
  const finished = new Map<number, unknown>();
  const failures: unknown[] = [];
  let [started, running, sent] = [0, 0, 0];
  let wake = (): void => undefined;

  async function call(record: unknown, position: number): Promise<void> {
    running++;
    try {
      finished.set(position, await fn(record));
    } catch (error) {
      failures.push(error);
    }
    running--;
    wake();
  }
  const oneToFinish = (): Promise<void> => new Promise((resolve) => (wake = resolve));

  try {
    for (let next = records.next(); failures.length === 0 && (!next.done || sent < started);) {
      run.task.throwIfCancelled();
      if (finished.has(sent)) {
        run.output.add(finished.get(sent));
        finished.delete(sent++);
      } else if (!next.done && running < concurrency && started - sent < concurrency * RESULTS_WAITING) {
        void call(next.value, started++);
        next = records.next();
      } else {
        await oneToFinish();
      }
    }
  } finally {
    // A call that outlived the task would add to the next task's accumulators.
    while (running > 0) await oneToFinish();
  }
  if (failures.length > 0) throw failures[0];
});
