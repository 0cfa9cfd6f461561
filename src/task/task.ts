import type { BadRecord } from "../formats/index.js";
import type { Program, StagePartition } from "../plan/program.js";
import type { FileFailure } from "../storage/file-range.js";
import type { Block } from "./blocks/block.js";
import type { StartHook } from "./start-hooks.js";
import type { Culprit } from "./tracing/culprit.js";

/** One attempt at one partition. It is plain data, and holds all that the worker needs. */
export interface Task extends StagePartition {
  /** Unique among the tasks of a Context. */
  readonly id: number;
  readonly program: Program;
  /** The blocks of each shuffle read, and of each cached partition fetched from another worker, by `keyOf`. */
  readonly inputs: ReadonlyMap<string, readonly Block[]>;
  /** Packed values, by id. */
  readonly broadcasts: ReadonlyMap<number, Uint8Array>;
  /** All the Context's hooks, in order. The worker skips those that it has run. */
  readonly startHooks?: readonly StartHook[] | undefined;
  /** Output larger than this goes to a file whose name starts with `outputPrefix`. */
  readonly inlineLimitBytes: number;
  readonly outputPrefix: string;
  /** Whether those files are synced and checksummed, so that a checkpoint can link them without copying. */
  readonly sealsOutput?: boolean;
  /** @internal An earlier attempt has failed, so this one takes no fast way that would hide the record from the error. */
  readonly isRetry?: boolean;
}

export interface WorkerSettings {
  readonly spillThresholdBytes: number;
  readonly cacheBytes: number;
  /** The path prefix of the worker's own spill and cache files. */
  readonly filePrefix: string;
}

/** What user code added to each accumulator while one partition of one stage was computed. */
export type AccumulatorUpdate = Tally;

// `Tally`, `Reading` and the two fields of `TaskSuccess` that hold them are in the released API, so they keep their names.
interface Tally extends StagePartition {
  readonly sums: Block;
}

/** The record counts of one step, for one fully read partition. */
export type InputMetrics = Reading;

export interface Reading {
  readonly nodeId: number;
  readonly partition: number;
  readonly records: number;
  /** @internal From the reader of a stream's files: the good and the bad records of each split, in turn. */
  readonly splitCounts?: readonly number[] | undefined;
  /** The records that were skipped, and the first of them. */
  readonly rejected?: { readonly block: Block; readonly first: BadRecord } | undefined;
  /** @internal How often each of their first reasons was given, and where first. */
  readonly reasons?: ReadonlyMap<string, { readonly count: number; readonly origin: string }>;
}

/** A partition entered the worker's cache, moved to disk, or was evicted, in which case both sizes are absent. */
export interface CacheChange extends StagePartition {
  readonly memoryBytes?: number;
  readonly diskBytes?: number;
}

export interface TaskMeasures {
  /** From files, sockets, collections and a stream's state, but not from shuffles or the cache. */
  readonly recordsRead: number;
  /** The size of those records. A compressed file counts at its uncompressed size. */
  readonly bytesRead: number;
  /** Saved to files. */
  readonly recordsWritten: number;
  readonly shuffleRecordsRead: number;
  readonly shuffleBytesRead: number;
  readonly shuffleRecordsWritten: number;
  readonly shuffleBytesWritten: number;
  /** What the worker's heap held when the task ended. */
  readonly heapBytes: number;
}

export interface TaskSuccess {
  readonly kind: "succeeded";
  /** A block for each partition of the shuffle that the task wrote, or else one block of results. */
  readonly blocks: readonly Block[];
  /** The accumulator updates. */
  readonly tallies: readonly Tally[];
  /** The input metrics. */
  readonly readings: readonly Reading[];
  readonly warnings: readonly string[];
  readonly spilledBytes: number;
  readonly measures: TaskMeasures;
}

export interface ErrorReport {
  readonly code?: string | undefined;
  readonly name: string;
  readonly message: string;
  readonly stack: string | undefined;
  /** The thrown value itself, if it can be serialized. */
  readonly thrown: Block | undefined;
}

export interface TaskFailure {
  readonly kind: "failed";
  readonly error: ErrorReport;
  /** The label of the step that threw. */
  readonly step: string | undefined;
  /** True for a fatal error: a mistake in the job or its input, which a retry would only repeat. */
  readonly isPermanent: boolean;
  readonly files: readonly FileFailure[];
  /** Paths that the task needed and that do not exist on its machine. */
  readonly absentPaths?: readonly string[];
  /** @internal */
  readonly culprit?: Culprit | undefined;
}

/** A block's file or a cached partition that the task was to read is gone, like Spark's FetchFailed. */
export interface LostInput {
  readonly kind: "lostInput";
  readonly what: { readonly path: string } | StagePartition;
}

export type TaskOutcome = (TaskSuccess | TaskFailure | LostInput) & { readonly cacheChanges: readonly CacheChange[] };
