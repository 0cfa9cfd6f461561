import type { StagePartition } from "../../plan/program.js";
import type { StoredPartition } from "../backend.js";

type TrackedPartition = StoredPartition & { readonly executor: string };

/**
 * The driver's copy of what Spark's BlockManagerMaster and MapOutputTracker know. It may lag, so it is used only for
 * the console and for deciding which stages to keep.
 */
export class StorageTracker {
  private readonly stages = new Map<number, Map<number, TrackedPartition>>();

  /** Only open stages are tracked, so that a message that arrives after the stage's release is ignored. */
  open(stageId: number): void {
    this.stages.set(stageId, new Map());
  }

  close(stageId: number): void {
    this.stages.delete(stageId);
  }

  has({ stageId, partition }: StagePartition): boolean {
    return this.stages.get(stageId)?.has(partition) ?? false;
  }

  add(partition: number, stored: TrackedPartition): void {
    this.stages.get(stored.stageId)?.set(partition, stored);
  }

  remove({ stageId, partition }: StagePartition, executor: string): void {
    const partitions = this.stages.get(stageId);
    if (partitions?.get(partition)?.executor === executor) partitions.delete(partition);
  }

  loseExecutor(executor: string): void {
    for (const [stageId, partitions] of this.stages) {
      for (const partition of partitions.keys()) this.remove({ stageId, partition }, executor);
    }
  }

  of(stageId: number): StoredPartition[] {
    return [...(this.stages.get(stageId)?.values() ?? [])];
  }

  all(): StoredPartition[] {
    return [...this.stages.keys()].flatMap((stageId) => this.of(stageId));
  }
}
