import type { VNode } from "preact";
import type { AppView, StreamOutline } from "../../../views/app.js";
import { Empty } from "../../parts/card.js";
import { Choice } from "../../parts/choice.js";

interface Props {
  readonly app: AppView;
  /** By default, the first stream that is running, or else the latest. */
  readonly id: number | undefined;
  readonly linkOf: (id: number) => string;
  readonly children: (id: number, outline: StreamOutline | undefined) => VNode;
}

/** A page about one stream, with a choice of the streams if there are several. */
export function WithStream({ app: { streams }, id, linkOf, children }: Props): VNode {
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
        <Choice label="Stream" options={options} value={shownId} onChange={(next) => (location.hash = linkOf(next))} />
      )}
      {children(
        shownId,
        streams.find((stream) => stream.id === shownId),
      )}
    </>
  );
}
