import { labelOf } from "../../plan/origin.js";
import { MillraceError } from "../../support/errors.js";
import { sizeOf, type Block } from "../../task/blocks/block.js";
import { appendTo } from "../../task/blocks/block-writer.js";
import type { TaskFailure, TaskSuccess } from "../../task/task.js";
import type { Job } from "../backend.js";
import { JobError } from "../job-error.js";
import { MAX_INLINE_RESULT_BYTES } from "../results.js";
import type { Scratch } from "../scratch.js";
import type { JobEnded, TaskReport } from "./protocol.js";
import type { TaskEventEmitter } from "./task-event-emitter.js";
import { unsharedPathError } from "./unshared-path.js";

/** One job on Spark: it collects the results as they arrive, and records the error if the job fails. */
export class ClusterJob {
  readonly ended: Promise<void>;
  /** The error of the latest failed task in any of the job's stages. */
  lastTaskError: unknown;
  private readonly startMs = Date.now();
  private readonly results: Block[] = [];
  private inlineBytes = 0;
  private failure: { readonly error: unknown } | undefined;
  private settle!: () => void;

  constructor(
    readonly job: Job,
    readonly tasks: TaskEventEmitter,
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

  /** Fails the job without waiting for Spark to end it. */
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

  /** `index` is set for a result task, and is its position among the job's partitions. */
  succeeded(report: TaskReport, outcome: TaskSuccess, index?: number): void {
    try {
      if (index !== undefined) this.addResult(index, outcome.blocks[0]);
      this.job.onSuccess(outcome);
    } catch (error) {
      // The disk may be full, or an accumulator's merge may throw.
      this.cancel(error);
    }
    this.tasks.succeeded(report, outcome);
  }

  /** Records a failed task, and returns the error that the job fails with if that was the last attempt. */
  failed(report: TaskReport, outcome: TaskFailure, maxAttempts: number): unknown {
    const { stage, partition, attempt } = this.tasks.placeOf(report);
    const step = outcome.step ?? stage;
    const unshared = unsharedPathError(outcome, { step, executor: report.executor, jobStartMs: this.startMs });
    const error = unshared ?? new JobError(outcome, { stage, partition, attempts: attempt });
    if (this.failure) return error;
    const isPermanent = outcome.isPermanent || unshared !== undefined;
    const { message, stack } = unshared ?? outcome.error;
    this.tasks.failed(report.taskId, step, { message, stack, willRetry: !isPermanent && attempt < maxAttempts });
    // Cancel, or Spark would retry a fatal error. A job that only shares the stage may not need this task, so it goes
    // on.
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
