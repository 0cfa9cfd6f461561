import { parentPort, workerData } from "node:worker_threads";
import { closeWorkerValues, hasWorkerValues } from "../../closure/index.js";
import { errorMessage, errorStack } from "../../support/errors.js";
import { Executor } from "../../task/executor.js";
import { runTask } from "../../task/run-task.js";
import { hasRunStartHooks } from "../../task/start-hooks.js";
import type { Task } from "../../task/task.js";
import { CLOSE_LIMIT_MS, slowCloseMessage } from "../closing.js";
import { HeapLimit } from "./heap-limit.js";
import type { ClosingNeed, FromWorker, ToWorker, WorkerReport, WorkerSetup } from "./protocol.js";
import { finishFileWrites, flushStandardStreams, isUsingFiles } from "./worker-output.js";

const { settings, cancelFlag, gauge } = workerData as WorkerSetup;
const port = parentPort!;
const executor = new Executor(settings);
const heapLimit = new HeapLimit();
const ownExitListenerCount = process.listenerCount("exit");
let controller = new AbortController();
let need: ClosingNeed | undefined;
let isClosing = false;

function report(workerReport: WorkerReport): void {
  port.postMessage({ workerReport } satisfies FromWorker);
}

/** A task polls this every thousand records or so, which is also a busy thread's only chance to check its heap. */
function isRequested(): boolean {
  heapLimit.check();
  return isClosing || Atomics.load(cancelFlag, 0) === 1;
}

/** Until it hears otherwise, the driver ends this thread by terminating it, which is quicker. */
function reportNeed(isWriting: boolean): void {
  const mayHaveOutput = isWriting || hasRunStartHooks() || process.listenerCount("exit") > ownExitListenerCount;
  const current = hasWorkerValues() ? "values" : mayHaveOutput ? "output" : undefined;
  if (current === undefined || current === need) return;
  if (need === undefined) process.on("uncaughtException", closeAfterError);
  report({ kind: "needsClosing", need: (need = current) });
}

function closeAfterError(error: unknown): void {
  // A job with its own listener has chosen to go on.
  if (process.listenerCount("uncaughtException") > 1) return;
  report({ kind: "uncaught", error: { message: errorMessage(error), stack: errorStack(error) } });
  void close();
}

async function run(task: Task): Promise<void> {
  if (controller.signal.aborted) controller = new AbortController();
  const outcome = await runTask(task, executor, { signal: controller.signal, isRequested }, gauge);
  await flushStandardStreams();
  // A task that failed may have left a read of its own.
  reportNeed(outcome.kind === "succeeded" && isUsingFiles());
  if (!isClosing) report({ kind: "outcome", outcome });
}

function cancel(): void {
  controller.abort();
  reportNeed(false);
  report({ kind: "sawCancel" });
}

/** Unlike termination, `process.exit` calls the thread's listeners for `exit`, where libraries flush. */
async function close(): Promise<void> {
  if (isClosing) return;
  isClosing = true;
  controller.abort();
  const giveUp = (): void => {
    report({ kind: "warning", message: slowCloseMessage("A worker") });
    process.exit();
  };
  setTimeout(giveUp, CLOSE_LIMIT_MS).unref();
  for (const message of await closeWorkerValues()) report({ kind: "warning", message });
  await finishFileWrites();
  await flushStandardStreams();
  process.exit();
}

port.on("message", (message: ToWorker) => {
  if (isClosing) return;
  if (message.kind === "task") void run(message.task);
  else if (message.kind === "cancel") cancel();
  else if (message.kind === "close") void close();
  else executor.release(message.what);
});
