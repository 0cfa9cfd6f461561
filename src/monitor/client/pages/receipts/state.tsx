import type { VNode } from "preact";
import { formatBytes, plural } from "../../../views/format.js";
import type { StateEntryView, StoredStateView } from "../../../views/receipts.js";
import { formatBatchTime } from "../../clock.js";
import { Card, Empty } from "../../parts/card.js";
import { Choice } from "../../parts/choice.js";
import { Table, type TableColumn } from "../../parts/table.js";
import { Answer, Search, useReceipts } from "./query.js";

const KEY: TableColumn<StateEntryView> = { title: "Key", cell: ({ key }) => <div class="message name">{key}</div> };
const PANE: TableColumn<StateEntryView> = { title: "Pane", cell: ({ pane }) => formatBatchTime(pane!) };
const VALUE: TableColumn<StateEntryView> = {
  title: "Value",
  kind: "text",
  cell: ({ value }) => <div class="message">{value}</div>,
};

function Entries({ view: { step, entries }, isSearch }: { view: StoredStateView; isSearch: boolean }): VNode {
  if (step === undefined) return <Empty title="No step holds state or windows" />;
  if (!entries) {
    return (
      <Empty title="Keys and values are not shown">
        They are the job's data. To show them here, set <code>ui.showState</code>, or{" "}
        <code>MILLRACE_UI_SHOW_STATE=true</code>.
      </Empty>
    );
  }
  if (entries.length === 0) {
    return isSearch ? (
      <Empty title="The step has no such key">
        Type the whole key: a string as it is, and any other as JSON, such as <code>["de",7]</code>.
      </Empty>
    ) : (
      <Empty title="The step is empty" />
    );
  }
  const columns = entries[0].pane === undefined ? [KEY, VALUE] : [KEY, PANE, VALUE];
  return <Table label="State" columns={columns} rows={entries} keyOf={(entry) => entries.indexOf(entry)} />;
}

function Summary({ view: { steps, step, committedTime, entries, hasMore } }: { view: StoredStateView }): VNode | null {
  const shown = steps.find(({ name }) => name === step);
  if (!shown) return null;
  return (
    <footer class="muted">
      <span>
        It holds {shown.holds}: {plural(shown.entries, "entry", "entries")}, {formatBytes(shown.bytes)}.
        {hasMore && ` Only ${entries!.length} are listed.`}
      </span>
      {committedTime !== undefined && <span>As of batch {formatBatchTime(committedTime)}</span>}
    </footer>
  );
}

export function StateTab({ streamId }: { streamId: number }): VNode {
  const asked = useReceipts<StoredStateView>(streamId, "state");
  const { data, parameters, ask } = asked;
  const { steps = [], step = "" } = data ?? {};
  return (
    <>
      {steps.length > 1 && (
        <Choice
          label="Step"
          options={steps.map(({ name }) => [name, name] as const)}
          value={parameters.step ?? step}
          onChange={(next) => ask({ step: next })}
        />
      )}
      <Card
        title={step ? `State of ${parameters.step ?? step}` : "State"}
        aside={data?.entries && <Search label="Key" onSearch={(key) => ask({ key })} />}
      >
        <Answer asked={asked}>
          {(view) => (
            <>
              <Entries view={view} isSearch={Boolean(parameters.key)} />
              <Summary view={view} />
            </>
          )}
        </Answer>
      </Card>
    </>
  );
}
