import type { CacheUsage } from "../../plan/debug-string.js";
import type { StagePartition } from "../../plan/program.js";
import { sumOf } from "../../support/arrays.js";
import { MIB } from "../../support/units.js";
import { sizeOf, type Block } from "../../task/blocks/block.js";
import type { CacheChange } from "../../task/task.js";
import type { StoredPartition } from "../backend.js";
import type { Scratch } from "../scratch.js";

/** What the driver holds of shuffles, in all. Past it, even small outputs go to files. */
const MAX_INLINE_BYTES = 64 * MIB;
const LARGEST_INLINE_OUTPUT = MIB;

const inlineBytesOf = (blocks: readonly Block[]): number => sumOf(blocks, (block) => (block.path ? 0 : sizeOf(block)));
const pathOf = (blocks: readonly Block[]): string | undefined => blocks.find((block) => block.path)?.path;

/** The output of shuffles. It is on the driver or on disk, so it outlives the worker that wrote it. */
export class ShuffleOutputs {
  /** By stage, then by the partition that wrote them: a block for each partition that reads. */
  private readonly stages = new Map<number, Map<number, readonly Block[]>>();
  private inlineBytes = 0;

  constructor(private readonly scratch: Scratch) {}

  get inlineLimitBytes(): number {
    return this.inlineBytes < MAX_INLINE_BYTES ? LARGEST_INLINE_OUTPUT : 0;
  }

  has({ stageId, partition }: StagePartition): boolean {
    return this.stages.get(stageId)?.has(partition) ?? false;
  }

  countOf(stageId: number): number {
    return this.stages.get(stageId)?.size ?? 0;
  }

  add({ stageId, partition }: StagePartition, blocks: readonly Block[]): void {
    const outputs = this.stages.get(stageId) ?? new Map<number, readonly Block[]>();
    this.stages.set(stageId, outputs.set(partition, blocks));
    this.inlineBytes += inlineBytesOf(blocks);
  }

  /** In the order of the partitions that wrote them, so that a result is the same on every run. */
  blocksFor({ stageId, partition }: StagePartition): Block[] {
    const outputs = [...(this.stages.get(stageId) ?? [])].sort(([a], [b]) => a - b);
    return outputs.map(([, blocks]) => blocks[partition]).filter((block) => block.count > 0);
  }

  *holdings(): Generator<StoredPartition> {
    for (const [stageId, outputs] of this.stages) {
      for (const blocks of outputs.values()) {
        const memoryBytes = inlineBytesOf(blocks);
        yield { stageId, memoryBytes, diskBytes: sumOf(blocks, sizeOf) - memoryBytes };
      }
    }
  }

  /** Files seldom go alone, so it forgets the whole shuffle rather than meet each loss in turn. */
  loseFile(path: string): void {
    for (const [stageId, outputs] of this.stages) {
      if ([...outputs.values()].some((blocks) => pathOf(blocks) === path)) this.release(stageId);
    }
  }

  release(stageId: number): void {
    for (const blocks of this.stages.get(stageId)?.values() ?? []) {
      this.inlineBytes -= inlineBytesOf(blocks);
      const path = pathOf(blocks);
      if (path) this.scratch.removeFile(path);
    }
    this.stages.delete(stageId);
  }
}

type Location = CacheChange & { readonly worker: number };

/** Which worker has each cached partition. */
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

  /** Says whether any worker had a partition of the stage. */
  release(stageId: number): boolean {
    return this.stages.delete(stageId);
  }

  *holdings(): Generator<StoredPartition> {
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
