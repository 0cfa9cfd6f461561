import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { AppView } from "../../../views/app.js";
import { formatDuration } from "../../../../support/format-duration.js";
import { formatCompact, formatCount } from "../../../views/format.js";
import type { ChartRange, StreamView, StreamVerdict } from "../../../views/streams.js";
import { stageLink, streamLink } from "../../links.js";
import { useLive } from "../../live.js";
import type { Tone } from "../../parts/badge.js";
import { Absent, Empty } from "../../parts/card.js";
import { Chart } from "../../parts/chart.js";
import { Choice } from "../../parts/choice.js";
import { Facts } from "../../parts/figures.js";
import { ErrorCard, Warnings } from "../../parts/errors.js";
import { Batches, type BatchFilter } from "./batches.js";
import { DeadLetters, Sources, State } from "./inputs.js";

const TONES: Record<StreamVerdict["state"], Tone> = {
  starting: "busy",
  idle: "quiet",
  keepingUp: "good",
  atLimit: "warn",
  catchingUp: "warn",
  behind: "bad",
  stuck: "bad",
  stopped: "quiet",
  failed: "bad",
};
const RANGES = [
  ["5m", "5 min"],
  ["1h", "1 hour"],
  ["24h", "24 hours"],
] as const;

function VerdictLine({ verdict: { state, headline, detail, slowStep } }: { verdict: StreamVerdict }): VNode {
  const { name, jobId, stageId } = slowStep ?? {};
  return (
    <div class={`verdict ${TONES[state]}`}>
      <h1 aria-live="polite">{headline}</h1>
      <p>
        {detail}
        {name && (
          <>
            {state === "stuck" ? " It is waiting for " : " The slow step is "}
            {jobId === undefined || stageId === undefined ? (
              <b>{name}</b>
            ) : (
              <a href={stageLink(jobId, stageId)}>{name}</a>
            )}
            .
          </>
        )}
      </p>
    </div>
  );
}

function Charts({ stream: { series, batchIntervalMs } }: { stream: StreamView }): VNode {
  const timed = { times: series.time, format: formatDuration, limit: batchIntervalMs };
  return (
    <div class="charts">
      <Chart
        title="Input rate"
        unit="records/s"
        colour="accent"
        times={series.time}
        values={series.recordsPerSecond}
        format={formatCompact}
      />
      <Chart title="Processing time" colour="violet" values={series.processingMs} {...timed} />
      <Chart title="Scheduling delay" colour="gold" values={series.schedulingDelayMs} {...timed} />
    </div>
  );
}

function Stream({ id }: { id: number }): VNode {
  const [range, setRange] = useState<ChartRange>("5m");
  const [filter, setFilter] = useState<BatchFilter>("all");
  const { data: stream, isMissing } = useLive<StreamView>(`/streams/${id}?range=${range}&show=${filter}`);
  if (!stream) return <Absent what="This stream" isMissing={isMissing} />;
  const { totals } = stream;
  return (
    <>
      <VerdictLine verdict={stream.verdict} />
      <ErrorCard error={stream.error} />
      <Facts
        facts={[
          { label: "Batch interval", value: formatDuration(stream.batchIntervalMs) },
          { label: "Batches", value: formatCount(totals.batches) },
          { label: "Records in", value: formatCount(totals.records) },
          { label: "Records written", value: formatCount(totals.recordsWritten) },
          { label: "Late records", value: formatCount(totals.lateRecords), tone: totals.lateRecords > 0 && "warn" },
          { label: "Dead letters", value: formatCount(totals.deadLetters), tone: totals.deadLetters > 0 && "warn" },
        ]}
      />
      <div class="section-head">
        <h2>Over time</h2>
        <Choice label="Time range" options={RANGES} value={range} onChange={setRange} />
      </div>
      <Charts stream={stream} />
      <div class="columns">
        <Batches stream={stream} filter={filter} onFilter={setFilter} />
        <div class="stack">
          <Sources sources={stream.sources} />
          <State state={stream.state} />
          <DeadLetters letters={stream.deadLetters} />
          <Warnings notices={stream.notices} />
        </div>
      </div>
    </>
  );
}

export function StreamingPage({ app: { streams }, id }: { app: AppView; id: number | undefined }): VNode {
  const shownId = id ?? (streams.find(({ isRunning }) => isRunning) ?? streams.at(-1))?.id;
  if (shownId === undefined) {
    return (
      <Empty title="No stream has started">
        When this job starts a <code>StreamingContext</code>, its batches appear here. Other work is under{" "}
        <a href="#/jobs">Jobs</a>.
      </Empty>
    );
  }
  const options = streams.map(
    (stream) => [stream.id, `Stream ${stream.id}${stream.isRunning ? "" : " (stopped)"}`] as const,
  );
  return (
    <>
      {streams.length > 1 && (
        <Choice
          label="Stream"
          options={options}
          value={shownId}
          onChange={(next) => (location.hash = streamLink(next))}
        />
      )}
      <Stream key={shownId} id={shownId} />
    </>
  );
}
