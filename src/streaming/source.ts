import type { SchedulerLike } from "rxjs";
import type { BadRecord } from "../formats/index.js";
import type { FileFailure } from "../storage/file-range.js";
import type { Json } from "../support/json.js";

/**
 * Where a stream's records come from, like Spark's `MicroBatchStream`. For each batch, `nextRange` describes the new
 * input as JSON, such as offsets, and the checkpoint stores that. `read` turns a range into `Data`, which is a `Scan` or
 * an RDD, with the same records every time. `commit` is called once every output has them.
 *
 * The methods run on the driver, one at a time, except that `stop` and `backlog` may be called at any moment. A source
 * must not rely on `close`, which a crash skips.
 */
export interface Source<Data, Range extends Json = Json> {
  /** What it reads, for events and errors: `directory /srv/landing`. */
  readonly description: string;
  /**
   * The name under which a checkpoint stores this source's ranges, unless the user gives a `name`. It must not change
   * between runs, so leave out hosts and the like. By default it is the description. `checkpoint` is an absolute path or a URL.
   */
  checkpointIdentity?(checkpoint: string | undefined): string;
  /**
   * Records a second to allow until a batch has been timed, like Spark's `backpressure.initialRate`. A source with neither
   * this nor `bytesIn` gets no limit for its first batch.
   */
  readonly initialRate?: number | undefined;
  start?(context: SourceContext<Range>): void | Promise<void>;
  /** Describes input that has arrived since the last range, within `limit`. Returns `undefined` if there is none. */
  nextRange(limit: RangeLimit): Range | undefined | Promise<Range | undefined>;
  /** Describes how to read a range, without reading it yet. It is called again when a batch is retried or replayed. */
  read(range: Range): Data;
  /** Every output has written the range, so its input may be freed. After a crash this may be called again for a range. */
  commit?(range: Range): void | Promise<void>;
  /** Stops taking in new input. `nextRange` is still called, until it has returned all that was received before this. */
  stop?(): void | Promise<void>;
  close?(): void | Promise<void>;

  /** The size of a range. With it, backpressure limits `maxBytes` instead of `maxRecords`. */
  bytesIn?(range: Range): number;
  /** What has arrived and is in no range yet. */
  backlog?(): Backlog;
  /**
   * Remembers the current backlog, and returns a function that says whether all of it has been put in ranges since. A new
   * mark replaces the last. Event-time windows stay open until then. Without this method, they stay open until as much
   * has been read as `backlog` reported.
   */
  markBacklog?(): () => boolean;
  /**
   * Whether a later run from the checkpoint would find the backlog again. If so, a graceful stop does not work off a long
   * backlog. It is called once `stop` has resolved.
   */
  keepsBacklog?(): boolean;
  /** Whether it holds items that are meant for one tick each, as a queue does. While it does, no missed tick is skipped. */
  wantsEveryTick?(): boolean;
  /**
   * Some files of the latest range could not be read. Returns the range to use in its place, with a file's new name
   * or without the file; the batch then runs again.
   */
  revise?(range: Range, failures: readonly FileFailure[]): Range | undefined | Promise<Range | undefined>;
  /**
   * Sums up the ranges committed so far, so that the checkpoint can forget them. It is called now and then, between a
   * commit and the next range. Without it, the checkpoint keeps only the latest range.
   */
  snapshot?(): Json;

  /**
   * Like `read`, for a committed range whose batch a rewind redoes. `commit` is not called for it again. A stream cannot
   * be rewound past the input of a source that lacks this method.
   */
  reread?(range: Range): Reread<Data> | Promise<Reread<Data>>;
  /** With `keepsHistory`: no rewind can reach this range any more, or an earlier one, so their input may be freed. */
  release?(range: Range): void | Promise<void>;
  /**
   * What it reads, for the commands that have the checkpoint and not the job. It is stored, so leave out secrets. It is
   * called before `start`. `checkpoint` is an absolute path or a URL.
   */
  location?(checkpoint: string): SourceLocation;
  /** Makes records of the `text` of this source's dead letters, which the user may have edited, for `millrace redrive`. */
  readLetters?: ((letters: readonly BadRecord[]) => Data) | undefined;
}

export interface Reread<Data> {
  /** The records that the range had, in the same order, less those that are gone. */
  readonly data: Data;
  /** A sentence for each part of the input that is gone. */
  readonly missing: readonly string[];
}

/** Where a source's input is. `kind` says which connector understands the rest. */
export type SourceLocation = { readonly kind: string; readonly [key: string]: Json | undefined };

/** How much a range may hold. A range of one record, or one file that cannot be split, may exceed it. */
export interface RangeLimit {
  readonly maxBytes: number;
  /** A whole number, or `Infinity`. It follows `maxRate` and, for a source with no `bytesIn`, backpressure. */
  readonly maxRecords: number;
}

export interface Backlog {
  readonly bytes?: number;
  readonly files?: number;
  readonly records?: number;
}

export interface SourceContext<Range extends Json = Json> {
  /** The stream's clock. Use it for every timer, so that tests can run on virtual time. */
  readonly scheduler: SchedulerLike;
  readonly batchIntervalMs: number;
  /** True under `runOnce`: `stop` comes right after `start`, and what is there by then counts as received. */
  readonly once: boolean;
  /** An existing folder of the checkpoint that is this source's own, if there is a checkpoint. */
  readonly directory: string | undefined;
  /** Whether a path is, or is inside, one that the stream writes: an output, the checkpoint or the dead letters. */
  isOwnPath(path: string): boolean;
  readonly recovered: Recovered<Range>;
  /** True if the stream can be rewound. A source that stores its own input must then keep it until `release`. */
  readonly keepsHistory?: boolean | undefined;
  /**
   * With `keepsHistory`: where to keep that input. Unlike `directory`, it may not exist yet, and it is a URL if the
   * checkpoint is one, so use `fileStoreOf`. It is deleted when history is turned off.
   */
  readonly historyDirectory?: string | undefined;
  report(event: SourceEvent): void;
}

/** What the checkpoint holds for a source. It is all empty on a first run. */
export interface Recovered<Range extends Json = Json> {
  readonly snapshot: Json | undefined;
  /** The ranges committed since the snapshot, oldest first. `commit` is called again for the last of them. */
  readonly committed: readonly Range[];
  /** A range that was planned but not committed. It is replayed first, so `nextRange` must continue from its end. */
  readonly pending: Range | undefined;
}

export type SourceEvent =
  | { readonly kind: "receiverStarted" }
  /** The source is going on, or trying again. */
  | { readonly kind: "receiverError"; readonly message: string; readonly error?: unknown }
  | { readonly kind: "receiverStopped"; readonly reason: string }
  | { readonly kind: "warning"; readonly message: string }
  /** Input that no batch will hold, such as a corrupt file. It is counted and noted in the dead letters. */
  | { readonly kind: "setAside"; readonly origin: string; readonly reason: string };

/**
 * Says which input of some committed ranges is gone, in a sentence for each part. It changes nothing. `directory` is the
 * source's folder in the checkpoint, which is a URL if the checkpoint is one.
 */
export type MissingInputFinder = (
  location: SourceLocation,
  ranges: AsyncIterable<Json>,
  place: { readonly checkpoint: string; readonly directory: string; readonly historyDirectory: string },
) => Promise<string[]>;
