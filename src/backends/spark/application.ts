import { deserialize } from "node:v8";
import type { Planner } from "../../plan/stage.js";
import { MillraceError } from "../../support/errors.js";
import type { Block } from "../../task/blocks/block.js";
import type { Release } from "../../task/executor.js";
import type { TaskSuccess } from "../../task/task.js";
import type { Job } from "../backend.js";
import { CLOSE_LIMIT_MS, endsInTime, slowCloseMessage } from "../closing.js";
import type { EngineEvent } from "../events.js";
import type { Scratch } from "../scratch.js";
import type { ThreadSettings } from "../threads/backend.js";
import { ClusterJob } from "./cluster-job.js";
import { ExecutorRegistry } from "./executor-registry.js";
import { StorageTracker } from "./storage-tracker.js";
import { Bridge } from "./launch/bridge.js";
import type { ClusterSettings } from "./options.js";
import type { CacheChanged, Connected, FromBridge, TaskReport } from "./protocol.js";
import { ResourceWait } from "./resource-wait.js";
import { RunningTasks } from "./running-tasks.js";
import { CodeShipper } from "./shipping/code-shipper.js";
import { StageSender } from "./stage-sender.js";
import { TaskEventEmitter } from "./task-event-emitter.js";

export type SparkSettings = ClusterSettings & Omit<ThreadSettings, "workerCount">;

/** An executor keeps to the limit itself, unless it has stalled or cannot be reached. */
const CLOSE_WAIT_MS = CLOSE_LIMIT_MS + 3000;

interface ApplicationContext {
  readonly settings: SparkSettings;
  readonly planner: Planner;
  readonly scratch: Scratch;
  readonly emit: (event: EngineEvent) => void;
}

/** One Spark application, from its start to its end. It submits jobs, and dispatches the messages from the JVM. */
export class SparkApplication {
  readonly executors = new ExecutorRegistry();
  readonly storageTracker = new StorageTracker();
  isAlive = true;
  private readonly bridge: Bridge;
  private readonly sender: StageSender;
  private readonly resources: ResourceWait;
  private readonly jobs = new Map<number, ClusterJob>();
  private readonly running = new RunningTasks();
  private connection: Connected | undefined;
  private isLaunched = false;
  private onClosed: (() => void) | undefined;

  constructor(private readonly context: ApplicationContext) {
    const { settings, planner, scratch, emit } = context;
    const warn = (message: string): void => emit({ kind: "warning", message });
    this.bridge = new Bridge(settings, scratch, {
      onLaunched: () => {
        this.isLaunched = true;
        this.updateWaiting();
      },
      onMessage: (message, parts) => this.receive(message, parts),
      onLog: (line) => emit({ kind: "clusterLog", line }),
      onEnd: (error) => this.fail(error),
    });
    const shipper = new CodeShipper(settings.shipsNode, warn);
    this.sender = new StageSender(planner, shipper, this.storageTracker, (...message) => this.bridge.send(...message));
    this.resources = new ResourceWait(settings, warn, (error) => this.fail(error));
  }

  async run(job: Job): Promise<Block[]> {
    job.signal.throwIfAborted();
    const { scratch, emit } = this.context;
    const run: ClusterJob = new ClusterJob(job, new TaskEventEmitter(job, this.executors, emit), scratch, () =>
      this.connection ? this.bridge.send({ kind: "cancel", jobId: job.id }) : run.abandon(undefined),
    );
    job.signal.addEventListener("abort", () => run.cancel(job.signal.reason));
    this.jobs.set(job.id, run);
    this.updateWaiting();
    if (this.connection) this.submit(run);
    await run.ended;
    if (run.hasFailed) {
      await this.running.untilNone(({ jobId, stageId }) => jobId === job.id && !this.jobSharing(stageId));
    }
    this.jobs.delete(job.id);
    this.sender.endJob(job);
    this.updateWaiting();
    return run.takeResults();
  }

  release(what: Release): void {
    this.sender.release(what);
  }

  async stop(): Promise<void> {
    if (this.isAlive && this.connection) {
      this.bridge.send({ kind: "close" });
      const closed = new Promise<void>((resolve) => (this.onClosed = resolve));
      if (!(await endsInTime(closed, CLOSE_WAIT_MS)))
        this.context.emit({ kind: "warning", message: slowCloseMessage("An executor") });
    }
    this.isAlive = false;
    await this.bridge.stop();
  }

  private submit(run: ClusterJob): void {
    try {
      if (!run.hasFailed) this.sender.submit(run.job);
    } catch (error) {
      run.abandon(error);
    }
  }

  private receive(message: FromBridge, parts: Buffer[]): void {
    if (!this.isAlive) return;
    switch (message.kind) {
      case "connected":
        return this.connect(message);
      case "fatal":
        return this.fail(new MillraceError(`Spark failed on ${this.context.settings.master}. ${message.message}`));
      case "warning":
        return this.context.emit({ kind: "warning", message: message.message });
      case "closed":
        return this.onClosed?.();
      case "report":
        return this.handleReport(deserialize(parts[0]) as TaskReport);
      case "result": {
        const report = deserialize(parts[0]) as TaskReport;
        return this.jobs.get(message.jobId)?.succeeded(report, report.outcome as TaskSuccess, message.index);
      }
      case "jobEnded":
        return this.jobs.get(message.jobId)?.end(message);
      case "taskStarted":
        this.running.start(message);
        return this.jobs.get(message.jobId)?.tasks.started(message);
      case "taskEnded":
        return this.endTask(message.taskId, message.failure);
      case "cacheChanged":
        return this.updateCache(message);
      case "storageAdded":
        return this.executors.addStorage(message.executor, message.bytes);
      case "executorAdded": {
        const { kind, executor, host, slots } = message;
        this.context.emit({ kind, executor, host, workers: this.executors.add(executor, slots) });
        return this.updateWaiting();
      }
      case "executorRemoved":
        return this.loseExecutor(message.executor, message.reason);
    }
  }

  private connect(connection: Connected): void {
    const { applicationId, version: sparkVersion, uiUrl } = (this.connection = connection);
    for (const run of this.jobs.values()) this.submit(run);
    this.context.emit({ kind: "clusterConnected", applicationId, sparkVersion, sparkUiUrl: uiUrl ?? undefined });
  }

  /**
   * Spark runs a shared shuffle stage under the id of the first job that needed it, even after that job is cancelled.
   */
  private ownerOf(jobId: number, stageId: number): ClusterJob | undefined {
    const first = this.jobs.get(jobId);
    return first && !first.hasFailed ? first : (this.jobSharing(stageId) ?? first);
  }

  private jobSharing(stageId: number): ClusterJob | undefined {
    return [...this.jobs.values()].find((run) => !run.hasFailed && run.tasks.hasStage(stageId));
  }

  private handleReport(report: TaskReport): void {
    const { outcome, stageId, partition, executor, outputKind, outputBytes, lostThread } = report;
    const owner = this.ownerOf(report.jobId, report.within.stageId);
    if (outcome.kind === "succeeded") {
      if (outputKind === "shuffle")
        this.storageTracker.add(partition, { stageId, executor, memoryBytes: 0, diskBytes: outputBytes });
      if (outputKind === "cache" && !this.storageTracker.has(report)) {
        this.updateCache({ stageId, partition, executor, memoryBytes: outputBytes, diskBytes: 0 });
      }
      return owner?.succeeded(report, outcome);
    }
    if (!owner) return;
    if (lostThread !== undefined) {
      this.context.emit({ kind: "workerLost", worker: owner.tasks.placeOf(report).worker, reason: lostThread });
    }
    const error = owner.failed(report, outcome, this.connection!.maxAttempts);
    for (const run of this.jobs.values()) if (run.tasks.hasStage(report.within.stageId)) run.lastTaskError = error;
  }

  private endTask(taskId: number, message: string | null): void {
    const task = this.running.end(taskId);
    if (!task || message === null) return;
    const willRetry = task.attempt < this.connection!.maxAttempts;
    this.ownerOf(task.jobId, task.stageId)?.tasks.failed(taskId, undefined, { message, stack: undefined, willRetry });
  }

  private updateCache({ partition, ...stored }: Omit<CacheChanged, "kind">): void {
    const { stageId, executor, memoryBytes, diskBytes } = stored;
    if (memoryBytes + diskBytes === 0) return this.storageTracker.remove({ stageId, partition }, executor);
    this.storageTracker.add(partition, { ...stored, worker: this.executors.firstWorkerOf(executor) });
  }

  private loseExecutor(executor: string, reason: string): void {
    const workers = this.executors.remove(executor);
    this.storageTracker.loseExecutor(executor);
    if (workers.length > 0) this.context.emit({ kind: "executorRemoved", executor, reason, workers });
    this.updateWaiting();
  }

  private updateWaiting(): void {
    const isNeeded = this.isAlive && this.jobs.size > 0;
    this.bridge.keepsProcessAlive = isNeeded;
    this.resources.isWaiting = isNeeded && this.isLaunched && this.executors.names.length === 0;
  }

  private fail(error: unknown): void {
    if (!this.isAlive) return;
    this.isAlive = false;
    for (const run of this.jobs.values()) run.abandon(error);
    for (const executor of this.executors.names) this.loseExecutor(executor, "The application has ended.");
    this.running.endAll();
    this.onClosed?.();
    this.updateWaiting();
    void this.bridge.stop();
  }
}
