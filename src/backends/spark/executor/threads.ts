import { join } from "node:path";
import type { Warn } from "../../../support/errors.js";
import type { Task, TaskOutcome } from "../../../task/task.js";
import { removeFilesOf } from "../../scratch.js";
import { SPILL_FRACTION } from "../../threads/backend.js";
import { WorkerPool } from "../../threads/worker-pool.js";
import { WorkerThread } from "../../threads/worker-thread.js";
import type { HostSetup } from "../protocol.js";

/** Spark decides how many tasks run at once, and a thread starts only when one needs it. */
const MAX_THREADS = 1024;

/** An executor's worker threads. */
export class ExecutorThreads {
  readonly pool: WorkerPool;
  private readonly exitReasons = new Map<number, string | undefined>();
  private readonly pinnedWorkers = new Map<number, number>();
  private runningCount = 0;
  private peakRunning = 0;

  constructor(
    { workerMemoryBytes, spillThresholdBytes = workerMemoryBytes * SPILL_FRACTION }: HostSetup,
    folder: string,
    warn: Warn,
  ) {
    this.pool = new WorkerPool(MAX_THREADS, (worker, onExit) => {
      const filePrefix = join(folder, `worker${worker}-`);
      // `cacheBytes` is 0 because Spark caches the persisted RDDs.
      const settings = { spillThresholdBytes, cacheBytes: 0, filePrefix };
      return new WorkerThread(settings, workerMemoryBytes, warn, (reason) => {
        onExit();
        removeFilesOf(filePrefix);
        this.exitReasons.set(worker, reason);
      });
    });
  }

  /** Tasks with the same `pin` run on the same thread, which keeps their state. */
  async run(
    task: Task,
    pin: number | null,
    signal: AbortSignal,
  ): Promise<[TaskOutcome, lostThread?: string | undefined]> {
    this.peakRunning = Math.max(this.peakRunning, ++this.runningCount);
    if (pin !== null && !this.pinnedWorkers.has(pin))
      this.pinnedWorkers.set(pin, this.pinnedWorkers.size % this.peakRunning);
    try {
      return await this.pool.withWorker(
        pin === null ? undefined : this.pinnedWorkers.get(pin),
        signal,
        async ({ worker, thread }) => {
          this.exitReasons.delete(worker);
          return [await thread.run(task, signal), this.exitReasons.get(worker)];
        },
      );
    } finally {
      this.runningCount--;
    }
  }
}
