import type { VNode } from "preact";
import { formatDuration } from "../../../../support/format-duration.js";
import { formatCount, formatPercent, formatSteps, plural } from "../../../views/format.js";
import type { JobView } from "../../../views/jobs.js";
import type { BatchView, OutputView, StepTimeView } from "../../../views/streams.js";
import { formatBatchTime } from "../../clock.js";
import { jobLink, stageLink, streamLink } from "../../links.js";
import { useLive } from "../../live.js";
import { StatusBadge } from "../../parts/badge.js";
import { Absent, Card, Empty, Heading } from "../../parts/card.js";
import { Facts, Meter, orDash, StepLabel } from "../../parts/figures.js";
import { ErrorCard } from "../../parts/errors.js";
import { Table, type TableColumn } from "../../parts/table.js";
import { progressColumns } from "../jobs/columns.js";

const OUTPUT_COLUMNS: TableColumn<OutputView>[] = [
  { title: "Output", kind: "text", cell: ({ name }) => name },
  { title: "Status", isMinor: true, cell: ({ status }) => <StatusBadge status={status} /> },
  { title: "Written", kind: "number", cell: ({ records }) => orDash(records, formatCount) },
  { title: "Time", kind: "number", cell: ({ durationMs }) => formatDuration(durationMs) },
];

function Steps({ batch: { steps, processingMs, status } }: { batch: BatchView }): VNode {
  const columns: TableColumn<StepTimeView>[] = [
    { title: "Step", kind: "text", cell: ({ name }) => <StepLabel label={name} /> },
    {
      title: "Time",
      kind: "number",
      cell: ({ durationMs }) => <Meter share={durationMs / processingMs}>{formatDuration(durationMs)}</Meter>,
    },
  ];
  return (
    <Card title="Where the time went">
      {steps.length > 0 ? (
        <Table label="Steps" columns={columns} rows={steps} keyOf={({ name }) => name} />
      ) : (
        <Empty title={status === "succeeded" ? "No step took a millisecond" : "Known once the batch is committed"} />
      )}
    </Card>
  );
}

function Jobs({ batch: { jobs, jobCount } }: { batch: BatchView }): VNode {
  const rows = jobs.flatMap((job: JobView) => job.stages.map((stage) => ({ ...stage, jobId: job.id })));
  const columns: TableColumn<(typeof rows)[number]>[] = [
    { title: "Stage", kind: "text", cell: ({ steps }) => <StepLabel label={formatSteps(steps)} /> },
    { title: "Job", kind: "number", isMinor: true, cell: ({ jobId }) => <a href={jobLink(jobId)}>{jobId}</a> },
    ...progressColumns,
  ];
  const note =
    jobs.length < jobCount ? `${jobs.length} of ${plural(jobCount, "job")} in the history` : plural(jobCount, "job");
  return (
    <Card title="Jobs and their stages" aside={<span class="muted">{note}</span>}>
      {rows.length > 0 ? (
        <Table
          label="Stages"
          columns={columns}
          rows={rows}
          keyOf={({ jobId, id }) => `${jobId}/${id}`}
          linkOf={({ jobId, id }) => stageLink(jobId, id)}
        />
      ) : (
        <Empty title={jobCount > 0 ? "Its jobs have left the history" : "It has run no job"} />
      )}
    </Card>
  );
}

export function BatchPage({ streamId, batchTime }: { streamId: number; batchTime: number }): VNode {
  const address = `/streams/${streamId}/batches/${batchTime}`;
  const { data: batch, isMissing } = useLive<BatchView>(address, ({ status }) => status !== "running");
  if (!batch) return <Absent what="This batch" isMissing={isMissing} />;
  const load = batch.processingMs / batch.batchIntervalMs;
  return (
    <>
      <Heading
        title={`Batch ${formatBatchTime(batchTime, batch.batchIntervalMs)}`}
        trail={[["Streaming", streamLink(streamId)]]}
      >
        <StatusBadge status={batch.status} />
        <code class="muted" title="The batch time, as in the names of its output">
          {batchTime}
        </code>
      </Heading>
      <ErrorCard error={batch.outputs.find(({ error }) => error)?.error} />
      <Facts
        facts={[
          {
            label: "Processing time",
            value: formatDuration(batch.processingMs),
            note: `${formatPercent(load)} of interval`,
            tone: load > 1 && "warn",
          },
          { label: "Scheduling delay", value: formatDuration(batch.schedulingDelayMs) },
          { label: "Records in", value: formatCount(batch.records) },
          { label: "Records written", value: formatCount(batch.recordsWritten) },
          { label: "Late records", value: formatCount(batch.lateRecords), tone: batch.lateRecords > 0 && "warn" },
          { label: "Dead letters", value: formatCount(batch.deadLetters), tone: batch.deadLetters > 0 && "warn" },
        ]}
      />
      <div class="columns even">
        <Card title="Outputs">
          {batch.outputs.length > 0 ? (
            <Table label="Outputs" columns={OUTPUT_COLUMNS} rows={batch.outputs} keyOf={({ id }) => id} />
          ) : (
            <Empty title="No output has run">A window writes only when it slides.</Empty>
          )}
        </Card>
        <Steps batch={batch} />
      </div>
      <Jobs batch={batch} />
    </>
  );
}
