import type { BatchInfo, StartedBatch, StreamingEventData } from "../../streaming/events.js";
import { sumOf } from "../../support/arrays.js";
import type { JobView } from "../views/jobs.js";
import type { BatchSummary, BatchView, OutputView, StepTimeView } from "../views/streams.js";
import type { JobHistory } from "./jobs.js";
import { bytesOfError, errorViewOf, sanitizePath } from "./sanitize.js";

const MAX_JOBS = 50;
/** Rough sizes on the heap. */
const [BATCH_BYTES, STEP_BYTES, OUTPUT_BYTES] = [1000, 200, 800];

export class BatchRecord {
  steps: readonly StepTimeView[] = [];
  /** The backlog of all sources when the batch ended, in whatever unit each source reports. */
  backlog = 0;
  private figures: BatchSummary;
  private readonly outputs = new Map<number, OutputView & { readonly startTime: number }>();
  /** The ids of the batch's latest jobs. */
  private readonly jobIds: number[] = [];
  private jobCount = 0;

  constructor({ batchTime, processingStartTime, schedulingDelay }: StartedBatch) {
    const times = { batchTime, startTime: processingStartTime, schedulingDelayMs: schedulingDelay, processingMs: 0 };
    this.figures = { ...times, status: "running", records: 0, recordsWritten: 0, deadLetters: 0, lateRecords: 0 };
  }

  get bytes(): number {
    const outputBytes = sumOf(this.outputs.values(), ({ error }) => OUTPUT_BYTES + bytesOfError(error));
    return BATCH_BYTES + STEP_BYTES * this.steps.length + outputBytes;
  }

  get runningOutput(): string | undefined {
    return [...this.outputs.values()].find(({ status }) => status === "running")?.name;
  }

  addJob(jobId: number): void {
    this.jobCount++;
    if (this.jobIds.push(jobId) > MAX_JOBS) this.jobIds.shift();
  }

  startOutput({ id, name, startTime }: StreamingEventData["outputOperationStarted"]): void {
    this.outputs.set(id, { id, name: sanitizePath(name), status: "running", startTime, durationMs: 0 });
  }

  endOutput({ id, duration, failureReason, failureStack }: StreamingEventData["outputOperationCompleted"]): void {
    const error = failureReason === undefined ? undefined : errorViewOf(failureReason, failureStack);
    this.outputs.set(id, {
      ...this.outputs.get(id)!,
      status: error ? "failed" : "succeeded",
      durationMs: duration,
      error,
    });
  }

  complete(info: BatchInfo): void {
    this.figures = {
      ...this.figures,
      status: "succeeded",
      processingMs: info.processingDelay,
      records: info.numRecords,
      recordsWritten: info.numRecordsWritten,
      deadLetters: info.numBadRecords,
      lateRecords: info.numLateRecords,
    };
    this.steps = info.steps.filter(({ durationMs }) => durationMs > 0);
    this.backlog = sumOf(info.sources, ({ backlog }) => backlog.bytes ?? backlog.records ?? backlog.files ?? 0);
    for (const { id, numRecords } of info.outputs)
      this.outputs.set(id, { ...this.outputs.get(id)!, records: numRecords });
  }

  fail(now: number): void {
    this.figures = { ...this.summary(now), status: "failed" };
  }

  summary(now: number): BatchSummary {
    const { figures } = this;
    return figures.status === "running" ? { ...figures, processingMs: Math.max(0, now - figures.startTime) } : figures;
  }

  jobsIn(history: JobHistory): JobView[] {
    return this.jobIds.flatMap((jobId) => history.get(jobId)?.view() ?? []);
  }

  view(now: number, batchIntervalMs: number, history: JobHistory): BatchView {
    const { steps, jobCount } = this;
    const outputs = [...this.outputs.values()].map(({ startTime, ...output }) =>
      output.status === "running" ? { ...output, durationMs: Math.max(0, now - startTime) } : output,
    );
    return { ...this.summary(now), batchIntervalMs, steps, outputs, jobs: this.jobsIn(history), jobCount };
  }
}
