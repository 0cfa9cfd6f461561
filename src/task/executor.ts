import { DecodedPartitions } from "./blocks/decoded-partitions.js";
import { PartitionCache } from "./blocks/partition-cache.js";
import type { WorkerSettings } from "./task.js";

/** What the driver no longer needs a worker to hold. */
export type Release = { readonly stageId: number } | { readonly residentId: number };

/** The state that a worker thread keeps between tasks, like a Spark executor's. All of it can be recomputed if lost. */
export class Executor {
  readonly cache: PartitionCache;
  readonly decoded: DecodedPartitions;
  /** Decoded broadcasts and keyed state, by the id of their owner. */
  readonly residents = new Map<number, unknown>();
  private nextFileId = 0;

  constructor(readonly settings: WorkerSettings) {
    this.cache = new PartitionCache(settings.cacheBytes, () => this.newPath());
    this.decoded = new DecodedPartitions(settings.cacheBytes);
  }

  newPath(): string {
    return `${this.settings.filePrefix}${this.nextFileId++}`;
  }

  release(what: Release): void {
    if ("stageId" in what) this.cache.removeWhere((stageId) => stageId === what.stageId);
    else this.residents.delete(what.residentId);
  }
}

let nextResidentId = 0;

export function newResidentId(): number {
  return nextResidentId++;
}
