import type { Origin } from "../plan/origin.js";
import type { BatchPart } from "../plan/scope.js";
import type { StorageLevel } from "../plan/storage-level.js";
import type { TaskMeasures } from "../task/task.js";

/** What the engine reports as it works. Times are milliseconds since the epoch. */
export type EngineEvent =
  | {
      readonly kind: "jobStarted";
      readonly jobId: number;
      readonly action: string;
      readonly startTime: number;
      /** Parents come before their children, so the last is the result stage. */
      readonly stages: readonly StageInfo[];
      /** The part of a streaming batch that started the job. */
      readonly batch?: BatchPart | undefined;
    }
  | { readonly kind: "jobCompleted"; readonly jobId: number; readonly durationMs: number; readonly error?: unknown }
  /** A worker has taken a task. One that is cancelled, or whose input has gone, has no event for its end. */
  | (TaskPlace & { readonly kind: "taskStarted" })
  | (TaskPlace &
      TaskMeasures & { readonly kind: "taskCompleted"; readonly durationMs: number; readonly spilledBytes: number })
  | (TaskPlace & {
      readonly kind: "taskFailed";
      /** The step that threw, or else the last step of the stage. */
      readonly step: string;
      readonly message: string;
      readonly stack: string | undefined;
      readonly durationMs: number;
      readonly willRetry: boolean;
    })
  | { readonly kind: "workerLost"; readonly worker: number; readonly reason: string }
  /** Spark has accepted the application. This comes again if its driver had to be started anew. */
  | {
      readonly kind: "clusterConnected";
      readonly applicationId: string;
      readonly sparkVersion: string;
      readonly sparkUiUrl: string | undefined;
    }
  /** `workers` are the numbers by which task events know its cores. */
  | { readonly kind: "executorAdded"; readonly executor: string; readonly host: string; readonly workers: number[] }
  | { readonly kind: "executorRemoved"; readonly executor: string; readonly reason: string; readonly workers: number[] }
  /** A line of the log of Spark's driver. */
  | { readonly kind: "clusterLog"; readonly line: string }
  | { readonly kind: "warning"; readonly message: string }
  /** A job skipped bad records, as `onBadRecord: "skip"` allows. `origin` and `reason` are those of the first. */
  | { readonly kind: "recordsSkipped"; readonly count: number; readonly origin: string; readonly reason: string };

export interface TaskPlace {
  readonly jobId: number;
  readonly stageId: number;
  /** The stage's last step, such as `reduceByKey at job.ts:12`. */
  readonly stage: string;
  readonly partition: number;
  /** Counted from 1. */
  readonly attempt: number;
  readonly worker: number;
  readonly startTime: number;
}

export interface StageInfo {
  readonly stageId: number;
  /** What the stage produces. A cache stage has no tasks of its own: it runs inside the tasks that read it. */
  readonly kind: "result" | "shuffle" | "cache";
  /** Its last step, such as `reduceByKey at job.ts:12`. */
  readonly name: string;
  /** In the order that records pass through them. */
  readonly steps: readonly Origin[];
  /** The stages that it reads. A reused stage lists none. */
  readonly parentIds: readonly number[];
  readonly partitionCount: number;
  /** The number of its tasks that this job needs, not counting retries. */
  readonly taskCount: number;
  /** Whether all its output is available from an earlier job. Spark's UI calls such a stage skipped. */
  readonly isReused: boolean;
  readonly storageLevel?: StorageLevel | undefined;
}
