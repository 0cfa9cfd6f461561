import type { Warn } from "../support/errors.js";

/**
 * Where a stream's batches go. A batch is written again after a failure or a crash, with the same time and the same
 * records, so delivery is exactly once if `write` is idempotent.
 */
export interface Sink<Data> {
  /** What it writes, for events and errors: `saveAsTextFiles out/words`. */
  readonly description: string;
  /** What it needs for itself. A second output of the stream that claims the same is an error when it is added. */
  readonly exclusiveClaim?: SinkClaim | undefined;
  /** Called before the first batch. */
  start?(context: SinkContext): void | Promise<void>;
  /**
   * Writes one batch, and resolves once it is durable. Only the dead letters of the last attempt are kept, so a repeat
   * must report its bad records again, even if it writes nothing.
   */
  write(data: Data, batch: SinkBatch): void | Promise<void>;
  /**
   * Takes back what was written for a batch that a rewind redoes. It comes before `write`, also if there is nothing to
   * write, and may be repeated after it. A sink without this method must be waived when the stream is rewound.
   */
  undo?(batch: RedoneBatch): void | Promise<void>;
  /** Called after the last batch. A crash skips it. */
  close?(): void | Promise<void>;
  /** Whether an earlier run has used this batch time, so that the stream must pick a later one. */
  isTaken?(timeMs: number): boolean;
  /** Whether it writes to this absolute path. The stream's sources leave such paths alone. */
  writesTo?(path: string): boolean;
  /** How many records its last `write` wrote, for the metrics. By default, those that its tasks wrote are counted. */
  readonly lastRecordCount?: number | undefined;
  /** The directory that its last `write` made, if any, for the batch's receipt. */
  readonly lastDirectory?: string | undefined;
}

export interface SinkClaim {
  /** Such as `table orders`. */
  readonly resource: string;
  /** The message of the error. `output` is the second output and its place in the job. */
  describeConflict(output: string): string;
}

export interface SinkContext {
  /** Distinguishes this stream from others. With a checkpoint, it is the same in every run. */
  readonly streamId: string;
  /** Logs a warning. A stream always passes it. */
  readonly warn?: Warn | undefined;
}

export interface SinkBatch {
  /** It identifies the batch: a repeat has the same time and, unless it is a redo, the same records. */
  readonly timeMs: number;
  /** True if this sink may have been given the batch before, by an attempt that failed or a run that crashed. */
  readonly isRepeat: boolean;
  /** True if a rewind has the batch redone, so its records may differ from those written before. It is then a repeat too. */
  readonly isRedo?: boolean | undefined;
  /** With `isRedo`: tells one rewind from another. It is the same if the redo is itself repeated. */
  readonly rewindId?: string | undefined;
}

export interface RedoneBatch {
  readonly timeMs: number;
  /** Tells one rewind from another. It is fit for a file's name. */
  readonly rewindId: string;
}
