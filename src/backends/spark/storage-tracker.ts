import type { StagePartition } from "../../plan/program.js";
import type { StoredPartition } from "../backend.js";

type Held = StoredPartition & { readonly executor: string };

/** What Spark is believed to hold. It is for the console and for choosing what to keep: Spark has the real books. */
export class StorageTracker {
  private readonly stages = new Map<number, Map<number, Held>>();

  /** Only an open stage has holdings, so that news which comes after a release is dropped. */
  open(stageId: number): void {
    this.stages.set(stageId, new Map());
  }

  close(stageId: number): void {
    this.stages.delete(stageId);
  }

  has({ stageId, partition }: StagePartition): boolean {
    return this.stages.get(stageId)?.has(partition) ?? false;
  }

  add(partition: number, held: Held): void {
    this.stages.get(held.stageId)?.set(partition, held);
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
