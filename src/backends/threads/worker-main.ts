import { parentPort, workerData } from "node:worker_threads";
import { Executor } from "../../task/executor.js";
import { runTask } from "../../task/run-task.js";
import type { Task } from "../../task/task.js";
import { HeapLimit } from "./heap-limit.js";
import type { FromWorker, ToWorker, WorkerSetup } from "./protocol.js";

const { settings, cancelFlag, gauge } = workerData as WorkerSetup;
const port = parentPort!;
const executor = new Executor(settings);
const heapLimit = new HeapLimit();
let controller = new AbortController();

/** A task polls this every thousand records or so, which is also a busy thread's only chance to check its heap. */
function isRequested(): boolean {
  heapLimit.check();
  return Atomics.load(cancelFlag, 0) === 1;
}

/** A worker's output passes through the driver, which may exit as soon as it has the result. */
async function flush(stream: NodeJS.WriteStream): Promise<void> {
  if (stream.writableLength > 0) await new Promise((resolve) => stream.write("", resolve));
}

async function run(task: Task): Promise<void> {
  if (controller.signal.aborted) controller = new AbortController();
  const outcome = await runTask(task, executor, { signal: controller.signal, isRequested }, gauge);
  await flush(process.stdout);
  await flush(process.stderr);
  port.postMessage({ taskOutcome: outcome } satisfies FromWorker);
}

port.on("message", (message: ToWorker) => {
  if (message.kind === "task") void run(message.task);
  else if (message.kind === "cancel") controller.abort();
  else executor.release(message.what);
});
