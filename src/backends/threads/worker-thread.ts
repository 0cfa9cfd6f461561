import { SHARE_ENV, Worker } from "node:worker_threads";
import { errorCode, errorMessage, errorStack, type Warn } from "../../support/errors.js";
import { formatSize, MIB } from "../../support/units.js";
import type { Release } from "../../task/executor.js";
import { newGauge, readGauge, type TaskProgress } from "../../task/progress.js";
import type { Task, TaskOutcome, WorkerSettings } from "../../task/task.js";
import { CLOSE_LIMIT_MS, endsInTime, slowCloseMessage } from "../closing.js";
import {
  OUT_OF_MEMORY_STATUS,
  type ClosingNeed,
  type FromWorker,
  type ToWorker,
  type WorkerReport,
  type WorkerSetup,
} from "./protocol.js";
import { setFlagsForWorkers } from "./v8-flags.js";

/** How long a cancelled task has to stop before its thread is terminated. */
const CANCEL_GRACE_MS = 1000;
/** A worker keeps to the limit itself, unless a `close` blocks its thread. */
const CLOSE_GRACE_MS = CLOSE_LIMIT_MS + 1000;
/** Operators call one another, a few frames for each, and a lineage may have thousands. */
const STACK_MIB = 64;
/** Halving this saves 15 MiB a thread, but makes a join or a sort about a third slower. */
export const YOUNG_GENERATION_MIB = 48;

/** The Node flags that workers inherit. Loaders and `--eval` are left out, since functions arrive already compiled. */
const INHERITED_FLAG =
  /^--(?:(?:cpu|heap)-prof(?:-\w+=.*)?|(?:conditions|disable-warning)=.*|preserve-symlinks|no-warnings|experimental-(?:sqlite|websocket|wasm-modules))$/;

/** The threads that have said that they must be asked to end. */
const needingClose = new Map<WorkerThread, ClosingNeed>();

/** Ends the idle threads, of any Context, that have something to close. */
export async function endThreadsWithValues(): Promise<void> {
  await Promise.all([...needingClose.keys()].filter((thread) => thread.isIdle).map((thread) => thread.end()));
}

/** One worker thread, from its start to its end. It keeps the process alive only while it has a task, or closes. */
export class WorkerThread {
  /** Set once the thread has begun to end. It takes no more tasks. */
  ending: Promise<void> | undefined;
  private readonly worker: Worker;
  private readonly cancelFlag = new Int32Array(new SharedArrayBuffer(4));
  private readonly gauge = newGauge();
  private settle: ((outcome: TaskOutcome) => void) | undefined;
  private fatalError: unknown;
  /** It was told to cancel its task, and has not answered. */
  private isBlocked = false;
  private readonly exited: Promise<unknown>;

  /** `onExit` receives the reason for the exit, or `undefined` if `end` caused it. */
  constructor(
    settings: WorkerSettings,
    private readonly heapBytes: number,
    private readonly warn: Warn,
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
      if (message?.workerReport) this.receive(message.workerReport);
    });
    this.worker.on("error", (error) => this.fail(error));
    this.exited = new Promise((resolve) => this.worker.once("exit", resolve));
    this.worker.on("exit", (status) => {
      const message = this.causeOfDeath(status);
      needingClose.delete(this);
      onExit(this.ending && this.fatalError === undefined ? undefined : message);
      const error = { name: "Error", message, stack: errorStack(this.fatalError), thrown: undefined };
      this.settle?.({ kind: "failed", error, step: undefined, isPermanent: false, files: [], cacheChanges: [] });
    });
    this.worker.unref();
  }

  get progress(): TaskProgress {
    return readGauge(this.gauge);
  }

  get isIdle(): boolean {
    return this.settle === undefined;
  }

  async run(task: Task, signal: AbortSignal): Promise<TaskOutcome> {
    let grace: NodeJS.Timeout | undefined;
    const cancel = (): void => {
      Atomics.store(this.cancelFlag, 0, 1);
      this.isBlocked = true;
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
    this.isBlocked = false;
    signal.removeEventListener("abort", cancel);
    clearTimeout(grace);
    // The reply may arrive after termination has begun. Wait for the exit, so that this thread gets no further task.
    if (this.ending) await this.ending;
    this.worker.unref();
    return outcome;
  }

  release(what: Release): void {
    this.post({ kind: "release", what });
  }

  end(): Promise<void> {
    return (this.ending ??= this.close());
  }

  private async close(): Promise<void> {
    const need = needingClose.get(this);
    if (need === "values" && this.isBlocked) {
      this.warn("A worker was ended without closing its values, because its cancelled task kept the thread busy.");
    } else if (need && !this.isBlocked) {
      this.post({ kind: "close" });
      if (await endsInTime(this.exited, CLOSE_GRACE_MS)) return;
      this.warn(slowCloseMessage("A worker"));
    }
    await this.worker.terminate();
  }

  private receive(report: WorkerReport): void {
    switch (report.kind) {
      case "outcome":
        return this.settle?.(report.outcome);
      case "needsClosing":
        return void needingClose.set(this, report.need);
      case "sawCancel":
        return void (this.isBlocked = false);
      case "warning":
        return this.warn(report.message);
      case "uncaught":
        this.fail(report.error);
        this.isBlocked = false;
        return void this.end();
    }
  }

  /** During a task, the error is that task's failure. At other times, nothing else would report it. */
  private fail(error: unknown): void {
    if (this.fatalError !== undefined) return;
    this.fatalError = error;
    if (this.ending) this.warn(`A worker had an uncaught error while it was closing: ${errorMessage(error)}`);
    else if (this.isIdle) {
      this.warn(
        `An idle worker had an uncaught error, and is replaced: ${errorMessage(error).replace(/\.?$/, ".")} ` +
          `Await all that a task starts. For a pool or a client, make it with perWorker, and listen for "error" there.`,
      );
    }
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
