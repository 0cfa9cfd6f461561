/** What the engine reports as it works. */
export type EngineEvent =
  | { readonly kind: "jobStarted"; readonly jobId: number; readonly action: string }
  | { readonly kind: "jobCompleted"; readonly jobId: number; readonly durationMs: number; readonly error?: unknown }
  | (TaskPlace & { readonly kind: "taskCompleted"; readonly durationMs: number; readonly spilledBytes: number })
  | (TaskPlace & {
      readonly kind: "taskFailed";
      /** The step that threw, or else the stage's last. */
      readonly step: string;
      readonly message: string;
      readonly willRetry: boolean;
    })
  | { readonly kind: "workerLost"; readonly worker: number; readonly reason: string }
  | { readonly kind: "warning"; readonly message: string }
  /** A job skipped bad records, as `onBadRecord: "skip"` allows. `origin` and `reason` are those of the first. */
  | { readonly kind: "recordsSkipped"; readonly count: number; readonly origin: string; readonly reason: string };

interface TaskPlace {
  readonly jobId: number;
  readonly stageId: number;
  /** The stage's last step, such as `reduceByKey at job.ts:12`. */
  readonly stage: string;
  readonly partition: number;
  /** From 1. */
  readonly attempt: number;
  readonly worker: number;
}
