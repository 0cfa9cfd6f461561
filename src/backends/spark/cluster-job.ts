import { labelOf } from "../../plan/origin.js";
import { MillraceError } from "../../support/errors.js";
import { sizeOf, type Block } from "../../task/blocks/block.js";
import { appendTo } from "../../task/blocks/block-writer.js";
import type { TaskFailure, TaskSuccess } from "../../task/task.js";
import type { Job } from "../backend.js";
import { JobError } from "../job-error.js";
import { MAX_INLINE_RESULT_BYTES } from "../results.js";
import type { Scratch } from "../scratch.js";
import type { JobEnded, Report } from "./protocol.js";
import type { TaskLog } from "./task-log.js";
import { unseenPathError } from "./unseen-path.js";

/** One job on Spark: its results as they come, and why it failed. */
export class ClusterJob {
  readonly ended: Promise<void>;
  /** What Spark has last failed a task of one of its stages for. */
  lastTaskError: unknown;
  private readonly startMs = Date.now();
  private readonly results: Block[] = [];
  private inlineBytes = 0;
  private failure: { readonly error: unknown } | undefined;
  private settle!: () => void;

  constructor(
    readonly job: Job,
    readonly tasks: TaskLog,
    private readonly scratch: Scratch,
    private readonly cancelInSpark: () => void,
  ) {
    this.ended = new Promise((resolve) => (this.settle = resolve));
  }

  get hasFailed(): boolean {
    return this.failure !== undefined;
  }

  cancel(error: unknown): void {
    if (this.failure) return;
    this.failure = { error };
    this.cancelInSpark();
  }

  /** Ends it without a word from Spark. */
  abandon(error: unknown): void {
    this.failure ??= { error };
    this.settle();
  }

  end({ cause, message }: JobEnded): void {
    if (cause === undefined) return this.settle();
    if (cause === "reported" && this.lastTaskError) return this.abandon(this.lastTaskError);
    const action = labelOf(this.job.stage.root.origin);
    this.abandon(new MillraceError(cause === "executor" ? message : `${action} failed in Spark. ${message}`));
  }

  /** A task that gives a result has its `index` among them. */
  succeeded(report: Report, outcome: TaskSuccess, index?: number): void {
    try {
      if (index !== undefined) this.addResult(index, outcome.blocks[0]);
      this.job.onSuccess(outcome);
    } catch (error) {
      // The disk may be full, or an accumulator's merge may throw.
      this.cancel(error);
    }
    this.tasks.succeeded(report, outcome);
  }

  /** Gives the error that the job has if this was the task's last attempt. */
  failed(report: Report, outcome: TaskFailure, mostAttempts: number): unknown {
    const { stage, partition, attempt } = this.tasks.placeOf(report);
    const step = outcome.step ?? stage;
    const unseen = unseenPathError(outcome, { step, executor: report.executor, jobStartMs: this.startMs });
    const error = unseen ?? new JobError(outcome, { stage, partition, attempts: attempt });
    if (this.failure) return error;
    const isPermanent = outcome.isPermanent || unseen !== undefined;
    const { message, stack } = unseen ?? outcome.error;
    this.tasks.failed(report.taskId, step, { message, stack, willRetry: !isPermanent && attempt < mostAttempts });
    // Spark would try again. A job that only shares the stage leaves that to Spark, as it may not need this task.
    if (isPermanent && report.jobId === this.job.id) this.cancel(error);
    return error;
  }

  private addResult(index: number, block: Block): void {
    if (block.path !== undefined || (this.inlineBytes += sizeOf(block)) <= MAX_INLINE_RESULT_BYTES) {
      this.results[index] = block;
      return;
    }
    const path = `${this.scratch.prefixFor(`job${this.job.id}`)}${index}`;
    appendTo(path, true, (write) => block.pieces.forEach(write));
    this.results[index] = { count: block.count, classes: block.classes, path, ranges: [[0, sizeOf(block)]] };
  }

  /** Call it once the job has ended. */
  takeResults(): Block[] {
    if (!this.failure) return this.results;
    this.results.forEach(({ path }) => path && this.scratch.removeFile(path));
    throw this.failure.error;
  }
}
