import type { VNode } from "preact";
import { formatDuration } from "../../../../support/format-duration.js";
import { formatBytes, formatCount, formatSteps, plural } from "../../../views/format.js";
import type { StageSummary, StageView, TaskView } from "../../../views/jobs.js";
import { medianOf } from "../../../views/median.js";
import { useLive } from "../../live.js";
import { StatusBadge } from "../../parts/badge.js";
import { Absent, Card, Empty } from "../../parts/card.js";
import { Facts, Meter, orDash, StepLabel } from "../../parts/figures.js";
import { Table, type TableColumn } from "../../parts/table.js";
import { progressFacts } from "./columns.js";
import { isStraggler, taskKey, Timeline, toneOf } from "./timeline.js";

const WITHOUT_TASKS: Partial<Record<StageSummary["status"], string>> = {
  reused: "An earlier job left its output, so it did not have to run.",
  inline: "A persisted RDD is computed inside the tasks of the stage that reads it.",
  waiting: "It starts when the stages before it have finished, and a worker is free.",
};

function describeSkew(stage: StageView, slowest: TaskView): string {
  const { tasks, medianTaskMs } = stage;
  if (stage.completedTasks < 2) return "";
  const [longest, median] = [slowest.durationMs, medianTaskMs].map(formatDuration);
  if (!isStraggler(slowest, stage)) return `Even: the median task took ${median}, and the longest ${longest}.`;
  const lag = `Partition ${slowest.partition} took ${longest}, against a median of ${median}`;
  const medianRecords = medianOf(tasks.flatMap(({ status, recordsIn }) => (status === "succeeded" ? recordsIn : [])));
  if (slowest.recordsIn <= 2 * medianRecords) return `${lag}.`;
  return `Skewed. ${lag}, and had ${plural(slowest.recordsIn, "record")} against ${formatCount(medianRecords)}.`;
}

function taskColumns(stage: StageView, longestMs: number): TableColumn<TaskView>[] {
  return [
    {
      title: "Partition",
      cell: ({ partition, attempt }) => (attempt > 1 ? `${partition}, attempt ${attempt}` : partition),
    },
    { title: "Status", isMinor: true, cell: ({ status }) => <StatusBadge status={status} /> },
    { title: "Worker", kind: "number", isMinor: true, cell: ({ worker }) => worker },
    { title: "Records in", kind: "number", cell: ({ recordsIn }) => orDash(recordsIn, formatCount) },
    { title: "Read", kind: "number", isMinor: true, cell: ({ bytesIn }) => orDash(bytesIn, formatBytes) },
    { title: "Shuffled", kind: "number", isMinor: true, cell: (task) => orDash(task.shuffleBytesWritten, formatBytes) },
    { title: "Spilled", kind: "number", isMinor: true, cell: ({ spilledBytes }) => orDash(spilledBytes, formatBytes) },
    {
      title: "Time",
      kind: "number",
      cell: (task) => (
        <Meter share={task.durationMs / longestMs} tone={toneOf(task, stage)}>
          {formatDuration(task.durationMs)}
        </Meter>
      ),
    },
  ];
}

function Tasks({ stage }: { stage: StageView }): VNode {
  const { tasks, omittedTasks, status } = stage;
  if (tasks.length === 0) {
    return (
      <Card title="Task timeline">
        <Empty title="No tasks have run">{WITHOUT_TASKS[status]}</Empty>
      </Card>
    );
  }
  const slowestFirst = tasks.toSorted((a, b) => b.durationMs - a.durationMs);
  const columns = taskColumns(stage, slowestFirst[0].durationMs);
  const note = omittedTasks > 0 && (
    <span class="muted">The first and the slowest; {formatCount(omittedTasks)} are left out</span>
  );
  return (
    <>
      <Card
        title="Task timeline"
        aside={
          <span class={isStraggler(slowestFirst[0], stage) ? "skew" : "muted"}>
            {describeSkew(stage, slowestFirst[0])}
          </span>
        }
      >
        <Timeline stage={stage} />
      </Card>
      <Card title="Tasks, slowest first" aside={note}>
        <Table label="Tasks" columns={columns} rows={slowestFirst} firstRows={6} keyOf={taskKey} />
      </Card>
    </>
  );
}

export function Stage({ jobId, summary }: { jobId: number; summary: StageSummary }): VNode {
  const isFinal = ({ status }: StageView): boolean => status !== "running" && status !== "waiting";
  const { data: stage, isMissing } = useLive<StageView>(`/jobs/${jobId}/stages/${summary.id}`, isFinal);
  return (
    <>
      <div class="section-head">
        <h2>Stage {summary.number}</h2>
        <span class="muted">
          <StepLabel label={formatSteps(summary.steps)} />
        </span>
      </div>
      <Facts facts={progressFacts(summary)} />
      <div class={stage || isMissing ? "stack" : "placeholder"}>
        {stage ? <Tasks stage={stage} /> : <Absent what="This stage" isMissing={isMissing} />}
      </div>
    </>
  );
}
