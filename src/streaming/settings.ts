import type { SchedulerLike } from "rxjs";

/** The points of the commit protocol at which a test can inject a crash. */
export type ProtocolStep =
  | "offsetsPlanned"
  | "planned"
  | "prepared"
  | "written"
  | "deadLettersWritten"
  | "committed"
  | "sourcesCommitted"
  | "cleanedUp";

export interface StreamSettings {
  readonly intervalMs: number;
  /** An absolute path or a URL, like `deadLetters`. */
  readonly checkpoint: string | undefined;
  readonly deadLetters: string;
  /** @internal Set with `onRecordError: "deadLetter"`: the share of a step's records that may fail. */
  readonly maxRecordErrorRate?: number | undefined;
  readonly forget: readonly string[];
  readonly keepReceiptsMs: number;
  /** If the job does not say, the checkpoint goes on as before. */
  readonly keepHistoryMs: number | undefined;
  readonly stuckAfterMs: number;
  /** Whether open windows are emitted when the stream ends, even though the checkpoint could keep them. */
  readonly endsWindows?: boolean | undefined;
  readonly scheduler: SchedulerLike;
  readonly isRealTime: boolean;
  /** How long failed work is retried. With 0, only the quick retries are made. */
  readonly retryForMs: number;
  readonly afterStep: ((step: ProtocolStep) => void) | undefined;
}
