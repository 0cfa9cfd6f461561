import { formatDuration } from "../../../../support/format-duration.js";
import { formatBytes, formatCount, plural } from "../../../views/format.js";
import type { TaskProgressView, StageSummary } from "../../../views/jobs.js";
import { Badge, StatusBadge } from "../../parts/badge.js";
import { Meter, orDash, type Fact } from "../../parts/figures.js";
import type { TableColumn } from "../../parts/table.js";

type Work = TaskProgressView & Pick<StageSummary, "status" | "durationMs">;

/** For a list of jobs or of stages. */
export const progressColumns: TableColumn<Work>[] = [
  {
    title: "Status",
    cell: ({ status, failedTasks }) =>
      status === "succeeded" && failedTasks > 0 ? (
        <Badge tone="warn">{plural(failedTasks, "retry", "retries")}</Badge>
      ) : (
        <StatusBadge status={status} />
      ),
  },
  {
    title: "Tasks",
    kind: "number",
    isMinor: true,
    cell: ({ status, taskCount, completedTasks }) =>
      status === "running" ? (
        <Meter share={completedTasks / taskCount}>{`${formatCount(completedTasks)}/${formatCount(taskCount)}`}</Meter>
      ) : (
        orDash(completedTasks, formatCount)
      ),
  },
  { title: "Input", kind: "number", isMinor: true, cell: ({ totals }) => orDash(totals.bytesRead, formatBytes) },
  {
    title: "Shuffled",
    kind: "number",
    isMinor: true,
    cell: ({ totals }) => orDash(totals.shuffleBytesWritten, formatBytes),
  },
  { title: "Spilled", kind: "number", isMinor: true, cell: ({ totals }) => orDash(totals.spilledBytes, formatBytes) },
  { title: "Time", kind: "number", cell: ({ durationMs }) => orDash(durationMs, formatDuration) },
];

function amount(bytes: number, records: number): Omit<Fact, "label"> {
  // Generated records, as from `range`, have no input bytes.
  if (bytes === 0 && records > 0) return { value: formatCount(records), note: records === 1 ? "record" : "records" };
  return { value: formatBytes(bytes), note: bytes > 0 ? plural(records, "record") : undefined };
}

export function progressFacts({ durationMs, completedTasks, taskCount, failedTasks, totals }: Work): Fact[] {
  const tasks =
    completedTasks < taskCount ? `${formatCount(completedTasks)} of ${formatCount(taskCount)}` : formatCount(taskCount);
  return [
    { label: "Time", value: formatDuration(durationMs) },
    {
      label: "Tasks",
      value: tasks,
      note: failedTasks > 0 ? plural(failedTasks, "failed attempt") : undefined,
      tone: failedTasks > 0 && "warn",
    },
    { label: "Input", ...amount(totals.bytesRead, totals.recordsRead) },
    { label: "Shuffle read", ...amount(totals.shuffleBytesRead, totals.shuffleRecordsRead) },
    { label: "Shuffle written", ...amount(totals.shuffleBytesWritten, totals.shuffleRecordsWritten) },
    { label: "Spilled", value: formatBytes(totals.spilledBytes), tone: totals.spilledBytes > 0 && "warn" },
  ];
}
