import type { CacheUsage } from "../plan/debug-string.js";
import type { Stage } from "../plan/stage.js";
import type { Block } from "../task/blocks/block.js";
import type { Release } from "../task/executor.js";
import type { TaskProgress } from "../task/progress.js";
import type { TaskSuccess } from "../task/task.js";

export interface Job {
  readonly id: number;
  readonly stage: Stage;
  readonly partitions: readonly number[];
  readonly signal: AbortSignal;
  /** Called once for each task that succeeds, in any stage. */
  onSuccess(outcome: TaskSuccess): void;
}

/** One partition of a shuffle or of a persisted RDD. */
export interface StoredPartition {
  readonly stageId: number;
  /** The worker that has it cached. A shuffle belongs to none. */
  readonly worker?: number;
  readonly memoryBytes: number;
  readonly diskBytes: number;
}

/**
 * Runs a graph of stages. It schedules, retries, and computes again what is lost. A task is plain data in and blocks
 * out, and never calls back into the driver, so it can run anywhere that has Node.
 */
export interface Backend {
  /** How many tasks run at once, or on a cluster are expected to. */
  readonly parallelism: number;
  /** The memory that all the workers together may give to persisted RDDs. */
  readonly cacheCapacityBytes: number;
  /** Whether tasks run on other machines, which cannot see the driver's temporary files. */
  readonly isRemote: boolean;
  /**
   * Runs some partitions of a stage, after the shuffles that they need and that no earlier job has left. Gives one
   * block of results for each, which the caller must `discard`. When it settles, none of the job's tasks is running.
   */
  run(job: Job): Promise<Block[]>;
  discard(block: Block): void;
  /** Frees a stage's shuffle or cached partitions, or something that workers hold by its id. */
  release(what: Release): void;
  /** Whether all of a shuffle or cache stage has been computed and is still held. */
  holdsAll(stage: Stage): boolean;
  cacheUsage(stage: Stage): CacheUsage;
  /** How far a worker has got with its latest task, if that is known. */
  progressOf(worker: number): TaskProgress | undefined;
  storedPartitions(): StoredPartition[];
  /** Frees everything. No job is running when it is called. */
  stop(): Promise<void>;
}
