import type { Backend, StoredPartition } from "../../backends/backend.js";
import type { EngineEvent } from "../../backends/events.js";
import { sumOf } from "../../support/arrays.js";
import type { StorageView, StoredData, StoredList } from "../views/app.js";
import type { JobHistory } from "./jobs.js";

type Label = Pick<StoredData, "name" | "storageLevel" | "partitionCount">;

const MAX_LISTED = 100;
const MIN_LABELS_PRUNED = 1000;
const UNKNOWN: Label = { name: "an earlier stage", partitionCount: 0 };

/** Adds names to the backend's cached and shuffled partitions, which the backend knows only by stage id. */
export class StorageHistory {
  private readonly labels = new Map<number, Label & { readonly jobId: number }>();
  private pruneAtSize = MIN_LABELS_PRUNED;

  constructor(
    private readonly backend: Backend,
    private readonly jobs: JobHistory,
  ) {}

  onEvent(event: EngineEvent): void {
    if (event.kind !== "jobStarted") return;
    if (this.labels.size >= this.pruneAtSize) this.prune();
    for (const { stageId, kind, name, storageLevel, partitionCount } of event.stages) {
      if (kind !== "result") this.labels.set(stageId, { name, storageLevel, partitionCount, jobId: event.jobId });
    }
  }

  view(): StorageView {
    const held = this.backend.holdings();
    return {
      cacheCapacityBytes: this.backend.cacheCapacityBytes,
      cached: this.listOf(held.filter(({ worker }) => worker !== undefined)),
      shuffles: this.listOf(held.filter(({ worker }) => worker === undefined)),
    };
  }

  private listOf(held: readonly StoredPartition[]): StoredList {
    const stages = new Map<number, { heldPartitions: number; memoryBytes: number; diskBytes: number }>();
    for (const { stageId, memoryBytes, diskBytes } of held) {
      const sum = stages.get(stageId) ?? { heldPartitions: 0, memoryBytes: 0, diskBytes: 0 };
      sum.heldPartitions++;
      sum.memoryBytes += memoryBytes;
      sum.diskBytes += diskBytes;
      stages.set(stageId, sum);
    }
    const largest = [...stages]
      .sort(([, a], [, b]) => b.memoryBytes + b.diskBytes - a.memoryBytes - a.diskBytes)
      .slice(0, MAX_LISTED)
      .map(([stageId, sum]) => {
        const { name, storageLevel, partitionCount } = this.labels.get(stageId) ?? UNKNOWN;
        return { stageId, name, storageLevel, partitionCount, ...sum };
      });
    const [memoryBytes, diskBytes] = [sumOf(held, (part) => part.memoryBytes), sumOf(held, (part) => part.diskBytes)];
    return { count: stages.size, memoryBytes, diskBytes, largest };
  }

  private prune(): void {
    const heldIds = new Set(this.backend.holdings().map(({ stageId }) => stageId));
    for (const [stageId, { jobId }] of this.labels) {
      if (!heldIds.has(stageId) && this.jobs.get(jobId)?.status !== "running") this.labels.delete(stageId);
    }
    this.pruneAtSize = 2 * this.labels.size + MIN_LABELS_PRUNED;
  }
}
