import { EventEmitter, once } from "node:events";
import type { TaskStarted } from "./protocol.js";

/** The end of a task on an unresponsive machine is never reported, so the wait is bounded. */
const MAX_WAIT_MS = 10_000;

/**
 * The tasks that Spark has started and not ended. Spark reports a job's failure before it has killed the job's tasks.
 */
export class RunningTasks {
  private readonly tasks = new Map<number, TaskStarted>();
  private readonly changes = new EventEmitter().setMaxListeners(0);

  start(task: TaskStarted): void {
    this.tasks.set(task.taskId, task);
  }

  end(taskId: number): TaskStarted | undefined {
    const task = this.tasks.get(taskId);
    this.tasks.delete(taskId);
    this.changes.emit("end");
    return task;
  }

  endAll(): void {
    for (const taskId of this.tasks.keys()) this.end(taskId);
  }

  async untilNone(isAwaited: (task: TaskStarted) => boolean): Promise<void> {
    const signal = AbortSignal.timeout(MAX_WAIT_MS);
    while (!signal.aborted && [...this.tasks.values()].some(isAwaited)) {
      await once(this.changes, "end", { signal }).catch(() => undefined);
    }
  }
}
