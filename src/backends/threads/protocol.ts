import type { Release } from "../../task/executor.js";
import type { ProgressGauge } from "../../task/progress.js";
import type { Task, TaskOutcome, WorkerSettings } from "../../task/task.js";

export interface WorkerSetup {
  readonly settings: WorkerSettings;
  /** A shared integer that the driver sets to 1 to cancel the running task, since a busy thread reads no messages. */
  readonly cancelFlag: Int32Array;
  readonly gauge: ProgressGauge;
}

/** Why a thread should be asked to end: it has made values, or it may have output that is not yet written. */
export type ClosingNeed = "values" | "output";

export type WorkerReport =
  | { readonly kind: "outcome"; readonly outcome: TaskOutcome }
  | { readonly kind: "needsClosing"; readonly need: ClosingNeed }
  /** Its event loop is free, so it can be asked to close. */
  | { readonly kind: "sawCancel" }
  /** It has begun to close by itself. */
  | { readonly kind: "uncaught"; readonly error: { readonly message: string; readonly stack: string | undefined } }
  | { readonly kind: "warning"; readonly message: string };

/** The key distinguishes a report from messages that a user's library may post. */
export interface FromWorker {
  readonly workerReport: WorkerReport;
}

export type ToWorker =
  | { readonly kind: "task"; readonly task: Task }
  | { readonly kind: "cancel" }
  | { readonly kind: "close" }
  | { readonly kind: "release"; readonly what: Release };

/** The exit status of a worker that ended itself because its heap was full. It matches that of V8's own abort. */
export const OUT_OF_MEMORY_STATUS = 134;
