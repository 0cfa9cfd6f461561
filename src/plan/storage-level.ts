import { checkChoice } from "../support/options.js";

/** Where `persist` keeps an RDD. Records are always kept encoded, so Spark's `_SER` levels are the same as the rest. */
export const StorageLevel = Object.freeze({
  /** What does not fit in memory is computed again when it is needed. */
  MEMORY_ONLY: "MEMORY_ONLY",
  MEMORY_ONLY_SER: "MEMORY_ONLY",
  /** What does not fit in memory goes to disk. */
  MEMORY_AND_DISK: "MEMORY_AND_DISK",
  MEMORY_AND_DISK_SER: "MEMORY_AND_DISK",
  DISK_ONLY: "DISK_ONLY",
});

export type StorageLevel = (typeof StorageLevel)[keyof typeof StorageLevel];

export function checkStorageLevel(level: unknown): void {
  checkChoice("The level given to persist", level, [...new Set(Object.values(StorageLevel))]);
}
