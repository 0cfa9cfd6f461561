import type { CacheUsage } from "../../plan/debug-string.js";
import { partitionCountOf } from "../../plan/node.js";
import type { Planner, Stage } from "../../plan/stage.js";
import type { Block } from "../../task/blocks/block.js";
import type { Release } from "../../task/executor.js";
import type { TaskProgress } from "../../task/progress.js";
import type { Backend, StoredPartition, Job } from "../backend.js";
import type { EngineEvent } from "../events.js";
import { CacheLocations } from "./cache-locations.js";
import { ShuffleOutputs } from "./shuffle-outputs.js";
import { JobScheduler, type SchedulerContext } from "./job-scheduler.js";
import { WorkerPool } from "./worker-pool.js";
import { Scratch } from "../scratch.js";
import { WorkerThread } from "./worker-thread.js";

export interface ThreadSettings {
  readonly workerCount: number;
  readonly workerMemoryBytes: number;
  readonly spillThresholdBytes?: number | undefined;
  /** @internal */
  readonly optimize?: boolean | undefined;
}

/**
 * The spill threshold as a fraction of the heap. A task has up to three spillable structures, and the GC needs room.
 */
export const SPILL_FRACTION = 0.25;
/** The cache's size as a fraction of the heap. The cache is off-heap, so it is additional memory. */
export const CACHE_FRACTION = 0.5;

/** Runs stages on this machine's worker threads, like Spark's local mode. */
export class ThreadBackend implements Backend {
  readonly parallelism: number;
  readonly cacheCapacityBytes: number;
  readonly isRemote = false;
  private readonly context: SchedulerContext;
  /** The workers' warnings since the last job began. They all tend to give the same one. */
  private readonly warned = new Set<string>();
  private nextTaskId = 0;

  constructor(
    private readonly settings: ThreadSettings,
    planner: Planner,
    emit: (event: EngineEvent) => void,
  ) {
    const scratch = new Scratch();
    this.parallelism = settings.workerCount;
    this.cacheCapacityBytes = settings.workerCount * settings.workerMemoryBytes * CACHE_FRACTION;
    this.context = {
      planner,
      emit,
      scratch,
      pool: new WorkerPool(settings.workerCount, (worker, onExit) => this.startThread(worker, onExit)),
      shuffles: new ShuffleOutputs(scratch),
      shufflesRunning: new Map(),
      cache: new CacheLocations(),
      newTaskId: () => this.nextTaskId++,
    };
  }

  prestart(taskCount?: number): void {
    this.context.pool.prestart(taskCount);
  }

  run(job: Job): Promise<Block[]> {
    this.warned.clear();
    return new JobScheduler(this.context, job).results();
  }

  discard({ path }: Block): void {
    if (path !== undefined) this.context.scratch.removeFile(path);
  }

  release(what: Release): void {
    const { shuffles, cache, pool } = this.context;
    if ("stageId" in what) shuffles.release(what.stageId);
    if (!("stageId" in what) || cache.release(what.stageId)) pool.release(what);
  }

  holdsAll(stage: Stage): boolean {
    const held = Math.max(this.context.shuffles.countOf(stage.id), this.cacheUsage(stage).partitions);
    return held === partitionCountOf(stage.root);
  }

  cacheUsage(stage: Stage): CacheUsage {
    return this.context.cache.usageOf(stage.id);
  }

  progressOf(worker: number): TaskProgress | undefined {
    return this.context.pool.progressOf(worker);
  }

  holdings(): StoredPartition[] {
    return [...this.context.cache.storedPartitions(), ...this.context.shuffles.storedPartitions()];
  }

  async stop(): Promise<void> {
    await this.context.pool.stop();
    this.context.scratch.remove();
  }

  private startThread(worker: number, onExit: () => void): WorkerThread {
    const { scratch, cache, emit } = this.context;
    const { workerMemoryBytes, spillThresholdBytes = workerMemoryBytes * SPILL_FRACTION } = this.settings;
    const filePrefix = scratch.prefixFor(`worker${worker}`);
    const settings = { spillThresholdBytes, cacheBytes: workerMemoryBytes * CACHE_FRACTION, filePrefix };
    const warn = (message: string): void => {
      if (!this.warned.has(message)) emit({ kind: "warning", message });
      this.warned.add(message);
    };
    return new WorkerThread(settings, workerMemoryBytes, warn, (reason) => {
      onExit();
      cache.loseWorker(worker);
      scratch.removeFilesOf(filePrefix);
      if (reason !== undefined) emit({ kind: "workerLost", worker, reason });
    });
  }
}
