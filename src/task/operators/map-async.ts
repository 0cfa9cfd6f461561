import { operator, type OperatorRun } from "../operator.js";
import { buffer } from "../record-buffer.js";
import { isRecordsFault, letterFor } from "../record-error.js";
import { Rejects } from "../rejects.js";

export interface AsyncMapping {
  readonly fn: (record: unknown) => unknown;
  readonly concurrency: number;
  /** Whether a record on which `fn` fails becomes a dead letter. */
  readonly isGuarded?: boolean;
}

/** How many finished results may wait behind a slow call, as a multiple of `concurrency`. */
const RESULTS_WAITING = 16;

class Failed {
  constructor(
    readonly error: unknown,
    readonly record: unknown,
    readonly position: number,
  ) {}
}

export const mapAsync = operator(import.meta.url, async function mapAsync(run: OperatorRun<AsyncMapping>) {
  const { fn, concurrency, isGuarded } = run.args;
  const { tracer } = run.task;
  const rejects = isGuarded ? new Rejects(run) : undefined;
  const { input, trail } = tracer.noting(run.inputs[0]);
  const records = (await buffer(input, run.task)).values();
  tracer.follow(trail());
  const finished = new Map<number, unknown>();
  const failures: Failed[] = [];
  let [started, running, sent] = [0, 0, 0];
  let wake = (): void => undefined;

  async function call(record: unknown, position: number): Promise<void> {
    running++;
    try {
      finished.set(position, await fn(record));
    } catch (error) {
      const failed = new Failed(error, record, position);
      if (rejects && isRecordsFault(error)) finished.set(position, failed);
      else failures.push(failed);
    }
    running--;
    wake();
  }
  const oneToFinish = (): Promise<void> => new Promise((resolve) => (wake = resolve));

  try {
    for (let next = records.next(); failures.length === 0 && (!next.done || sent < started);) {
      run.task.throwIfCancelled();
      if (finished.has(sent)) {
        const result = finished.get(sent);
        tracer.passed = sent;
        if (result instanceof Failed) rejects!.add(letterFor(run.label, result.record, result.error));
        else run.output.add(result);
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
  if (failures.length === 0) return rejects?.report(sent - rejects.count);
  const [{ error, record, position }] = failures;
  tracer.passed = position;
  tracer.settle(error, { record: [record], mark: tracer.mark() });
  throw error;
});
