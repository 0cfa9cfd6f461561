import type { CacheUsage } from "../plan/debug-string.js";
import type { Stage } from "../plan/stage.js";
import type { Block } from "../task/blocks/block.js";
import type { Release } from "../task/executor.js";
import type { TaskProgress } from "../task/progress.js";
import type { TaskSuccess } from "../task/task.js";
import type { StartHooks } from "./start-hooks.js";

export interface Job {
  readonly id: number;
  readonly stage: Stage;
  readonly partitions: readonly number[];
  readonly signal: AbortSignal;
  /** @internal */
  readonly startHooks?: StartHooks;
  /** Called once for each task that succeeds, in any stage. */
  onSuccess(outcome: TaskSuccess): void;
}

/** One partition of a shuffle or of a persisted RDD. */
export type StoredPartition = Holding;

// This name and `Backend.holdings` are in the released API.
interface Holding {
  readonly stageId: number;
  /** The worker that caches it. Shuffle output does not belong to a worker. */
  readonly worker?: number;
  readonly memoryBytes: number;
  readonly diskBytes: number;
}

/**
 * Runs a graph of stages: it schedules and retries tasks, and recomputes lost partitions. It covers the roles of
 * Spark's DAGScheduler, TaskScheduler and SchedulerBackend. A task takes plain data, returns blocks and never calls
 * back into the driver, so it can run anywhere that has Node.
 */
export interface Backend {
  /** How many tasks run at once. On a cluster, it is an estimate from the configuration. */
  readonly parallelism: number;
  /** The total memory that the workers may use for persisted RDDs. */
  readonly cacheCapacityBytes: number;
  /** Whether tasks run on other machines, which cannot see the driver's temporary files. */
  readonly isRemote: boolean;
  /** Starts some workers ahead of a job, so that they load while the driver is still planning it. */
  prestart?(): void;
  /** @internal No more than the job has tasks. */
  prestart?(taskCount: number): void;
  /**
   * Runs some partitions of a stage, after any shuffle stages whose output is missing. Returns one block of results for
   * each partition, which the caller must `discard`. When the promise settles, none of the job's tasks is running.
   */
  run(job: Job): Promise<Block[]>;
  discard(block: Block): void;
  /** Frees a stage's shuffle output or cached partitions, or a broadcast or keyed state that workers hold in memory. */
  release(what: Release): void;
  /** Whether every partition of a shuffle or cache stage has been computed and is still available. */
  holdsAll(stage: Stage): boolean;
  cacheUsage(stage: Stage): CacheUsage;
  /** The progress of a worker's latest task, if it is known. */
  progressOf(worker: number): TaskProgress | undefined;
  /** Every partition of the shuffle outputs and of the cache. */
  holdings(): Holding[];
  /** Frees everything. No job is running when it is called. */
  stop(): Promise<void>;
}
