// The defaults that depend on the machine. Spills and the cache are shares of a worker's heap, so they follow it.
import { CACHE_FRACTION } from "../backends/threads/backend.js";
import { YOUNG_GENERATION_MIB } from "../backends/threads/worker-thread.js";
import { MIN_MEMORY_PER_THREAD } from "../sql/engine/sql-engine.js";
import type { Resources } from "../support/resources.js";
import { GIB, MIB } from "../support/units.js";

const WORKER_HEAP_BYTES = 512 * MIB;
const SQL_BYTES_PER_WORKER = 256 * MIB;
/** The shares of a memory limit. The driver has the rest, and whatever of these is not in use. */
const WORKERS_SHARE = 5 / 8;
const SQL_SHARE = 1 / 4;
/** `local[*]` starts fewer workers rather than give them less than this. */
const USEFUL_HEAP_BYTES = 128 * MIB;
const MIN_DEFAULT_HEAP_BYTES = 64 * MIB;
const YOUNG_BYTES = YOUNG_GENERATION_MIB * MIB;

const wholeMib = (bytes: number): number => Math.floor(bytes / MIB) * MIB;

/** What `local[*]` means. */
export function defaultWorkerCount({ cores, memoryLimitBytes }: Resources): number {
  const workerBytes = USEFUL_HEAP_BYTES * (1 + CACHE_FRACTION) + YOUNG_BYTES;
  return Math.max(1, Math.min(cores, Math.floor((memoryLimitBytes * WORKERS_SHARE) / workerBytes)));
}

export function defaultWorkerHeapBytes(workerCount: number, memoryLimitBytes: number): number {
  const fitting = ((memoryLimitBytes * WORKERS_SHARE) / workerCount - YOUNG_BYTES) / (1 + CACHE_FRACTION);
  return Math.max(MIN_DEFAULT_HEAP_BYTES, Math.min(WORKER_HEAP_BYTES, wholeMib(fitting)));
}

export function defaultSqlBytes(workerCount: number, memoryLimitBytes: number): number {
  const wanted = Math.max(GIB, workerCount * SQL_BYTES_PER_WORKER);
  return Math.max(MIN_MEMORY_PER_THREAD, Math.min(wanted, wholeMib(memoryLimitBytes * SQL_SHARE)));
}
