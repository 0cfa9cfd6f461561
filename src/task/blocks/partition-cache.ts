import { rmSync } from "node:fs";
import { keyOf, type StagePartition } from "../../plan/program.js";
import type { StorageLevel } from "../../plan/storage-level.js";
import { sizeOf, type Block } from "./block.js";
import { appendTo } from "./block-writer.js";
import type { CacheChange } from "../task.js";

interface Entry extends StagePartition {
  readonly level: StorageLevel;
  readonly block: Block;
}

/**
 * A worker's persisted partitions, with LRU eviction: the MemoryStore and DiskStore of Spark's BlockManager. They are
 * kept encoded, so no user function can mutate them. `DecodedPartitions` has the objects of some.
 */
export class PartitionCache {
  /** Least recently used first. */
  private readonly entries = new Map<string, Entry>();
  private readonly memoryBytesByStage = new Map<number, number>();
  private memoryBytes = 0;
  private changes: CacheChange[] = [];

  constructor(
    private readonly capacityBytes: number,
    private readonly newPath: () => string,
  ) {}

  get(place: StagePartition): Block | undefined {
    const entry = this.entries.get(keyOf(place));
    if (!entry) return undefined;
    this.entries.delete(keyOf(place));
    this.entries.set(keyOf(place), entry);
    return entry.block;
  }

  /** How much memory a new partition may take. */
  roomFor(stageId: number, level: StorageLevel): number {
    if (level === "DISK_ONLY") return 0;
    // Evicting an RDD's own partitions would make every scan of one that is too large miss on all of them.
    return this.capacityBytes - (this.memoryBytesByStage.get(stageId) ?? 0);
  }

  /** Takes ownership of the block, and of its file if it has one. */
  put({ stageId, partition }: StagePartition, level: StorageLevel, block: Block): void {
    for (const entry of this.entries.values()) {
      if (this.memoryBytes + memoryOf(block) <= this.capacityBytes) break;
      if (entry.stageId !== stageId && memoryOf(entry.block) > 0) this.evict(entry);
    }
    this.add({ stageId, partition, level, block });
  }

  remove(place: StagePartition): void {
    const entry = this.entries.get(keyOf(place));
    if (!entry) return;
    this.entries.delete(keyOf(place));
    this.account(entry.stageId, -memoryOf(entry.block));
    if (entry.block.path !== undefined) rmSync(entry.block.path, { force: true });
    this.changes.push({ stageId: entry.stageId, partition: entry.partition });
  }

  removeWhere(isUnwanted: (stageId: number, block: Block) => boolean): void {
    for (const entry of [...this.entries.values()]) if (isUnwanted(entry.stageId, entry.block)) this.remove(entry);
  }

  takeChanges(): CacheChange[] {
    return this.changes.splice(0);
  }

  private add(entry: Entry): void {
    const memoryBytes = memoryOf(entry.block);
    this.entries.set(keyOf(entry), entry);
    this.account(entry.stageId, memoryBytes);
    const diskBytes = sizeOf(entry.block) - memoryBytes;
    this.changes.push({ stageId: entry.stageId, partition: entry.partition, memoryBytes, diskBytes });
  }

  private account(stageId: number, addedBytes: number): void {
    this.memoryBytes += addedBytes;
    const bytes = (this.memoryBytesByStage.get(stageId) ?? 0) + addedBytes;
    if (bytes > 0) this.memoryBytesByStage.set(stageId, bytes);
    else this.memoryBytesByStage.delete(stageId);
  }

  private evict(entry: Entry): void {
    const { block } = entry;
    this.remove(entry);
    if (entry.level === "MEMORY_ONLY" || block.path !== undefined) return;
    const path = this.newPath();
    appendTo(path, true, (write) => block.pieces.forEach(write));
    const { count, classes, trail } = block;
    this.add({ ...entry, block: { count, classes, trail, path, ranges: [[0, sizeOf(block)]] } });
  }
}

function memoryOf(block: Block): number {
  return block.path === undefined ? sizeOf(block) : 0;
}
