import type { VNode } from "preact";
import { formatDuration } from "../../../../support/format-duration.js";
import { plural } from "../../../views/format.js";
import type { StageView, TaskView } from "../../../views/jobs.js";
import type { Tone } from "../../parts/badge.js";

const SLOW_FACTOR = 2;
/** Below this, a difference is noise. */
const MIN_LAG_MS = 50;
const TICKS = [0, 0.25, 0.5, 0.75, 1];
const LEGEND: [Tone, string][] = [
  ["busy", "Task"],
  ["warn", "Over twice the median"],
  ["bad", "Failed"],
];

export function isStraggler({ durationMs }: TaskView, { medianTaskMs }: StageView): boolean {
  return medianTaskMs > 0 && durationMs > SLOW_FACTOR * medianTaskMs && durationMs - medianTaskMs > MIN_LAG_MS;
}

export function toneOf(task: TaskView, stage: StageView): Tone {
  return task.status === "failed" ? "bad" : isStraggler(task, stage) ? "warn" : "busy";
}

export const taskKey = ({ worker, startTime }: TaskView): string => `${worker}/${startTime}`;

/** A lane for each worker, and a bar for each attempt. The table under it has the same facts as text. */
export function Timeline({ stage }: { stage: StageView }): VNode {
  const { tasks } = stage;
  const start = tasks[0].startTime;
  const spanMs = Math.max(...tasks.map(({ startTime, durationMs }) => startTime + durationMs)) - start;
  const percent = (ms: number): string => `${(100 * ms) / spanMs}%`;
  const workers = [...new Set(tasks.map(({ worker }) => worker))].sort((a, b) => a - b);
  const label = `Timeline of ${plural(tasks.length, "task")} on ${plural(workers.length, "worker")}`;
  return (
    <div class="timeline" role="img" aria-label={label}>
      {workers.map((worker) => (
        <div key={worker} class="lane">
          <span>Worker {worker}</span>
          <div class="bars">
            {tasks
              .filter((task) => task.worker === worker)
              .map((task) => (
                <span
                  key={taskKey(task)}
                  class={`bar ${toneOf(task, stage)} ${task.status}`}
                  style={{ left: percent(task.startTime - start), width: percent(task.durationMs) }}
                  title={`Partition ${task.partition}: ${formatDuration(task.durationMs)}, ${plural(task.recordsIn, "record")}`}
                >
                  <span>{task.partition}</span>
                </span>
              ))}
          </div>
        </div>
      ))}
      <div class="lane">
        <span />
        <div class="ticks">
          {TICKS.map((share) => (
            <span key={share}>
              <span>{share === 0 ? "0" : formatDuration(share * spanMs)}</span>
            </span>
          ))}
        </div>
      </div>
      <p class="legend">
        {LEGEND.map(([tone, text]) => (
          <span key={tone} class={tone}>
            {text}
          </span>
        ))}
      </p>
    </div>
  );
}
