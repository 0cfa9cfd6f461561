import type { CacheUsage } from "../../plan/debug-string.js";
import type { StagePartition } from "../../plan/program.js";
import { sumOf } from "../../support/arrays.js";
import type { CacheChange } from "../../task/task.js";
import type { StoredPartition } from "../backend.js";

type Location = CacheChange & { readonly worker: number };

/** Tracks which worker has each cached partition, like Spark's BlockManagerMaster. */
export class CacheLocations {
  private readonly stages = new Map<number, Map<number, Location>>();

  workerWith({ stageId, partition }: StagePartition): number | undefined {
    return this.stages.get(stageId)?.get(partition)?.worker;
  }

  apply(worker: number, changes: readonly CacheChange[]): void {
    for (const change of changes) {
      if (change.memoryBytes !== undefined) {
        const partitions = this.stages.get(change.stageId) ?? new Map<number, Location>();
        this.stages.set(change.stageId, partitions.set(change.partition, { ...change, worker }));
      } else if (this.workerWith(change) === worker) {
        this.forget(change);
      }
    }
  }

  forget({ stageId, partition }: StagePartition): void {
    const partitions = this.stages.get(stageId);
    partitions?.delete(partition);
    if (partitions?.size === 0) this.stages.delete(stageId);
  }

  loseWorker(worker: number): void {
    for (const partitions of this.stages.values()) {
      for (const location of partitions.values()) if (location.worker === worker) this.forget(location);
    }
  }

  /** Returns whether any worker had a partition of the stage. */
  release(stageId: number): boolean {
    return this.stages.delete(stageId);
  }

  *storedPartitions(): Generator<StoredPartition> {
    for (const partitions of this.stages.values()) {
      for (const { stageId, worker, memoryBytes = 0, diskBytes = 0 } of partitions.values()) {
        yield { stageId, worker, memoryBytes, diskBytes };
      }
    }
  }

  usageOf(stageId: number): CacheUsage {
    const locations = [...(this.stages.get(stageId)?.values() ?? [])];
    return {
      partitions: locations.length,
      memoryBytes: sumOf(locations, ({ memoryBytes = 0 }) => memoryBytes),
      diskBytes: sumOf(locations, ({ diskBytes = 0 }) => diskBytes),
    };
  }
}
