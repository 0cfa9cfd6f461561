import type { StagePartition } from "../../plan/program.js";
import { sumOf } from "../../support/arrays.js";
import { MIB } from "../../support/units.js";
import { sizeOf, type Block } from "../../task/blocks/block.js";
import type { StoredPartition } from "../backend.js";
import type { Scratch } from "../scratch.js";

/** The total shuffle output that the driver keeps in memory. Beyond it, even small outputs are written to files. */
const MAX_INLINE_BYTES = 64 * MIB;
const MAX_INLINE_OUTPUT_BYTES = MIB;

const inlineBytesOf = (blocks: readonly Block[]): number => sumOf(blocks, (block) => (block.path ? 0 : sizeOf(block)));
const pathOf = (blocks: readonly Block[]): string | undefined => blocks.find((block) => block.path)?.path;

/**
 * Tracks the map outputs of shuffles, like Spark's MapOutputTracker. They are in the driver's memory or on disk, so
 * they outlive the worker that wrote them.
 */
export class ShuffleOutputs {
  /** By stage id, then by map partition: one block for each reduce partition. */
  private readonly stages = new Map<number, Map<number, readonly Block[]>>();
  private inlineBytes = 0;

  constructor(private readonly scratch: Scratch) {}

  get inlineLimitBytes(): number {
    return this.inlineBytes < MAX_INLINE_BYTES ? MAX_INLINE_OUTPUT_BYTES : 0;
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

  /** The blocks for one reduce partition, ordered by map partition so that every run has the same result. */
  blocksFor({ stageId, partition }: StagePartition): Block[] {
    const outputs = [...(this.stages.get(stageId) ?? [])].sort(([a], [b]) => a - b);
    return outputs.map(([, blocks]) => blocks[partition]).filter((block) => block.count > 0);
  }

  *storedPartitions(): Generator<StoredPartition> {
    for (const [stageId, outputs] of this.stages) {
      for (const blocks of outputs.values()) {
        const memoryBytes = inlineBytesOf(blocks);
        yield { stageId, memoryBytes, diskBytes: sumOf(blocks, sizeOf) - memoryBytes };
      }
    }
  }

  /** Drops the whole shuffle. Files are rarely lost one at a time, and each loss would otherwise cost a failed task. */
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
