import { rmSync } from "node:fs";
import { MillraceError } from "../../../support/errors.js";
import { withDriverPaths } from "../../../support/path-mapping.js";
import { absentPathsOf } from "../../../task/absent-paths.js";
import { LostBlockError } from "../../../task/blocks/block.js";
import { reportOf } from "../../../task/run-task.js";
import type { InputMetrics, AccumulatorUpdate, TaskFailure, TaskOutcome, TaskSuccess } from "../../../task/task.js";
import { inMemory } from "../portable.js";

/** For an error outside the task's own thread. */
export function failureOf(error: unknown): TaskFailure {
  const isPermanent = error instanceof MillraceError;
  const absentPaths = absentPathsOf(error);
  return { kind: "failed", error: reportOf(error), step: undefined, isPermanent, files: [], absentPaths };
}

/** An outcome that names none of this machine's files. `read` are the tallies that came with the task's inputs. */
export function forDriver(outcome: TaskOutcome, read: readonly AccumulatorUpdate[]): TaskSuccess | TaskFailure {
  if (outcome.kind === "succeeded") {
    return {
      ...outcome,
      accumulatorUpdates: [...read, ...outcome.accumulatorUpdates],
      inputMetrics: outcome.inputMetrics.map(withRejectsInMemory),
    };
  }
  if (outcome.kind === "lostInput") {
    // No thread has a cache here, so it is a file.
    const { path } = outcome.what as { path: string };
    return { ...failureOf(new LostBlockError(path)), absentPaths: [path] };
  }
  const { message, stack } = outcome.error;
  const error = { ...outcome.error, message: withDriverPaths(message), stack: stack && withDriverPaths(stack) };
  return { ...outcome, error };
}

function withRejectsInMemory({ rejected, ...reading }: InputMetrics): InputMetrics {
  if (!rejected) return reading;
  const block = inMemory(rejected.block);
  if (rejected.block.path !== undefined) rmSync(rejected.block.path, { force: true });
  return { ...reading, rejected: { ...rejected, block } };
}
