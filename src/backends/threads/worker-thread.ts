import { SHARE_ENV, Worker } from "node:worker_threads";
import { errorCode, errorMessage, errorStack } from "../../support/errors.js";
import { formatSize, MIB } from "../../support/units.js";
import type { Release } from "../../task/executor.js";
import { newGauge, readGauge, type TaskProgress } from "../../task/progress.js";
import type { Task, TaskOutcome, WorkerSettings } from "../../task/task.js";
import { OUT_OF_MEMORY_STATUS, type FromWorker, type ToWorker, type WorkerSetup } from "./protocol.js";
import { setFlagsForWorkers } from "./v8-flags.js";

/** How long a cancelled task has to stop before its thread is terminated. */
const CANCEL_GRACE_MS = 1000;
/** Operators call one another, a few frames for each, and a lineage may have thousands. */
const STACK_MIB = 64;
/** Halving this saves 15 MiB a thread, but makes a join or a sort about a third slower. */
export const YOUNG_GENERATION_MIB = 48;

/** The Node flags that workers inherit. Loaders and `--eval` are left out, since functions arrive already compiled. */
const INHERITED_FLAG =
  /^--(?:(?:cpu|heap)-prof(?:-\w+=.*)?|(?:conditions|disable-warning)=.*|preserve-symlinks|no-warnings|experimental-(?:sqlite|websocket|wasm-modules))$/;

/** One worker thread, from its start to its end. It keeps the process alive only while it has a task. */
export class WorkerThread {
  private readonly worker: Worker;
  private readonly cancelFlag = new Int32Array(new SharedArrayBuffer(4));
  private readonly gauge = newGauge();
  private settle: ((outcome: TaskOutcome) => void) | undefined;
  private fatalError: unknown;
  private isEnding = false;

  /** `onExit` receives the reason for the exit, or `undefined` if `end` caused it. */
  constructor(
    settings: WorkerSettings,
    private readonly heapBytes: number,
    onExit: (reason: string | undefined) => void,
  ) {
    setFlagsForWorkers();
    this.worker = new Worker(new URL("./worker-main.js", import.meta.url), {
      workerData: { settings, cancelFlag: this.cancelFlag, gauge: this.gauge } satisfies WorkerSetup,
      env: SHARE_ENV,
      execArgv: process.execArgv.filter((flag) => INHERITED_FLAG.test(flag)),
      resourceLimits: {
        maxOldGenerationSizeMb: Math.ceil(heapBytes / MIB),
        maxYoungGenerationSizeMb: YOUNG_GENERATION_MIB,
        stackSizeMb: STACK_MIB,
      },
    });
    this.worker.on("message", (message: Partial<FromWorker> | undefined) => {
      if (message?.taskOutcome) this.settle?.(message.taskOutcome);
    });
    this.worker.on("error", (error) => (this.fatalError = error));
    this.worker.on("exit", (status) => {
      const message = this.causeOfDeath(status);
      onExit(this.isEnding ? undefined : message);
      const error = { name: "Error", message, stack: errorStack(this.fatalError), thrown: undefined };
      this.settle?.({ kind: "failed", error, step: undefined, isPermanent: false, files: [], cacheChanges: [] });
    });
    this.worker.unref();
  }

  get progress(): TaskProgress {
    return readGauge(this.gauge);
  }

  async run(task: Task, signal: AbortSignal): Promise<TaskOutcome> {
    let grace: NodeJS.Timeout | undefined;
    const cancel = (): void => {
      Atomics.store(this.cancelFlag, 0, 1);
      this.post({ kind: "cancel" });
      grace = setTimeout(() => void this.end(), CANCEL_GRACE_MS);
    };
    Atomics.store(this.cancelFlag, 0, 0);
    this.gauge.fill(0);
    this.post({ kind: "task", task });
    this.worker.ref();
    signal.addEventListener("abort", cancel);
    const outcome = await new Promise<TaskOutcome>((resolve) => (this.settle = resolve));
    this.settle = undefined;
    signal.removeEventListener("abort", cancel);
    clearTimeout(grace);
    // The reply may arrive after termination has begun. Wait for the exit, so that this thread gets no further task.
    if (this.isEnding) await this.end();
    this.worker.unref();
    return outcome;
  }

  release(what: Release): void {
    this.post({ kind: "release", what });
  }

  async end(): Promise<void> {
    this.isEnding = true;
    await this.worker.terminate();
  }

  private post(message: ToWorker): void {
    this.worker.postMessage(message);
  }

  private causeOfDeath(status: number): string {
    if (status === OUT_OF_MEMORY_STATUS || errorCode(this.fatalError) === "ERR_WORKER_OUT_OF_MEMORY") {
      return (
        `The worker ran out of memory (${formatSize(this.heapBytes)}). ` +
        `Raise workerMemory, or use more partitions, or hold less for each record and key.`
      );
    }
    if (this.fatalError === undefined) return `The worker exited with status ${status}, as after process.exit().`;
    return `The worker ended with an uncaught error: ${errorMessage(this.fatalError)}`;
  }
}
