// The defaults that depend on the machine. The spill threshold and the cache size are fractions of a worker's heap.
import { CACHE_FRACTION } from "../backends/threads/backend.js";
import { YOUNG_GENERATION_MIB } from "../backends/threads/worker-thread.js";
import { MIN_MEMORY_PER_THREAD } from "../sql/engine/sql-engine.js";
import type { Resources } from "../support/resources.js";
import { GIB, MIB } from "../support/units.js";

const WORKER_HEAP_BYTES = 512 * MIB;
const SQL_BYTES_PER_WORKER = 256 * MIB;
/** Fractions of the memory limit. The driver has the remainder, and whatever the workers and SQL do not use. */
const WORKERS_FRACTION = 5 / 8;
const SQL_FRACTION = 1 / 4;
/** `local[*]` starts fewer workers rather than give each a smaller heap than this. */
const MIN_PREFERRED_HEAP_BYTES = 128 * MIB;
const MIN_DEFAULT_HEAP_BYTES = 64 * MIB;
const YOUNG_BYTES = YOUNG_GENERATION_MIB * MIB;

const wholeMib = (bytes: number): number => Math.floor(bytes / MIB) * MIB;

/** The number of workers of `local[*]`: one for each core, as far as the memory limit allows. */
export function defaultWorkerCount({ cores, memoryLimitBytes }: Resources): number {
  const workerBytes = MIN_PREFERRED_HEAP_BYTES * (1 + CACHE_FRACTION) + YOUNG_BYTES;
  return Math.max(1, Math.min(cores, Math.floor((memoryLimitBytes * WORKERS_FRACTION) / workerBytes)));
}

export function defaultWorkerHeapBytes(workerCount: number, memoryLimitBytes: number): number {
  const fitting = ((memoryLimitBytes * WORKERS_FRACTION) / workerCount - YOUNG_BYTES) / (1 + CACHE_FRACTION);
  return Math.max(MIN_DEFAULT_HEAP_BYTES, Math.min(WORKER_HEAP_BYTES, wholeMib(fitting)));
}

export function defaultSqlBytes(workerCount: number, memoryLimitBytes: number): number {
  const wanted = Math.max(GIB, workerCount * SQL_BYTES_PER_WORKER);
  return Math.max(MIN_MEMORY_PER_THREAD, Math.min(wanted, wholeMib(memoryLimitBytes * SQL_FRACTION)));
}
