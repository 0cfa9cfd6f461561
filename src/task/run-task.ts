import { getHeapStatistics } from "node:v8";
import { sumOf } from "../support/arrays.js";
import { errorCode, errorMessage, errorStack, MillraceError } from "../support/errors.js";
import { absentPathsOf } from "./absent-paths.js";
import { LostBlockError, sizeOf, type Block } from "./blocks/block.js";
import { encodeBlock } from "./blocks/block-writer.js";
import { forgetPackedClasses } from "./codec/classes.js";
import type { Executor } from "./executor.js";
import { Interpreter, NotCachedError } from "./interpreter.js";
import { type ProgressGauge, ProgressMeter } from "./progress.js";
import { runStartHooks, takeUpdatesOfStartHooks } from "./start-hooks.js";
import type { ErrorReport, LostInput, Task, TaskFailure, TaskMeasures, TaskOutcome, TaskSuccess } from "./task.js";
import { TaskContext, type Cancellation } from "./task-context.js";
import { culpritOf } from "./tracing/culprit.js";
import { UnreadFilesError } from "./unread-files.js";
import "./shared-variables.js";

/** Runs one task, like Spark's TaskRunner. It never rejects, and never calls back into the driver. */
export async function runTask(
  task: Task,
  executor: Executor,
  cancellation: Cancellation,
  gauge: ProgressGauge,
): Promise<TaskOutcome> {
  const context = new TaskContext(task, executor, cancellation, new ProgressMeter(gauge, task.program));
  const interpreter = new Interpreter(context);
  TaskContext.current = context;
  executor.decoded.loosen();
  let outcome: TaskSuccess | TaskFailure | LostInput;
  try {
    outcome = await compute(context, interpreter);
  } catch (error) {
    // Uncache what this attempt cached: its accumulator updates are lost, so the next attempt must recompute them.
    for (const place of interpreter.cached) executor.cache.remove(place);
    outcome = outcomeOf(error, context);
    if (outcome.kind === "failed") outcome = { ...outcome, culprit: await culpritOf(error, context) };
  }
  TaskContext.current = undefined;
  executor.decoded.hold();
  context.removeTemporaryFiles();
  return { ...outcome, cacheChanges: executor.cache.takeChanges() };
}

async function compute(context: TaskContext, interpreter: Interpreter): Promise<TaskSuccess> {
  // First, since reviving a function makes the values that it needs, and they must see the hooks' settings.
  await runStartHooks(context);
  await interpreter.revive();
  forgetPackedClasses();
  const results = context.outputWriter(1);
  await context.withAccumulatorsFor(context.task, () =>
    interpreter.input(0, "the result").forEach((record) => results.add(record)),
  );
  for (const work of context.atEnd) await work();
  const blocks = context.shuffleBlocks ?? results.finish();
  const { accumulatorUpdates, inputMetrics, warnings, spilledBytes } = context;
  return {
    kind: "succeeded",
    blocks,
    tallies: [...takeUpdatesOfStartHooks(), ...accumulatorUpdates],
    readings: inputMetrics,
    warnings: [...warnings],
    spilledBytes,
    measures: measuresOf(context),
  };
}

function measuresOf({ counts, shuffleBlocks = [] }: TaskContext): TaskMeasures {
  return {
    ...counts,
    shuffleRecordsWritten: sumOf(shuffleBlocks, ({ count }) => count),
    shuffleBytesWritten: sumOf(shuffleBlocks, sizeOf),
    heapBytes: getHeapStatistics().used_heap_size,
  };
}

function outcomeOf(error: unknown, context: TaskContext): TaskFailure | LostInput {
  if (error instanceof NotCachedError) return { kind: "lostInput", what: error.place };
  if (error instanceof LostBlockError) {
    context.executor.cache.removeWhere((_, block) => block.path === error.path);
    return { kind: "lostInput", what: { path: error.path } };
  }
  const isPermanent = error instanceof MillraceError;
  return {
    kind: "failed",
    error: reportOf(error, isPermanent ? undefined : encodeIfPossible(error)),
    step: context.blamedFor(error),
    isPermanent,
    files: error instanceof UnreadFilesError ? error.files : [],
    absentPaths: absentPathsOf(error),
  };
}

export function reportOf(error: unknown, thrown?: Block): ErrorReport {
  const { name } = Object(error) as { name?: unknown };
  const message = typeof error === "string" ? error : errorMessage(error);
  return {
    name: typeof name === "string" ? name : "Error",
    message,
    code: errorCode(error),
    stack: errorStack(error),
    thrown,
  };
}

/** An error may hold something unserializable, such as a socket. Only its name, message and stack are then sent. */
function encodeIfPossible(error: unknown): Block | undefined {
  try {
    return encodeBlock([error]);
  } catch {
    return undefined;
  }
}
