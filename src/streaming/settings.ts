import type { SchedulerLike } from "rxjs";

/** The points of the commit protocol at which a test can stage a crash. */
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
  /** Absolute, as `deadLetters` is. */
  readonly checkpoint: string | undefined;
  readonly deadLetters: string;
  readonly forget: readonly string[];
  readonly stuckAfterMs: number;
  /** Whether the end of the stream shows its open windows, though the checkpoint could keep them for the next run. */
  readonly endsWindows?: boolean | undefined;
  readonly scheduler: SchedulerLike;
  readonly isRealTime: boolean;
  /** How long failed work is tried again. With 0, it has only the quick retries. */
  readonly retryForMs: number;
  readonly afterStep: ((step: ProtocolStep) => void) | undefined;
}
