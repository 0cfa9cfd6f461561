import type { ErrorView, JobCounts, WarningView } from "./app.js";

export type JobStatus = "running" | "succeeded" | "failed" | "cancelled";

export const TOTAL_NAMES = [
  "recordsRead",
  "bytesRead",
  "recordsWritten",
  "shuffleRecordsRead",
  "shuffleBytesRead",
  "shuffleRecordsWritten",
  "shuffleBytesWritten",
  "spilledBytes",
] as const;

export type TaskTotals = Record<(typeof TOTAL_NAMES)[number], number>;

export interface TaskProgressView {
  readonly taskCount: number;
  readonly completedTasks: number;
  /** Attempts that failed, whether or not they were retried. */
  readonly failedTasks: number;
  readonly totals: TaskTotals;
}

export interface JobSummary extends TaskProgressView {
  readonly id: number;
  readonly action: string;
  readonly status: JobStatus;
  readonly startTime: number;
  readonly durationMs: number;
  readonly stageCount: number;
  readonly batch?: { readonly streamingId: number; readonly batchTime: number; readonly step: string } | undefined;
}

export interface JobsView {
  readonly counts: JobCounts;
  /** The running jobs, and then the newest finished ones. */
  readonly jobs: readonly JobSummary[];
  readonly notices: readonly WarningView[];
}

export interface JobView extends JobSummary {
  /** Parents first. For a job with very many stages, only the last ones. */
  readonly stages: readonly StageSummary[];
  readonly error?: ErrorView | undefined;
  /** The first attempts that failed. */
  readonly failures: readonly TaskFailureView[];
}

export interface StepView {
  readonly name: string;
  readonly callSite: string;
}

export interface StageSummary extends TaskProgressView {
  readonly id: number;
  /** Its position among the job's stages, from 1. */
  readonly number: number;
  readonly kind: "result" | "shuffle" | "cache";
  readonly name: string;
  /** An `inline` stage is a persisted RDD, computed by the tasks that read it. A `skipped` one never ran. */
  readonly status: JobStatus | "waiting" | "reused" | "inline" | "skipped";
  /** For a stage with very many steps, only the first and the last ones. */
  readonly steps: readonly StepView[];
  readonly stepCount: number;
  readonly parentIds: readonly number[];
  /** From the start of its first task to the end of its last. */
  readonly durationMs: number;
}

export interface TaskFailureView extends ErrorView {
  readonly stageId: number;
  readonly partition: number;
  readonly attempt: number;
  readonly step: string;
  readonly willRetry: boolean;
}

export interface TaskView {
  readonly partition: number;
  readonly attempt: number;
  readonly worker: number;
  readonly status: Exclude<JobStatus, "cancelled">;
  readonly startTime: number;
  readonly durationMs: number;
  /** From the input and from shuffles. */
  readonly recordsIn: number;
  readonly bytesIn: number;
  readonly shuffleBytesWritten: number;
  readonly spilledBytes: number;
}

export interface StageView extends StageSummary {
  /** In the order that they started. For a stage with very many tasks, only the first and the slowest ones. */
  readonly tasks: readonly TaskView[];
  readonly omittedTasks: number;
  /** The median over the earliest tasks that succeeded. */
  readonly medianTaskMs: number;
}
