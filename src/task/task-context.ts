import { rmSync } from "node:fs";
import type { StagePartition } from "../plan/program.js";
import { framesOf, readBlock, type Block } from "./blocks/block.js";
import { BlockWriter, encodeBlock } from "./blocks/block-writer.js";
import { decodeChunk, type Chunk, type Pairs } from "./codec/decode.js";
import type { Executor } from "./executor.js";
import type { MemoryBudget } from "./memory.js";
import type { ProgressMeter } from "./progress.js";
import type { InputMetrics, AccumulatorUpdate, Task } from "./task.js";

export const RECORDS_BETWEEN_CANCEL_CHECKS = 1024;

export interface Cancellation {
  /** Fires only when the thread is idle. */
  readonly signal: AbortSignal;
  /** Answers while the thread is busy, too. */
  isRequested(): boolean;
}

/** The running task, as its operators see it. */
export class TaskContext implements MemoryBudget {
  /** A worker runs one task at a time, so accumulators and broadcasts find theirs here. */
  static current: TaskContext | undefined;

  bytesRead = 0;
  spilledBytes = 0;
  /** Counted a chunk or a block at a time. */
  readonly counts = { recordsRead: 0, bytesRead: 0, recordsWritten: 0, shuffleRecordsRead: 0, shuffleBytesRead: 0 };
  /** Set by a task that ends in a shuffle. */
  shuffleBlocks: Block[] | undefined;
  /** What has been added to each accumulator for the stage now being computed. */
  sums = new Map<number, unknown>();
  readonly accumulatorUpdates: AccumulatorUpdate[] = [];
  readonly inputMetrics: InputMetrics[] = [];
  readonly warnings = new Set<string>();

  private readonly temporaryPaths = new Set<string>();
  private outputsMade = 0;
  private blamed: { readonly error: unknown; readonly step: string } | undefined;

  constructor(
    readonly task: Task,
    readonly executor: Executor,
    readonly cancellation: Cancellation,
    readonly progress: ProgressMeter,
  ) {}

  get spillThresholdBytes(): number {
    return this.executor.settings.spillThresholdBytes;
  }

  throwIfCancelled(): void {
    if (this.cancellation.isRequested()) throw new Error("The task was cancelled.");
  }

  /** Notes bytes that came from outside the job. */
  countInput(byteCount: number): void {
    this.bytesRead += byteCount;
    this.counts.bytesRead += byteCount;
  }

  read(block: Block): Iterable<unknown[]> {
    return readBlock(block, (byteLength) => (this.bytesRead += byteLength));
  }

  /** The same, but records of one shape stay in columns. Each chunk is valid until the next is asked for. */
  *readChunks(block: Block): Generator<Chunk, void> {
    for (const frame of framesOf(block)) {
      this.throwIfCancelled();
      this.bytesRead += frame.length;
      yield decodeChunk(frame, block.classes);
    }
  }

  /** For a block that was written with `addPair`. */
  *readPairs(block: Block): Generator<Pairs, void> {
    for (const chunk of this.readChunks(block)) {
      // A frame with a cycle in it has no columns.
      const pairs = chunk as [key: unknown, value: unknown][];
      if (!Array.isArray(chunk)) yield chunk as Pairs;
      else yield { keys: pairs.map(([key]) => key), values: pairs.map(([, value]) => value) };
    }
  }

  /** Writes blocks that leave with the task's outcome. */
  outputWriter(bucketCount: number): BlockWriter {
    const { inlineLimitBytes, outputPrefix, sealsOutput: seals } = this.task;
    const newPath = (): string => `${outputPrefix}${this.outputsMade++}`;
    return new BlockWriter(bucketCount, { memoryLimitBytes: inlineLimitBytes, input: this, seals, newPath });
  }

  /** Writes blocks whose file is removed when the task ends, unless `keep` is told of it. */
  temporaryWriter(bucketCount: number, memoryLimitBytes = 0): BlockWriter {
    const newPath = (): string => {
      const path = this.executor.newPath();
      this.temporaryPaths.add(path);
      return path;
    };
    return new BlockWriter(bucketCount, { memoryLimitBytes, input: this, newPath });
  }

  keep(block: Block): void {
    if (block.path !== undefined) this.temporaryPaths.delete(block.path);
  }

  removeTemporaryFiles(): void {
    for (const path of this.temporaryPaths) rmSync(path, { force: true });
  }

  /** Books accumulator updates to `owner`, so that the driver can count each partition once however often it runs. */
  async tallyFor<Result>(owner: StagePartition, compute: () => Promise<Result>): Promise<Result> {
    const outer = this.sums;
    this.sums = new Map();
    try {
      const result = await compute();
      const { stageId, partition } = owner;
      if (this.sums.size > 0) this.accumulatorUpdates.push({ stageId, partition, sums: encodeBlock(this.sums) });
      return result;
    } finally {
      this.sums = outer;
    }
  }

  /** An error passes through many steps on its way out. The first to see it is the one that threw it. */
  blame(error: unknown, step: string): void {
    if (!this.blamed || !Object.is(this.blamed.error, error)) this.blamed = { error, step };
  }

  blamedFor(error: unknown): string | undefined {
    return Object.is(this.blamed?.error, error) ? this.blamed?.step : undefined;
  }
}
