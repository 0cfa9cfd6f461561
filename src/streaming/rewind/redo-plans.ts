import type { BacklogMarks } from "../backlog-marks.js";
import type { BatchPlan, CommitLog } from "../commit-log.js";

/**
 * The plans of a rewind, up to the batch that was never committed. Each must have run before the next is asked for.
 * The present code may have records for a window that was empty, and so had no batch of its own. Such a batch is added.
 */
export async function* redoPlans(
  commitLog: CommitLog,
  backlogMarks: BacklogMarks,
  pendingWindowTimeMs: () => number,
): AsyncGenerator<BatchPlan> {
  const redone = { rewindId: commitLog.rewind!.id, wasCommitted: true };
  function* windowsBefore(untilMs: number): Generator<BatchPlan> {
    for (let timeMs; (timeMs = pendingWindowTimeMs()) < untilMs;) {
      const backlogs = backlogMarks.advance(timeMs);
      yield { timeMs, ranges: new Map(), setAside: [], backlogs, isFlush: false, ...redone };
    }
  }
  for await (const plan of commitLog.plansToRedo()) {
    yield* windowsBefore(plan.timeMs);
    yield plan;
  }
  if (commitLog.pending) yield* windowsBefore(commitLog.pending.timeMs);
}
