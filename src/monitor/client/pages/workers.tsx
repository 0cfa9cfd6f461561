import type { VNode } from "preact";
import type { WorkersView, WorkerView } from "../../views/app.js";
import { formatDuration } from "../../../support/format-duration.js";
import { formatBytes, formatCount, formatPercent, plural } from "../../views/format.js";
import { stageLink } from "../links.js";
import { useLive } from "../live.js";
import { OngoingBadge, type Tone } from "../parts/badge.js";
import { Absent, Card, Heading } from "../parts/card.js";
import { Facts, Meter, orDash, StepLabel } from "../parts/figures.js";
import { Table, type TableColumn } from "../parts/table.js";

const STATES: Record<WorkerView["state"], [string, Tone]> = {
  notStarted: ["Not started", "quiet"],
  idle: ["Idle", "quiet"],
  busy: ["Busy", "busy"],
};
const FULL_HEAP_SHARE = 0.8;

function columnsFor(heapLimitBytes: number): TableColumn<WorkerView>[] {
  return [
    { title: "Worker", cell: ({ id, executor }) => (executor ? `${id} · executor ${executor}` : id) },
    { title: "State", cell: ({ state }) => <OngoingBadge tone={STATES[state][1]}>{STATES[state][0]}</OngoingBadge> },
    {
      title: "Task",
      kind: "text",
      isMinor: true,
      cell: ({ task }) =>
        task ? (
          <a href={stageLink(task.jobId, task.stageId)}>
            <StepLabel label={task.stage} />
          </a>
        ) : (
          <span class="faint">–</span>
        ),
    },
    {
      title: "Busy lately",
      kind: "number",
      cell: ({ busyShare }) => <Meter share={busyShare}>{formatPercent(busyShare)}</Meter>,
    },
    {
      title: "Heap",
      kind: "number",
      isMinor: true,
      cell: ({ heapBytes }) => (
        <Meter share={heapBytes / heapLimitBytes} tone={heapBytes > FULL_HEAP_SHARE * heapLimitBytes ? "warn" : "busy"}>
          {orDash(heapBytes, formatBytes)}
        </Meter>
      ),
    },
    { title: "Cached", kind: "number", isMinor: true, cell: ({ cachedBytes }) => orDash(cachedBytes, formatBytes) },
    { title: "Spilled", kind: "number", isMinor: true, cell: ({ spilledBytes }) => orDash(spilledBytes, formatBytes) },
    { title: "Tasks", kind: "number", cell: ({ completedTasks }) => orDash(completedTasks, formatCount) },
    { title: "Failed", kind: "number", isMinor: true, cell: ({ failedTasks }) => orDash(failedTasks, formatCount) },
    { title: "Task time", kind: "number", isMinor: true, cell: ({ busyMs }) => orDash(busyMs, formatDuration) },
  ];
}

export function WorkersPage(): VNode {
  const { data, isMissing } = useLive<WorkersView>("/workers");
  if (!data) return <Absent what="The list of workers" isMissing={isMissing} />;
  const { workers, workerMemoryBytes, driver } = data;
  const lost = workers.filter(({ losses }) => losses > 0);
  return (
    <>
      <Heading title="Workers" />
      <Facts
        facts={[
          { label: "Worker threads", value: formatCount(workers.length) },
          { label: "Heap limit of each", value: formatBytes(workerMemoryBytes) },
          {
            label: "Driver's heap",
            value: formatBytes(driver.heapBytes),
            note: `of ${formatBytes(driver.heapLimitBytes)}`,
          },
          { label: "Process memory", value: formatBytes(driver.rssBytes) },
        ]}
      />
      <Card title="Threads" aside={<span class="muted">A heap is measured when a task ends</span>}>
        <Table label="Workers" columns={columnsFor(workerMemoryBytes)} rows={workers} keyOf={({ id }) => id} />
      </Card>
      {lost.length > 0 && (
        <Card title="Lost workers">
          <ul class="entries">
            {lost.map(({ id, losses, lastLoss }) => (
              <li key={id}>
                <p class="entry-head">
                  Worker {id} was lost {plural(losses, "time")}
                </p>
                <p class="message">{lastLoss}</p>
              </li>
            ))}
          </ul>
        </Card>
      )}
    </>
  );
}
