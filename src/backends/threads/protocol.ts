import type { Release } from "../../task/executor.js";
import type { Gauge } from "../../task/progress.js";
import type { Task, TaskOutcome, WorkerSettings } from "../../task/task.js";

export interface WorkerSetup {
  readonly settings: WorkerSettings;
  /** One shared word, which the driver sets to 1 to cancel the running task. A busy thread reads no messages. */
  readonly cancelFlag: Int32Array;
  readonly gauge: Gauge;
}

/** A worker's answer to each task. A user's library may post messages of its own, which the name tells from these. */
export interface FromWorker {
  readonly taskOutcome: TaskOutcome;
}

export type ToWorker =
  | { readonly kind: "task"; readonly task: Task }
  | { readonly kind: "cancel" }
  | { readonly kind: "release"; readonly what: Release };

/** The status of a worker that ended itself because its heap was full. It is what a shell shows for V8's own abort. */
export const OUT_OF_MEMORY_STATUS = 134;
