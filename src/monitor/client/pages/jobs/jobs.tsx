import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { formatCount } from "../../../views/format.js";
import type { JobSummary, JobsView } from "../../../views/jobs.js";
import { formatTime } from "../../clock.js";
import { jobLink } from "../../links.js";
import { useIsOutOfReach, useLive } from "../../live.js";
import { Absent, Card, Empty, Heading } from "../../parts/card.js";
import { Choice } from "../../parts/choice.js";
import { Facts, StepLabel } from "../../parts/figures.js";
import { Warnings } from "../../parts/errors.js";
import { Table, type TableColumn } from "../../parts/table.js";
import { progressColumns } from "./columns.js";

const FILTERS = [
  ["all", "All"],
  ["failures", "With failures"],
] as const;

const COLUMNS: TableColumn<JobSummary>[] = [
  { title: "Job", cell: ({ id }) => id },
  { title: "Action", kind: "text", cell: ({ action }) => <StepLabel label={action} /> },
  { title: "Started", isMinor: true, cell: ({ startTime }) => formatTime(startTime) },
  ...progressColumns,
];

export function JobsPage(): VNode {
  const [filter, setFilter] = useState<(typeof FILTERS)[number][0]>("all");
  const { data, isMissing } = useLive<JobsView>(`/jobs?show=${filter}`);
  const isOutOfReach = useIsOutOfReach();
  if (!data) return <Absent what="The list of jobs" isMissing={isMissing} />;
  const { counts, jobs, notices } = data;
  return (
    <>
      <Heading title="Jobs" />
      <Facts
        facts={[
          { label: isOutOfReach ? "Unfinished" : "Running", value: formatCount(counts.running) },
          { label: "Succeeded", value: formatCount(counts.succeeded) },
          { label: "Failed", value: formatCount(counts.failed), tone: counts.failed > 0 && "bad" },
          { label: "Cancelled", value: formatCount(counts.cancelled) },
        ]}
      />
      <Card
        title="Recent jobs"
        aside={<Choice label="Jobs to list" options={FILTERS} value={filter} onChange={setFilter} />}
      >
        {jobs.length > 0 ? (
          <Table
            label="Recent jobs"
            columns={COLUMNS}
            rows={jobs}
            firstRows={15}
            keyOf={({ id }) => id}
            linkOf={({ id }) => jobLink(id)}
          />
        ) : filter === "all" ? (
          <Empty title="No jobs yet">
            An action, such as <code>count</code> or <code>saveAsTextFile</code>, starts one.
          </Empty>
        ) : (
          <Empty title="No failures">No job has failed, and no task has been tried again.</Empty>
        )}
      </Card>
      <Warnings notices={notices} />
    </>
  );
}
