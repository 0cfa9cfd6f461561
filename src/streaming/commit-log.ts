import { randomBytes } from "node:crypto";
import { Scratch } from "../backends/scratch.js";
import type { Json } from "../support/json.js";
import type { Backlogs } from "./backlog-marks.js";
import type { SetAside } from "./dead-letters.js";
import type { InputStream } from "./input-stream.js";
import { DeltaFiles } from "./state/delta-files.js";
import type { Recovered } from "./source.js";
import type { StateContents, StateStore } from "./state/state-store.js";

/** All that decides what a batch holds. */
export interface BatchPlan {
  readonly timeMs: number;
  readonly ranges: ReadonlyMap<InputStream, Json>;
  readonly setAside: readonly SetAside[];
  /** Which sources still have input waiting. A plan from a checkpoint of format 1 does not say. */
  readonly backlogs: Backlogs | undefined;
  readonly isFlush: boolean;
}

/** The record of which batches were planned and committed, and of what the stateful steps hold. */
export interface CommitLog {
  /** Whether it outlives the process. */
  readonly isDurable: boolean;
  readonly streamId: string;
  /** Of the last batch that an earlier run committed. */
  readonly recoveredTimeMs: number | undefined;
  /** A batch that an earlier run planned and did not commit. */
  readonly pending: BatchPlan | undefined;
  recover(inputStream: InputStream): { readonly directory: string | undefined; readonly recovered: Recovered };
  /** A directory in which other machines may leave the layers of a batch, if there is one that they can see. */
  inbox(): string | undefined;
  /** A second plan for the same time replaces the first. */
  plan(plan: BatchPlan): Promise<void>;
  /** Stores the changes, marks the planned batch as done, and then updates the stores. */
  commit(changes: ReadonlyMap<StateStore, StateContents>): Promise<void>;
  /** Makes what the sources have logged since the last plan safe for the next run. */
  secureSources(): Promise<void>;
  /** Frees what the committed batches no longer need. Call it after the sources have been told. */
  cleanUp(): Promise<void>;
  /** Throws if it is known that another process has taken this one's place. It does not wait out an outage. */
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
  private readonly scratch = new Scratch();
  private readonly files = new DeltaFiles(this.scratch.path, false);

  recover(): ReturnType<CommitLog["recover"]> {
    return { directory: undefined, recovered: { snapshot: undefined, committed: [], pending: undefined } };
  }

  inbox(): undefined {}

  async plan(): Promise<void> {}

  async commit(changes: ReadonlyMap<StateStore, StateContents>): Promise<void> {
    this.files.apply(await this.files.save(changes));
  }

  async secureSources(): Promise<void> {}

  async checkNotTakenOver(): Promise<void> {}

  async cleanUp(): Promise<void> {
    await this.files.removeUnused();
  }

  async close(): Promise<void> {
    this.scratch.remove();
  }
}
