import { rmSync } from "node:fs";
import type { StagePartition } from "../plan/program.js";
import type { Use } from "../plan/use.js";
import { framesOf, readBlock, type Block } from "./blocks/block.js";
import { BlockWriter, encodeBlock } from "./blocks/block-writer.js";
import { decodeChunk, type Chunk, type FrameDecoder, type Pairs } from "./codec/decode.js";
import type { Executor } from "./executor.js";
import type { MemoryBudget } from "./memory.js";
import type { ProgressMeter } from "./progress.js";
import type { InputMetrics, AccumulatorUpdate, Task } from "./task.js";
import { Tracer } from "./tracing/tracer.js";

export const RECORDS_BETWEEN_CANCEL_CHECKS = 1024;

export interface Cancellation {
  /** Fires only when the thread's event loop is free. */
  readonly signal: AbortSignal;
  /** Polls shared memory, so it also works while the thread is busy. */
  isRequested(): boolean;
}

/** The running task as its operators see it, like Spark's TaskContext. */
export class TaskContext implements MemoryBudget {
  /** A worker runs one task at a time, so accumulators and broadcasts find their task here. */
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
  /** @internal */
  readonly tracer = new Tracer();
  /** @internal Work that is awaited once the program has run. */
  readonly atEnd: (() => Promise<void>)[] = [];

  private readonly temporaryPaths = new Set<string>();
  private nextOutputId = 0;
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

  /** The Context's `optimize`: whether any fast way may be taken. */
  get optimize(): boolean {
    return this.task.program.optimize;
  }

  throwIfCancelled(): void {
    if (this.cancellation.isRequested()) throw new Error("The task was cancelled.");
  }

  /** Counts bytes read from an external source. */
  countInput(byteCount: number): void {
    this.bytesRead += byteCount;
    this.counts.bytesRead += byteCount;
  }

  read(block: Block): Iterable<unknown[]> {
    return readBlock(block, (byteLength) => (this.bytesRead += byteLength));
  }

  /** Like `read`, but records of one shape stay in columns. Each chunk is valid only until the next is requested. */
  *readChunks(block: Block, decode: FrameDecoder = decodeChunk): Generator<Chunk, void> {
    for (const frame of framesOf(block)) {
      this.throwIfCancelled();
      this.bytesRead += frame.length;
      yield decode(frame, block.classes);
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

  /** A writer for blocks that are returned in the task's outcome. */
  outputWriter(bucketCount: number, maxInlineBytes = Infinity, use?: Use): BlockWriter {
    const { inlineLimitBytes, outputPrefix, sealsOutput: seals } = this.task;
    const newPath = (): string => `${outputPrefix}${this.nextOutputId++}`;
    const memoryLimitBytes = Math.min(inlineLimitBytes, maxInlineBytes);
    return new BlockWriter(bucketCount, { memoryLimitBytes, input: this, seals, newPath }, use);
  }

  /** A writer whose file is removed when the task ends, unless its block is passed to `keep`. */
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

  /** Attributes accumulator updates to `owner`, so that the driver counts each partition once however often it runs. */
  async withAccumulatorsFor<Result>(owner: StagePartition, compute: () => Promise<Result>): Promise<Result> {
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

  /** @internal For calls that are made a second time. What they add to accumulators is dropped. */
  uncounted<Result>(compute: () => Result): Result {
    const outer = this.sums;
    this.sums = new Map();
    try {
      return compute();
    } finally {
      this.sums = outer;
    }
  }

  /** Records which step threw an error. The error propagates through many steps, so only the first call counts. */
  blame(error: unknown, step: string): void {
    if (!this.blamed || !Object.is(this.blamed.error, error)) this.blamed = { error, step };
  }

  blamedFor(error: unknown): string | undefined {
    return Object.is(this.blamed?.error, error) ? this.blamed?.step : undefined;
  }
}
