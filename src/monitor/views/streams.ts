import type { ErrorView, WarningView } from "./app.js";
import type { JobView } from "./jobs.js";

export interface BacklogView {
  readonly bytes?: number;
  readonly files?: number;
  readonly records?: number;
}

export interface StreamVerdict {
  readonly state:
    "starting" | "idle" | "keepingUp" | "atLimit" | "catchingUp" | "behind" | "stuck" | "stopped" | "failed";
  readonly headline: string;
  readonly detail: string;
  /**
   * The step that takes the most time, if the stream is overloaded, with the ids of a typical stage if there is one.
   */
  readonly slowStep?: SlowStep | undefined;
}

export interface SlowStep {
  readonly name: string;
  readonly jobId?: number;
  readonly stageId?: number;
}

export interface BatchSummary {
  readonly batchTime: number;
  readonly status: "running" | "succeeded" | "failed";
  readonly startTime: number;
  readonly schedulingDelayMs: number;
  readonly processingMs: number;
  readonly records: number;
  readonly recordsWritten: number;
  readonly deadLetters: number;
  readonly lateRecords: number;
}

export interface StepTimeView {
  readonly name: string;
  readonly kind: "step" | "output" | "upkeep";
  readonly durationMs: number;
}

export interface OutputView {
  readonly id: number;
  readonly name: string;
  readonly status: BatchSummary["status"];
  readonly durationMs: number;
  readonly records?: number | undefined;
  readonly error?: ErrorView | undefined;
}

export interface BatchView extends BatchSummary {
  readonly batchIntervalMs: number;
  /** The steps that took a millisecond or more. */
  readonly steps: readonly StepTimeView[];
  readonly outputs: readonly OutputView[];
  /** The batch's jobs that are still in the history, out of `jobCount`. */
  readonly jobs: readonly JobView[];
  readonly jobCount: number;
}

export interface SourceView {
  readonly id: number;
  readonly name: string;
  state: "active" | "failing" | "stopped";
  /** Why it is failing, or has stopped. */
  message?: string | undefined;
  records: number;
  backlog: BacklogView;
}

export interface StateView {
  readonly id: number;
  readonly name: string;
  readonly keys: number;
  readonly bytes: number;
  readonly watermark?: number | undefined;
}

export interface DeadLettersView {
  readonly time: number;
  readonly path: string;
  readonly count: number;
  /** The origin and the reason are those of the first dead letter. */
  readonly origin: string;
  readonly reason: string;
}

export interface StreamTotals {
  batches: number;
  records: number;
  recordsWritten: number;
  deadLetters: number;
  lateRecords: number;
}

export const CHART_RANGES = ["5m", "1h", "24h"] as const;
export type ChartRange = (typeof CHART_RANGES)[number];

/** Arrays of equal length. Each point is the mean of the batches that started in one time bucket. */
export interface SeriesView {
  readonly time: number[];
  readonly recordsPerSecond: number[];
  readonly schedulingDelayMs: number[];
  readonly processingMs: number[];
}

export interface StreamView {
  readonly id: number;
  readonly batchIntervalMs: number;
  readonly verdict: StreamVerdict;
  readonly error?: ErrorView | undefined;
  readonly totals: StreamTotals;
  readonly series: SeriesView;
  /** Newest first. */
  readonly batches: readonly BatchSummary[];
  readonly sources: readonly SourceView[];
  readonly state: readonly StateView[];
  readonly deadLetters: readonly DeadLettersView[];
  readonly notices: readonly WarningView[];
}
