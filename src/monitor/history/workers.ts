import { getHeapStatistics } from "node:v8";
import type { EngineEvent } from "../../backends/events.js";
import { indexes, sumOf } from "../../support/arrays.js";
import { preciseTime } from "../../support/time.js";
import type { WorkersView, WorkerView } from "../views/app.js";
import { workersAtStart, type WatchedApp } from "../monitored-app.js";
import type { TaskEnd, TaskStart } from "./stage-record.js";
import { sanitizeMessage } from "./sanitize.js";

/** The time constant of the exponential decay of `busyShare`. */
const DECAY_MS = 10_000;

class WorkerRecord {
  executor: string | undefined;
  private task: TaskStart | undefined;
  private isStarted = false;
  private readonly figures = { completedTasks: 0, failedTasks: 0, busyMs: 0, heapBytes: 0, spilledBytes: 0, losses: 0 };
  private lastLoss: string | undefined;
  private busyShare = 0;
  /** `busyMs` and `busyShare` are as of this time. */
  private countedTime = 0;

  start(task: TaskStart): void {
    this.countUpTo(task.startTime);
    this.task = task;
    this.isStarted = true;
  }

  end(event: TaskEnd): void {
    if (this.task?.startTime === event.startTime) this.becomeIdle(event.startTime + event.durationMs);
    if (event.kind === "taskFailed") return void this.figures.failedTasks++;
    this.figures.completedTasks++;
    this.figures.heapBytes = event.heapBytes;
    this.figures.spilledBytes += event.spilledBytes;
  }

  /** A cancelled task has no event of its own. */
  endJob(jobId: number): void {
    if (this.task?.jobId === jobId) this.becomeIdle(preciseTime());
  }

  lose(reason: string): void {
    this.isStarted = false;
    this.figures.losses++;
    this.figures.heapBytes = 0;
    this.lastLoss = sanitizeMessage(reason);
  }

  view(id: number, cachedBytes: number): WorkerView {
    this.countUpTo(preciseTime());
    const { executor, busyShare, lastLoss } = this;
    const task = this.task && { jobId: this.task.jobId, stageId: this.task.stageId, stage: this.task.stage };
    const state = task ? "busy" : this.isStarted ? "idle" : "notStarted";
    return { id, executor, state, task, ...this.figures, busyShare, cachedBytes, lastLoss };
  }

  private becomeIdle(time: number): void {
    this.countUpTo(time);
    this.task = undefined;
  }

  private countUpTo(time: number): void {
    const elapsedMs = Math.max(0, time - this.countedTime);
    const decay = Math.exp(-elapsedMs / DECAY_MS);
    this.busyShare = this.busyShare * decay + (this.task ? 1 - decay : 0);
    if (this.task) this.figures.busyMs += elapsedMs;
    this.countedTime += elapsedMs;
  }
}

export class WorkerHistory {
  private readonly workers: WorkerRecord[];

  constructor(private readonly app: WatchedApp) {
    this.workers = indexes(workersAtStart(app.settings)).map(() => new WorkerRecord());
  }

  onEvent(event: EngineEvent): void {
    switch (event.kind) {
      case "taskStarted":
        return this.worker(event.worker).start(event);
      case "taskCompleted":
      case "taskFailed":
        return this.worker(event.worker).end(event);
      case "workerLost":
        return this.worker(event.worker).lose(event.reason);
      case "jobCompleted":
        return this.workers.forEach((worker) => worker.endJob(event.jobId));
      case "executorAdded":
        return event.workers.forEach((id) => (this.worker(id).executor = `${event.executor} on ${event.host}`));
      case "executorRemoved":
        return event.workers.forEach((id) => this.worker(id).lose(event.reason));
    }
  }

  view(): WorkersView {
    const held = this.app.engine.backend.holdings();
    const cachedBy = (id: number): number => sumOf(held, (part) => (part.worker === id ? part.memoryBytes : 0));
    const { used_heap_size: heapBytes, heap_size_limit: heapLimitBytes } = getHeapStatistics();
    return {
      workerMemoryBytes: this.app.settings.workerMemoryBytes,
      workers: this.workers.map((worker, id) => worker.view(id, cachedBy(id))),
      driver: { rssBytes: process.memoryUsage.rss(), heapBytes, heapLimitBytes },
    };
  }

  private worker(id: number): WorkerRecord {
    while (this.workers.length <= id) this.workers.push(new WorkerRecord());
    return this.workers[id];
  }
}
