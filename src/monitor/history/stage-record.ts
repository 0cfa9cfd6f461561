import type { EngineEvent, StageInfo } from "../../backends/events.js";
import {
  TOTAL_NAMES,
  type StageSummary,
  type StageView,
  type JobStatus,
  type TaskView,
  type TaskTotals,
} from "../views/jobs.js";
import { medianOf } from "../views/median.js";

export type TaskStart = Extract<EngineEvent, { kind: "taskStarted" }>;
export type TaskEnd = Extract<EngineEvent, { kind: "taskCompleted" | "taskFailed" }>;

const MAX_STEPS = 24;
const MAX_PARENTS = 50;
/** Rough sizes on the heap. */
const [STAGE_BYTES, STEP_BYTES, TASK_BYTES] = [700, 150, 170];

export const NO_TOTALS = Object.fromEntries(TOTAL_NAMES.map((name) => [name, 0])) as Readonly<TaskTotals>;

export function addTotals(sum: TaskTotals, part: TaskTotals): void {
  for (const name of TOTAL_NAMES) sum[name] += part[name];
}

function taskViewOf(event: TaskStart | TaskEnd, now = event.startTime): TaskView {
  const { partition, attempt, worker, startTime } = event;
  const done = event.kind === "taskCompleted" ? event : undefined;
  return {
    partition,
    attempt,
    worker,
    status: event.kind === "taskStarted" ? "running" : done ? "succeeded" : "failed",
    startTime,
    durationMs: event.kind === "taskStarted" ? now - startTime : event.durationMs,
    recordsIn: done ? done.recordsRead + done.shuffleRecordsRead : 0,
    bytesIn: done ? done.bytesRead + done.shuffleBytesRead : 0,
    shuffleBytesWritten: done?.shuffleBytesWritten ?? 0,
    spilledBytes: done?.spilledBytes ?? 0,
  };
}

/** One stage of one job. Its totals count every task, though only some tasks are kept. */
export class StageRecord {
  private readonly info: StageInfo;
  private readonly stepCount: number;
  private readonly totals = { ...NO_TOTALS };
  private readonly first: TaskView[] = [];
  /** The slowest of the tasks after `first`, slowest first. They are kept because they show skew. */
  private readonly slowest: TaskView[] = [];
  private completedTasks = 0;
  private failedTasks = 0;
  private hasFailed = false;
  private startTime: number | undefined;
  private endTime = 0;

  constructor(
    info: StageInfo,
    private readonly number: number,
    private readonly maxTasks: number,
  ) {
    const { steps, parentIds } = info;
    this.stepCount = steps.length;
    this.info = {
      ...info,
      steps: steps.toSpliced(MAX_STEPS / 2, Math.max(0, steps.length - MAX_STEPS)),
      parentIds: parentIds.slice(-MAX_PARENTS),
    };
  }

  get bytes(): number {
    return STAGE_BYTES + STEP_BYTES * this.info.steps.length + TASK_BYTES * (this.first.length + this.slowest.length);
  }

  start({ startTime }: TaskStart): void {
    this.startTime ??= startTime;
  }

  end(event: TaskEnd): void {
    this.endTime = Math.max(this.endTime, event.startTime + event.durationMs);
    if (event.kind === "taskCompleted") {
      this.completedTasks++;
      addTotals(this.totals, event);
    } else {
      this.failedTasks++;
      this.hasFailed ||= !event.willRetry;
    }
    this.keep(taskViewOf(event));
  }

  summary(jobStatus: JobStatus, now: number): StageSummary {
    const { stageId: id, kind, name, steps, parentIds } = this.info;
    const { number, stepCount, completedTasks, failedTasks } = this;
    const status = this.statusIn(jobStatus);
    // The planned count may be wrong: another job may have run some tasks, and lost output makes some run twice.
    const taskCount = jobStatus === "succeeded" ? completedTasks : Math.max(this.info.taskCount, completedTasks);
    const durationMs = Math.max(0, (status === "running" ? now : this.endTime) - (this.startTime ?? Infinity));
    const progress = { taskCount, completedTasks, failedTasks, totals: { ...this.totals } };
    return { id, number, kind, name, status, steps, stepCount, parentIds, durationMs, ...progress };
  }

  view(jobStatus: JobStatus, running: readonly TaskStart[], now: number): StageView {
    const ended = [...this.first, ...this.slowest];
    const tasks = [...ended, ...running.map((task) => taskViewOf(task, now))];
    return {
      ...this.summary(jobStatus, now),
      tasks: tasks.sort((a, b) => a.startTime - b.startTime),
      omittedTasks: this.completedTasks + this.failedTasks - ended.length,
      medianTaskMs: medianOf(this.first.flatMap((task) => (task.status === "succeeded" ? task.durationMs : []))),
    };
  }

  private statusIn(jobStatus: JobStatus): StageSummary["status"] {
    if (this.hasFailed) return "failed";
    if (this.startTime !== undefined) {
      if (this.completedTasks >= this.info.taskCount) return "succeeded";
      return jobStatus === "failed" ? "cancelled" : jobStatus;
    }
    if (this.info.isReused) return "reused";
    if (this.info.kind === "cache") return "inline";
    return jobStatus === "running" ? "waiting" : "skipped";
  }

  private keep(task: TaskView): void {
    const { first, slowest } = this;
    const maxSlowest = Math.ceil(this.maxTasks / 5);
    if (first.length < this.maxTasks - maxSlowest) return void first.push(task);
    const index = slowest.findIndex(({ durationMs }) => durationMs < task.durationMs);
    slowest.splice(index < 0 ? slowest.length : index, 0, task);
    if (slowest.length > maxSlowest) slowest.pop();
  }
}
