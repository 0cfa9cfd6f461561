import { rmSync } from "node:fs";
import { MillraceError } from "../../../support/errors.js";
import { withDriverPaths } from "../../../support/path-mapping.js";
import { absentPathsOf } from "../../../task/absent-paths.js";
import { LostBlockError } from "../../../task/blocks/block.js";
import { reportOf } from "../../../task/run-task.js";
import type { InputMetrics, AccumulatorUpdate, TaskFailure, TaskOutcome, TaskSuccess } from "../../../task/task.js";
import { inMemory } from "../inline-blocks.js";

/** The failure for an error that was thrown outside the task's own thread. */
export function failureOf(error: unknown): TaskFailure {
  const isPermanent = error instanceof MillraceError;
  const absentPaths = absentPathsOf(error);
  return { kind: "failed", error: reportOf(error), step: undefined, isPermanent, files: [], absentPaths };
}

/**
 * Rewrites an outcome so that it refers to none of the executor's files. `inherited` are the accumulator updates that
 * came with the task's cached inputs.
 */
export function forDriver(outcome: TaskOutcome, inherited: readonly AccumulatorUpdate[]): TaskSuccess | TaskFailure {
  if (outcome.kind === "succeeded") {
    return {
      ...outcome,
      tallies: [...inherited, ...outcome.tallies],
      readings: outcome.readings.map(withRejectsInMemory),
    };
  }
  if (outcome.kind === "lostInput") {
    // Spark keeps the cached partitions, so a lost input here is always a file.
    const { path } = outcome.what as { path: string };
    return { ...failureOf(new LostBlockError(path)), absentPaths: [path] };
  }
  const { message, stack } = outcome.error;
  const error = { ...outcome.error, message: withDriverPaths(message), stack: stack && withDriverPaths(stack) };
  return { ...outcome, error };
}

function withRejectsInMemory({ rejected, ...metrics }: InputMetrics): InputMetrics {
  if (!rejected) return metrics;
  const block = inMemory(rejected.block);
  if (rejected.block.path !== undefined) rmSync(rejected.block.path, { force: true });
  return { ...metrics, rejected: { ...rejected, block } };
}
