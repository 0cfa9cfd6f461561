import { randomBytes } from "node:crypto";
import { Scratch } from "../backends/scratch.js";
import type { Json } from "../support/json.js";
import type { Backlogs } from "./backlog-marks.js";
import type { RedoneSpan, RequestRange, RewindRecord } from "./checkpoint/journal-records.js";
import type { SetAside } from "./dead-letters.js";
import type { InputStream } from "./input-stream.js";
import { DeltaFiles } from "./state/delta-files.js";
import type { SourceContext } from "./source.js";
import type { StateContents, StateStore } from "./state/state-store.js";

/** Everything that determines a batch's records, so that a replay gets the same ones. */
export interface BatchPlan {
  readonly timeMs: number;
  readonly ranges: ReadonlyMap<InputStream, Json>;
  readonly setAside: readonly SetAside[];
  /** Which sources still have a backlog. It is `undefined` in a plan recovered from a checkpoint of format 1. */
  readonly backlogs: Backlogs | undefined;
  readonly isFlush: boolean;
  /** The requests of `millrace redrive` that it takes. */
  readonly redrive?: RequestRange | undefined;
  /** Set if a rewind has the batch redone. */
  readonly rewindId?: string | undefined;
  /** True if the sources have been told of its commit, so its input must be found again. */
  readonly wasCommitted?: boolean | undefined;
}

/**
 * Records which batches were planned and committed, and the contents of the state stores. It combines the OffsetSeqLog
 * and the CommitLog of Spark's Structured Streaming. `Checkpoint` is the durable implementation.
 */
export interface CommitLog {
  /** Whether it outlives the process. */
  readonly isDurable: boolean;
  readonly streamId: string;
  /** The time of the last batch that an earlier run committed. */
  readonly recoveredTimeMs: number | undefined;
  /** A batch that an earlier run planned and did not commit. */
  readonly pending: BatchPlan | undefined;
  readonly keepsHistory: boolean;
  /** A rewind whose batches have not all been redone. */
  readonly rewind: RewindRecord | undefined;
  readonly redone: RedoneSpan[] | undefined;
  /** The last request of `millrace redrive` that a committed batch took, or 0. */
  readonly lastRedriven: number;
  /** The committed batches that the rewind has yet to redo, oldest first. They come before `pending`. */
  plansToRedo(): AsyncIterable<BatchPlan> | Iterable<BatchPlan>;
  /** The source's name in the checkpoint. */
  nameOf(inputStream: InputStream): string;
  recover(inputStream: InputStream): Pick<SourceContext, "directory" | "historyDirectory" | "recovered">;
  /** A shared directory in which executors may write a batch's deltas, or `undefined` if there is none. */
  inbox(): string | undefined;
  /** A second plan for the same time replaces the first. */
  plan(plan: BatchPlan): Promise<void>;
  /** Writes the state changes, marks the planned batch as committed, and then updates the state stores. */
  commit(changes: ReadonlyMap<StateStore, StateContents>, receipt?: Json): Promise<void>;
  /** Records why a batch stopped the stream, if it can and the batch is not committed. It never throws. */
  noteFailure(timeMs: number, message: string): Promise<void>;
  /** Makes the data that the sources have logged since the last plan durable. */
  persistSources(): Promise<void>;
  /** Frees what the committed batches no longer need. Call it after the sources have been notified of the commit. */
  cleanUp(): Promise<void>;
  /** Throws if another process is known to have taken over the checkpoint. It does not wait for an outage to end. */
  checkNotTakenOver(): Promise<void>;
  close(): Promise<void>;
}

export function newStreamId(): string {
  return randomBytes(4).toString("hex");
}

/** For a stream with no checkpoint. */
export class MemoryCommitLog implements CommitLog {
  readonly isDurable = false;
  readonly streamId = newStreamId();
  readonly recoveredTimeMs = undefined;
  readonly pending = undefined;
  readonly keepsHistory = false;
  readonly rewind = undefined;
  readonly redone = undefined;
  readonly lastRedriven = 0;
  private readonly scratch = new Scratch();
  private readonly files = new DeltaFiles(this.scratch.path, false);

  plansToRedo(): BatchPlan[] {
    return [];
  }

  nameOf({ settings }: InputStream): string {
    return settings.name ?? settings.identity();
  }

  recover(): ReturnType<CommitLog["recover"]> {
    return { directory: undefined, recovered: { snapshot: undefined, committed: [], pending: undefined } };
  }

  inbox(): undefined {}

  async plan(): Promise<void> {}

  async commit(changes: ReadonlyMap<StateStore, StateContents>): Promise<void> {
    this.files.apply(await this.files.save(changes));
  }

  async noteFailure(): Promise<void> {}

  async persistSources(): Promise<void> {}

  async checkNotTakenOver(): Promise<void> {}

  async cleanUp(): Promise<void> {
    await this.files.removeUnused();
  }

  async close(): Promise<void> {
    this.scratch.remove();
  }
}
