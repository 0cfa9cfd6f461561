import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { AppView, StreamOutline } from "../../../views/app.js";
import { formatDuration } from "../../../../support/format-duration.js";
import { formatCompact, formatCount } from "../../../views/format.js";
import type { ChartRange, StreamView, StreamVerdict } from "../../../views/streams.js";
import { stageLink, streamLink } from "../../links.js";
import { useIsOutOfReach, useLive } from "../../live.js";
import type { Tone } from "../../parts/badge.js";
import { Absent } from "../../parts/card.js";
import { Chart } from "../../parts/chart.js";
import { Choice } from "../../parts/choice.js";
import { Facts } from "../../parts/figures.js";
import { ErrorCard, Warnings } from "../../parts/errors.js";
import { Batches, type BatchFilter } from "./batches.js";
import { WithStream } from "./choose-stream.js";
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

const LOST: StreamVerdict = {
  state: "stopped",
  headline: "Lost contact",
  detail: "The job was killed, has frozen, or cannot be reached. The figures are the last that it reported.",
};

/** The process may have gone before the page could fetch the stream's last view. */
function lastKnown(stream: StreamView, outline: StreamOutline | undefined, isOutOfReach: boolean): StreamView {
  if (stream.verdict.state === "failed" || stream.verdict.state === "stopped") return stream;
  if (!outline || outline.isRunning) return isOutOfReach ? { ...stream, verdict: LOST } : stream;
  const { error } = outline;
  const verdict: StreamVerdict = error
    ? { state: "failed", headline: "Failed", detail: error.message.split("\n")[0] }
    : { state: "stopped", headline: "Stopped", detail: "The figures are the last that it reported." };
  return { ...stream, verdict, error, sources: stream.sources.map((source) => ({ ...source, state: "stopped" })) };
}

function Stream({ id, outline }: { id: number; outline: StreamOutline | undefined }): VNode {
  const [range, setRange] = useState<ChartRange>("5m");
  const [filter, setFilter] = useState<BatchFilter>("all");
  const { data, isMissing } = useLive<StreamView>(`/streams/${id}?range=${range}&show=${filter}`);
  const isOutOfReach = useIsOutOfReach();
  if (!data)
    return outline?.error ? <ErrorCard error={outline.error} /> : <Absent what="This stream" isMissing={isMissing} />;
  const stream = lastKnown(data, outline, isOutOfReach);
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

export function StreamingPage({ app, id }: { app: AppView; id: number | undefined }): VNode {
  return (
    <WithStream app={app} id={id} linkOf={streamLink}>
      {(shownId, outline) => <Stream key={shownId} id={shownId} outline={outline} />}
    </WithStream>
  );
}
