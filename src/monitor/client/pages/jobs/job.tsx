import type { VNode } from "preact";
import { formatDuration } from "../../../../support/format-duration.js";
import { plural } from "../../../views/format.js";
import type { JobView, StageSummary } from "../../../views/jobs.js";
import { formatBatchTime, formatTime } from "../../clock.js";
import { batchLink, streamLink } from "../../links.js";
import { useLive } from "../../live.js";
import { StatusBadge } from "../../parts/badge.js";
import { Absent, Card, Heading } from "../../parts/card.js";
import { StepLabel } from "../../parts/figures.js";
import { ErrorCard, FailureText } from "../../parts/errors.js";
import { StageGraph } from "./stage-graph.js";
import { Stage } from "./stage.js";

/** The stage that failed, or is running, or else took longest. */
function defaultStage(stages: readonly StageSummary[]): StageSummary {
  const withStatus = (wanted: string): StageSummary | undefined => stages.find(({ status }) => status === wanted);
  return (
    withStatus("failed") ?? withStatus("running") ?? stages.reduce((a, b) => (a.durationMs > b.durationMs ? a : b))
  );
}

function breadcrumbsOf({ batch }: JobView): [string, string][] {
  if (!batch) return [["Jobs", "#/jobs"]];
  const { streamingId, batchTime } = batch;
  return [
    ["Streaming", streamLink(streamingId)],
    [`Batch ${formatBatchTime(batchTime)}`, batchLink(streamingId, batchTime)],
  ];
}

function FailedAttempts({ job: { failures, failedTasks } }: { job: JobView }): VNode | null {
  if (failures.length === 0) return null;
  const note = failedTasks > failures.length && (
    <span class="muted">
      The first {failures.length} of {failedTasks}
    </span>
  );
  return (
    <Card title="Failed attempts" aside={note}>
      {failures.map((failure, index) => (
        <FailureText key={index} failure={failure}>
          <p class="entry-head">
            <StepLabel label={failure.step} />
            <span class="muted">
              Partition {failure.partition}, attempt {failure.attempt}
              {failure.willRetry && ", tried again"}
            </span>
          </p>
        </FailureText>
      ))}
    </Card>
  );
}

export function JobPage({ id, stageId }: { id: number; stageId: number | undefined }): VNode {
  const { data: job, isMissing } = useLive<JobView>(`/jobs/${id}`, ({ status }) => status !== "running");
  if (!job) return <Absent what="This job" isMissing={isMissing} />;
  const { stages, stageCount } = job;
  const stage = stages.find((candidate) => candidate.id === stageId) ?? defaultStage(stages);
  const note = stages.length < stageCount ? `The last ${stages.length} of ${stageCount}` : plural(stageCount, "stage");
  const saved = job.totals.recordsWritten > 0 ? ` · ${plural(job.totals.recordsWritten, "record")} saved` : "";
  return (
    <>
      <Heading title={`Job ${id}`} trail={breadcrumbsOf(job)}>
        <StatusBadge status={job.status} />
        <span class="muted">
          <StepLabel label={job.action} /> · started {formatTime(job.startTime)} · {formatDuration(job.durationMs)}
          {saved}
        </span>
      </Heading>
      <ErrorCard error={job.error} />
      <Card title="Stages" aside={<span class="muted">{note}</span>}>
        <StageGraph job={job} chosenId={stage.id} />
      </Card>
      <Stage jobId={id} summary={stage} />
      <FailedAttempts job={job} />
    </>
  );
}
