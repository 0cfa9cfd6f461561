import type { CacheUsage } from "../../plan/debug-string.js";
import { partitionCountOf } from "../../plan/node.js";
import type { Planner, Stage } from "../../plan/stage.js";
import { sumOf } from "../../support/arrays.js";
import type { Block } from "../../task/blocks/block.js";
import type { Release } from "../../task/executor.js";
import type { Backend, StoredPartition, Job } from "../backend.js";
import type { EngineEvent } from "../events.js";
import { Scratch } from "../scratch.js";
import type { SparkApplication, SparkSettings } from "./application.js";

/** Runs stages on a Spark cluster. The application starts with the first job, and again if Spark's driver has died. */
export class SparkBackend implements Backend {
  readonly isRemote = true;
  readonly parallelism: number;
  private readonly scratch = new Scratch();
  private application: SparkApplication | undefined;

  constructor(
    private readonly settings: SparkSettings,
    private readonly planner: Planner,
    private readonly emit: (event: EngineEvent) => void,
  ) {
    this.parallelism = settings.parallelism;
  }

  get cacheCapacityBytes(): number {
    return this.application?.executors.storageBytes ?? 0;
  }

  async run(job: Job): Promise<Block[]> {
    if (job.partitions.length === 0) return [];
    // Imported lazily, so that local jobs never load the cluster code.
    const { SparkApplication } = await import("./application.js");
    if (!this.application?.isAlive) {
      const { settings, planner, scratch, emit } = this;
      this.application = new SparkApplication({ settings, planner, scratch, emit });
    }
    return this.application.run(job);
  }

  discard({ path }: Block): void {
    if (path !== undefined) this.scratch.removeFile(path);
  }

  release(what: Release): void {
    this.application?.release(what);
  }

  holdsAll(stage: Stage): boolean {
    return this.storedPartitionsOf(stage).length === partitionCountOf(stage.root);
  }

  cacheUsage(stage: Stage): CacheUsage {
    const cached = this.storedPartitionsOf(stage).filter(({ worker }) => worker !== undefined);
    return {
      partitions: cached.length,
      memoryBytes: sumOf(cached, ({ memoryBytes }) => memoryBytes),
      diskBytes: sumOf(cached, ({ diskBytes }) => diskBytes),
    };
  }

  progressOf(): undefined {}

  holdings(): StoredPartition[] {
    return this.application?.storageTracker.all() ?? [];
  }

  async stop(): Promise<void> {
    await this.application?.stop();
    this.scratch.remove();
  }

  private storedPartitionsOf({ id }: Stage): StoredPartition[] {
    return this.application?.storageTracker.of(id) ?? [];
  }
}
