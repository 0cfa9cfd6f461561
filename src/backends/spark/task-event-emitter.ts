import { labelOf } from "../../plan/origin.js";
import type { StagePartition } from "../../plan/program.js";
import type { Stage } from "../../plan/stage.js";
import { sumOf } from "../../support/arrays.js";
import { lazy } from "../../support/lazy.js";
import { preciseTime } from "../../support/time.js";
import type { TaskMeasures, TaskSuccess } from "../../task/task.js";
import type { Job } from "../backend.js";
import type { EngineEvent, TaskPlace } from "../events.js";
import type { ExecutorRegistry } from "./executor-registry.js";
import type { TaskReport, TaskStarted } from "./protocol.js";

interface Entry {
  readonly place: TaskPlace;
  readonly executor: string;
  /** The outcomes of the persisted partitions that the task computed, followed by its own. */
  readonly outcomes: TaskSuccess[];
  isOver: boolean;
}

type Start = Pick<TaskStarted, "taskId" | "attempt" | "executor">;
type Failure = Pick<Extract<EngineEvent, { kind: "taskFailed" }>, "message" | "stack" | "willRetry">;

/** Emits one job's task events, a start and then an end for each task, from messages that may arrive in any order. */
export class TaskEventEmitter {
  private readonly entries = new Map<number, Entry>();
  private readonly stages = lazy(() => {
    const found = new Set([this.job.stage]);
    for (const stage of found) for (const parent of stage.upstream.values()) found.add(parent);
    return new Map<number, Stage>([...found].map((stage) => [stage.id, stage]));
  });

  constructor(
    private readonly job: Job,
    private readonly executors: ExecutorRegistry,
    private readonly emit: (event: EngineEvent) => void,
  ) {}

  hasStage(stageId: number): boolean {
    return stageId === this.job.stage.id || this.stages().has(stageId);
  }

  started({ stageId, index, ...start }: TaskStarted): void {
    this.getOrCreate(
      start,
      { stageId, partition: stageId === this.job.stage.id ? this.job.partitions[index] : index },
      0,
    );
  }

  placeOf(report: TaskReport): TaskPlace {
    return this.getOrCreate(report, report.within, report.durationMs).place;
  }

  succeeded(report: TaskReport, outcome: TaskSuccess): void {
    const entry = this.getOrCreate(report, report.within, report.durationMs);
    entry.outcomes.push(outcome);
    if (report.outputKind === "cache") return;
    const names = Object.keys(outcome.measures) as (keyof TaskMeasures)[];
    const sums = names.map((name) => [name, sumOf(entry.outcomes, ({ measures }) => measures[name])]);
    const measures = { ...(Object.fromEntries(sums) as TaskMeasures), heapBytes: outcome.measures.heapBytes };
    const spilledBytes = sumOf(entry.outcomes, (each) => each.spilledBytes);
    this.emit({ kind: "taskCompleted", ...this.finish(entry), ...measures, spilledBytes });
  }

  failed(taskId: number, step: string | undefined, failure: Failure): void {
    const entry = this.entries.get(taskId);
    if (!entry || entry.isOver) return;
    this.emit({ kind: "taskFailed", ...this.finish(entry), step: step ?? entry.place.stage, ...failure });
  }

  private finish(entry: Entry): TaskPlace & { durationMs: number } {
    entry.isOver = true;
    entry.outcomes.length = 0;
    this.executors.freeWorker(entry.executor, entry.place.worker);
    return { ...entry.place, durationMs: preciseTime() - entry.place.startTime };
  }

  /** Times come from the driver's clock, since the clocks in a cluster differ. */
  private getOrCreate(
    { taskId, attempt, executor }: Start,
    { stageId, partition }: StagePartition,
    ageMs: number,
  ): Entry {
    if (!this.entries.has(taskId)) {
      const { root } = stageId === this.job.stage.id ? this.job.stage : this.stages().get(stageId)!;
      const place: TaskPlace = {
        jobId: this.job.id,
        stageId,
        stage: labelOf(root.origin),
        partition,
        attempt,
        worker: this.executors.takeWorker(executor),
        startTime: preciseTime() - ageMs,
      };
      this.entries.set(taskId, { place, executor, outcomes: [], isOver: false });
      this.emit({ kind: "taskStarted", ...place });
    }
    return this.entries.get(taskId)!;
  }
}
