import type { Backend } from "../../backends/backend.js";
import type { EngineEvent, StageInfo } from "../../backends/events.js";
import type { StageProgress } from "./bar.js";

type TaskEvent = Extract<EngineEvent, { stageId: number }>;

interface StageCounters {
  readonly info: StageInfo;
  /** `done` has the finished partitions, and `running` maps each running partition to its worker. */
  readonly done: Set<number>;
  readonly running: Map<number, number>;
  records: number;
  startedAtMs: number | undefined;
}

/** One job's progress. Finished tasks are counted from events, and running tasks are polled from their workers. */
export class JobProgress {
  readonly startedAtMs = performance.now();
  private readonly stages: readonly StageCounters[];

  constructor(
    stages: readonly StageInfo[],
    private readonly backend: Pick<Backend, "progressOf">,
  ) {
    this.stages = stages
      .filter(({ taskCount }) => taskCount > 0)
      .map((info) => ({ info, done: new Set(), running: new Map(), records: 0, startedAtMs: undefined }));
  }

  onEvent(event: TaskEvent): void {
    const stage = this.stages.find(({ info }) => info.stageId === event.stageId);
    if (!stage) return;
    stage.running.delete(event.partition);
    if (event.kind === "taskStarted") {
      stage.startedAtMs ??= performance.now();
      stage.running.set(event.partition, event.worker);
    } else if (event.kind === "taskCompleted") {
      stage.done.add(event.partition);
      stage.records += event.recordsRead + event.shuffleRecordsRead;
    }
  }

  /** The first stage that is running, unless the job is waiting for a worker. */
  current(): StageProgress | undefined {
    const index = this.stages.findIndex(({ running }) => running.size > 0);
    if (index < 0) return undefined;
    const { info, done, running, records, startedAtMs } = this.stages[index];
    const tasks = [...running.values()].flatMap((worker) => this.backend.progressOf(worker) ?? []);
    return {
      label: info.name,
      number: index + 1,
      stageCount: this.stages.length,
      share: Math.min(1, tasks.reduce((sum, task) => sum + task.share, done.size) / info.taskCount),
      records: tasks.reduce((sum, task) => sum + task.records, records),
      elapsedMs: performance.now() - startedAtMs!,
    };
  }
}
