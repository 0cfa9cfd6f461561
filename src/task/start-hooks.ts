// The functions of `onWorkerStart`, as a worker sees them.
import { preload, unpack } from "../closure/index.js";
import type { TaskContext } from "./task-context.js";
import type { AccumulatorUpdate } from "./task.js";

export interface StartHook {
  /** The key of its packed function among the task's broadcasts. */
  readonly id: number;
  readonly label: string;
}

/** Hooks add to accumulators under this id. No stage has it, so the driver counts every update. */
export const HOOK_STAGE_ID = -1;

let doneCount = 0;
/** A failed task reports no updates, and a hook does not run again, so they wait for a task that succeeds. */
const unreported: AccumulatorUpdate[] = [];

/** Runs the hooks that this thread has not run. One that throws is tried again before the next task. */
export async function runStartHooks(context: TaskContext): Promise<void> {
  const { startHooks = [], broadcasts, partition } = context.task;
  for (const { id, label } of startHooks.slice(doneCount)) {
    try {
      const bytes = new Uint8Array(broadcasts.get(id)!);
      await context.withAccumulatorsFor({ stageId: HOOK_STAGE_ID, partition }, async () => {
        await preload(bytes);
        await (unpack(bytes)[0] as () => unknown)();
      });
    } catch (error) {
      context.blame(error, label);
      throw error;
    }
    unreported.push(...context.accumulatorUpdates.splice(0));
    doneCount++;
  }
}

export function hasRunStartHooks(): boolean {
  return doneCount > 0;
}

export function takeUpdatesOfStartHooks(): AccumulatorUpdate[] {
  return unreported.splice(0);
}
