import type { Release } from "../../task/executor.js";
import type { ProgressGauge } from "../../task/progress.js";
import type { Task, TaskOutcome, WorkerSettings } from "../../task/task.js";

export interface WorkerSetup {
  readonly settings: WorkerSettings;
  /** A shared integer that the driver sets to 1 to cancel the running task, since a busy thread reads no messages. */
  readonly cancelFlag: Int32Array;
  readonly gauge: ProgressGauge;
}

/** A worker's reply to a task. The key distinguishes it from messages that a user's library may post. */
export interface FromWorker {
  readonly taskOutcome: TaskOutcome;
}

export type ToWorker =
  | { readonly kind: "task"; readonly task: Task }
  | { readonly kind: "cancel" }
  | { readonly kind: "release"; readonly what: Release };

/** The exit status of a worker that ended itself because its heap was full. It matches that of V8's own abort. */
export const OUT_OF_MEMORY_STATUS = 134;
