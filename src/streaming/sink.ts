/** Where a stream's batches go. Given the same batch again, a sink leaves one copy. */
export interface Sink<Data> {
  /** What it writes, for events and errors: `saveAsTextFiles out/words`. */
  readonly description: string;
  /** Before the first batch. */
  start?(context: SinkContext): void | Promise<void>;
  write(data: Data, batch: SinkBatch): void | Promise<void>;
  /** After the last batch. A crash skips it. */
  close?(): void | Promise<void>;
  /** Whether an earlier run has used this batch time, so that the stream must pick a later one. */
  isTaken?(timeMs: number): boolean;
  /** Whether it writes to this absolute path. The stream's sources leave such paths alone. */
  writesTo?(path: string): boolean;
  /** @internal The records of its last `write`, if no job saved them. */
  readonly lastRecordCount?: number;
}

export interface SinkContext {
  /** Tells this stream from others. With a checkpoint, it is the same in every run. */
  readonly streamId: string;
}

export interface SinkBatch {
  /** It names the batch: a repeat has the same time and the same records. */
  readonly timeMs: number;
  /** True if this sink may have been given the batch before, by an attempt that failed or a run that crashed. */
  readonly isRepeat: boolean;
}
