import type { Failure, Notice } from "./app.js";
import type { JobView } from "./jobs.js";

export interface BacklogView {
  readonly bytes?: number;
  readonly files?: number;
  readonly records?: number;
}

export interface Verdict {
  readonly state:
    "starting" | "idle" | "keepingUp" | "atLimit" | "catchingUp" | "behind" | "stuck" | "stopped" | "failed";
  readonly headline: string;
  readonly detail: string;
  /** Where the time goes, if the stream is short of it. With the ids of a stage that shows it, if there is one. */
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
  readonly error?: Failure | undefined;
}

export interface BatchView extends BatchSummary {
  readonly batchIntervalMs: number;
  /** Those that took a millisecond or more. */
  readonly steps: readonly StepTimeView[];
  readonly outputs: readonly OutputView[];
  /** Those that are still in the history, of `jobCount`. */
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
  /** Of the first. */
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

/** Columns of one length. Each point is the mean of the batches that started in a slice of time. */
export interface SeriesView {
  readonly time: number[];
  readonly recordsPerSecond: number[];
  readonly schedulingDelayMs: number[];
  readonly processingMs: number[];
}

export interface StreamView {
  readonly id: number;
  readonly batchIntervalMs: number;
  readonly verdict: Verdict;
  readonly error?: Failure | undefined;
  readonly totals: StreamTotals;
  readonly series: SeriesView;
  /** Newest first. */
  readonly batches: readonly BatchSummary[];
  readonly sources: readonly SourceView[];
  readonly state: readonly StateView[];
  readonly deadLetters: readonly DeadLettersView[];
  readonly notices: readonly Notice[];
}
