// The cards beside the list of batches: sources, state and dead letters.
import type { VNode } from "preact";
import { formatBytes, plural } from "../../../views/format.js";
import type { BacklogView, DeadLettersView, SourceView, StateView } from "../../../views/streams.js";
import { formatTime } from "../../clock.js";
import { Badge, OngoingBadge, type Tone } from "../../parts/badge.js";
import { Card } from "../../parts/card.js";
import { StepLabel } from "../../parts/figures.js";

const SOURCE_STATES: Record<SourceView["state"], [string, Tone]> = {
  active: ["Active", "good"],
  failing: ["Failing", "bad"],
  stopped: ["Stopped", "quiet"],
};
const LETTERS_SHOWN = 3;

function describeBacklog({ bytes, files, records }: BacklogView): string {
  const parts = [files && plural(files, "file"), records && plural(records, "record"), bytes && formatBytes(bytes)];
  const waiting = parts.filter(Boolean).join(", ");
  return waiting ? `${waiting} waiting` : "no backlog";
}

function SourceBadge({ state }: { state: SourceView["state"] }): VNode {
  const [label, tone] = SOURCE_STATES[state];
  const Kind = state === "stopped" ? Badge : OngoingBadge;
  return <Kind tone={tone}>{label}</Kind>;
}

export function Sources({ sources }: { sources: readonly SourceView[] }): VNode {
  return (
    <Card title="Sources">
      <ul class="entries">
        {sources.map(({ id, name, state, message, records, backlog }) => (
          <li key={id}>
            <p class="entry-head">
              <span>{name}</span>
              <SourceBadge state={state} />
            </p>
            <p class="muted">
              {plural(records, "record")} · {describeBacklog(backlog)}
            </p>
            {message && <p class="message">{message}</p>}
          </li>
        ))}
      </ul>
    </Card>
  );
}

export function State({ state }: { state: readonly StateView[] }): VNode {
  return (
    <Card title="State">
      <ul class="entries">
        {state.length === 0 && <li class="muted">No step holds state or windows.</li>}
        {state.map(({ id, name, keys, bytes, watermark }) => (
          <li key={id}>
            <p class="entry-head">
              <StepLabel label={name} />
            </p>
            <p class="muted">
              {plural(keys, "key")} · {formatBytes(bytes)}
              {watermark !== undefined && ` · watermark ${formatTime(watermark)}`}
            </p>
          </li>
        ))}
      </ul>
    </Card>
  );
}

export function DeadLetters({ letters }: { letters: readonly DeadLettersView[] }): VNode {
  return (
    <Card title="Dead letters">
      <ul class="entries">
        {letters.length === 0 && <li class="muted">No record has been set aside.</li>}
        {letters.slice(0, LETTERS_SHOWN).map(({ time, path, count, origin, reason }) => (
          <li key={path}>
            <p class="entry-head">{origin}</p>
            <p class="message">{reason}</p>
            <p class="muted">
              {formatTime(time)} · {plural(count, "letter")} in {path}
            </p>
          </li>
        ))}
      </ul>
    </Card>
  );
}
