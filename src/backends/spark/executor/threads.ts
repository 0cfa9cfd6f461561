import { join } from "node:path";
import type { Task, TaskOutcome } from "../../../task/task.js";
import { removeFilesOf } from "../../scratch.js";
import { SPILL_SHARE } from "../../threads/backend.js";
import { Pool } from "../../threads/pool.js";
import { Thread } from "../../threads/thread.js";
import type { HostSetup } from "../protocol.js";

/** Spark decides how many tasks run at once, and a thread starts only when one needs it. */
const MAX_THREADS = 1024;

/** An executor's worker threads. */
export class Threads {
  readonly pool: Pool;
  private readonly losses = new Map<number, string | undefined>();
  private readonly homes = new Map<number, number>();
  private runningCount = 0;
  private mostRunning = 0;

  constructor({ workerMemoryBytes, spillThresholdBytes = workerMemoryBytes * SPILL_SHARE }: HostSetup, folder: string) {
    this.pool = new Pool(MAX_THREADS, (worker, onExit) => {
      const filePrefix = join(folder, `worker${worker}-`);
      // Spark keeps the persisted RDDs.
      return new Thread({ spillThresholdBytes, cacheBytes: 0, filePrefix }, workerMemoryBytes, (reason) => {
        onExit();
        removeFilesOf(filePrefix);
        this.losses.set(worker, reason);
      });
    });
  }

  /** Tasks with the same `pin` run on the same thread, which keeps their state. */
  async run(
    task: Task,
    pin: number | null,
    signal: AbortSignal,
  ): Promise<[TaskOutcome, lostThread?: string | undefined]> {
    this.mostRunning = Math.max(this.mostRunning, ++this.runningCount);
    if (pin !== null && !this.homes.has(pin)) this.homes.set(pin, this.homes.size % this.mostRunning);
    try {
      return await this.pool.with(
        pin === null ? undefined : this.homes.get(pin),
        signal,
        async ({ worker, thread }) => {
          this.losses.delete(worker);
          return [await thread.run(task, signal), this.losses.get(worker)];
        },
      );
    } finally {
      this.runningCount--;
    }
  }
}
