import type { Failure, JobCounts, Notice } from "./app.js";

export type Status = "running" | "succeeded" | "failed" | "cancelled";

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

export type Totals = Record<(typeof TOTAL_NAMES)[number], number>;

export interface Progress {
  readonly taskCount: number;
  readonly completedTasks: number;
  /** Attempts that failed, whether or not they were retried. */
  readonly failedTasks: number;
  readonly totals: Totals;
}

export interface JobSummary extends Progress {
  readonly id: number;
  readonly action: string;
  readonly status: Status;
  readonly startTime: number;
  readonly durationMs: number;
  readonly stageCount: number;
  readonly batch?: { readonly streamingId: number; readonly batchTime: number; readonly step: string } | undefined;
}

export interface JobsView {
  readonly counts: JobCounts;
  /** The running jobs, and then the newest finished ones. */
  readonly jobs: readonly JobSummary[];
  readonly notices: readonly Notice[];
}

export interface JobView extends JobSummary {
  /** Parents first. For a job with very many stages, only the last ones. */
  readonly stages: readonly StageSummary[];
  readonly error?: Failure | undefined;
  /** The first attempts that failed. */
  readonly failures: readonly TaskFailureView[];
}

export interface StepView {
  readonly name: string;
  readonly callSite: string;
}

export interface StageSummary extends Progress {
  readonly id: number;
  /** Its position among the job's stages, from 1. */
  readonly number: number;
  readonly kind: "result" | "shuffle" | "cache";
  readonly name: string;
  /** An `inline` stage is a persisted RDD, computed by the tasks that read it. A `skipped` one never ran. */
  readonly status: Status | "waiting" | "reused" | "inline" | "skipped";
  /** For a stage with very many steps, only the first and the last ones. */
  readonly steps: readonly StepView[];
  readonly stepCount: number;
  readonly parentIds: readonly number[];
  /** From the start of its first task to the end of its last. */
  readonly durationMs: number;
}

export interface TaskFailureView extends Failure {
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
  readonly status: Exclude<Status, "cancelled">;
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
