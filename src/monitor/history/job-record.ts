import type { EngineEvent } from "../../backends/events.js";
import { AbortError } from "../../backends/job-error.js";
import { sumOf } from "../../support/arrays.js";
import { preciseTime } from "../../support/time.js";
import type { ErrorView } from "../views/app.js";
import type { JobSummary, JobView, StageView, JobStatus, TaskFailureView } from "../views/jobs.js";
import { addTotals, NO_TOTALS, StageRecord, type TaskEnd, type TaskStart } from "./stage-record.js";
import { bytesOfError, errorViewFrom, errorViewOf } from "./sanitize.js";

export type JobStart = Extract<EngineEvent, { kind: "jobStarted" }>;
export type JobEnd = Extract<EngineEvent, { kind: "jobCompleted" }>;

const MAX_STAGES = 200;
const MAX_TASKS_OF_A_STAGE = 500;
const MAX_TASKS = 4000;
const MAX_FAILURES = 12;
const JOB_BYTES = 800;

export class JobRecord {
  status: JobStatus = "running";
  readonly head: Pick<JobSummary, "id" | "action" | "startTime" | "stageCount" | "batch">;
  private readonly stages = new Map<number, StageRecord>();
  /** By worker. */
  private readonly running = new Map<number, TaskStart>();
  private readonly failures: TaskFailureView[] = [];
  private readonly totals = { ...NO_TOTALS };
  private readonly taskCount: number;
  private completedTasks = 0;
  private failedTasks = 0;
  private durationMs: number | undefined;
  private error: ErrorView | undefined;

  constructor({ jobId, action, startTime, stages, batch }: JobStart) {
    this.head = { id: jobId, action, startTime, stageCount: stages.length, batch };
    this.taskCount = sumOf(stages, ({ taskCount }) => taskCount);
    const shown = stages.slice(-MAX_STAGES);
    const maxTasks = Math.min(MAX_TASKS_OF_A_STAGE, Math.floor(MAX_TASKS / shown.length));
    let number = stages.length - shown.length;
    for (const stage of shown) this.stages.set(stage.stageId, new StageRecord(stage, ++number, maxTasks));
  }

  get hasFailures(): boolean {
    return this.status === "failed" || this.failedTasks > 0;
  }

  get hasRecords(): boolean {
    return this.totals.recordsRead + this.totals.shuffleRecordsRead > 0;
  }

  get bytes(): number {
    const textBytes = sumOf([this.error, ...this.failures], bytesOfError);
    return JOB_BYTES + textBytes + sumOf(this.stages.values(), ({ bytes }) => bytes);
  }

  startTask(event: TaskStart): void {
    this.running.set(event.worker, event);
    this.stages.get(event.stageId)?.start(event);
  }

  endTask(event: TaskEnd): void {
    if (this.running.get(event.worker)?.startTime === event.startTime) this.running.delete(event.worker);
    this.stages.get(event.stageId)?.end(event);
    if (event.kind === "taskCompleted") {
      this.completedTasks++;
      addTotals(this.totals, event);
      return;
    }
    if (++this.failedTasks > MAX_FAILURES) return;
    const { stageId, partition, attempt, step, willRetry, message, stack } = event;
    this.failures.push({ stageId, partition, attempt, step, willRetry, ...errorViewOf(message, stack) });
  }

  end(event: JobEnd): void {
    this.running.clear();
    this.durationMs = event.durationMs;
    this.status = !("error" in event) ? "succeeded" : event.error instanceof AbortError ? "cancelled" : "failed";
    if ("error" in event) this.error = errorViewFrom(event.error);
  }

  summary(): JobSummary {
    const { head, status, completedTasks, failedTasks } = this;
    const durationMs = this.durationMs ?? preciseTime() - head.startTime;
    const taskCount = status === "succeeded" ? completedTasks : Math.max(this.taskCount, completedTasks);
    return { ...head, status, durationMs, taskCount, completedTasks, failedTasks, totals: { ...this.totals } };
  }

  view(): JobView {
    const now = preciseTime();
    const stages = [...this.stages.values()].map((stage) => stage.summary(this.status, now));
    return { ...this.summary(), stages, error: this.error, failures: this.failures };
  }

  stageView(stageId: number): StageView | undefined {
    const running = [...this.running.values()].filter((task) => task.stageId === stageId);
    return this.stages.get(stageId)?.view(this.status, running, preciseTime());
  }
}
