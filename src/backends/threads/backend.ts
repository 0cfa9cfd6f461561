import type { CacheUsage } from "../../plan/debug-string.js";
import { partitionCountOf } from "../../plan/node.js";
import type { Planner, Stage } from "../../plan/stage.js";
import type { Block } from "../../task/blocks/block.js";
import type { Release } from "../../task/executor.js";
import type { TaskProgress } from "../../task/progress.js";
import type { Backend, StoredPartition, Job } from "../backend.js";
import type { EngineEvent } from "../events.js";
import { CacheLocations, ShuffleOutputs } from "./holdings.js";
import { JobScheduler, type Machine } from "./job-scheduler.js";
import { Pool } from "./pool.js";
import { Scratch } from "../scratch.js";
import { Thread } from "./thread.js";

export interface ThreadSettings {
  readonly workerCount: number;
  readonly workerMemoryBytes: number;
  readonly spillThresholdBytes?: number | undefined;
}

/** A task has at most three spilling structures at once, and V8 needs room to collect in. */
export const SPILL_SHARE = 0.25;
/** The cache is outside the heap, so this comes on top of it. */
export const CACHE_SHARE = 0.5;

/** Runs stages on this machine's worker threads. */
export class ThreadBackend implements Backend {
  readonly parallelism: number;
  readonly cacheCapacityBytes: number;
  readonly isRemote = false;
  private readonly machine: Machine;
  private namesMade = 0;

  constructor(
    private readonly settings: ThreadSettings,
    planner: Planner,
    emit: (event: EngineEvent) => void,
  ) {
    const scratch = new Scratch();
    this.parallelism = settings.workerCount;
    this.cacheCapacityBytes = settings.workerCount * settings.workerMemoryBytes * CACHE_SHARE;
    this.machine = {
      planner,
      emit,
      scratch,
      pool: new Pool(settings.workerCount, (worker, onExit) => this.startThread(worker, onExit)),
      shuffles: new ShuffleOutputs(scratch),
      shufflesRunning: new Map(),
      cache: new CacheLocations(),
      newTaskId: () => this.namesMade++,
    };
  }

  run(job: Job): Promise<Block[]> {
    return new JobScheduler(this.machine, job).results();
  }

  discard({ path }: Block): void {
    if (path !== undefined) this.machine.scratch.removeFile(path);
  }

  release(what: Release): void {
    const { shuffles, cache, pool } = this.machine;
    if ("stageId" in what) shuffles.release(what.stageId);
    if (!("stageId" in what) || cache.release(what.stageId)) pool.release(what);
  }

  holdsAll(stage: Stage): boolean {
    const held = Math.max(this.machine.shuffles.countOf(stage.id), this.cacheUsage(stage).partitions);
    return held === partitionCountOf(stage.root);
  }

  cacheUsage(stage: Stage): CacheUsage {
    return this.machine.cache.usageOf(stage.id);
  }

  progressOf(worker: number): TaskProgress | undefined {
    return this.machine.pool.progressOf(worker);
  }

  storedPartitions(): StoredPartition[] {
    return [...this.machine.cache.holdings(), ...this.machine.shuffles.holdings()];
  }

  async stop(): Promise<void> {
    await this.machine.pool.stop();
    this.machine.scratch.remove();
  }

  private startThread(worker: number, onExit: () => void): Thread {
    const { scratch, cache, emit } = this.machine;
    const { workerMemoryBytes, spillThresholdBytes = workerMemoryBytes * SPILL_SHARE } = this.settings;
    const filePrefix = scratch.prefixFor(`worker${worker}`);
    const settings = { spillThresholdBytes, cacheBytes: workerMemoryBytes * CACHE_SHARE, filePrefix };
    return new Thread(settings, workerMemoryBytes, (reason) => {
      onExit();
      cache.loseWorker(worker);
      scratch.removeFilesOf(filePrefix);
      if (reason !== undefined) emit({ kind: "workerLost", worker, reason });
    });
  }
}
