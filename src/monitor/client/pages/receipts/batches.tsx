import type { VNode } from "preact";
import type { BatchReceiptsView, BatchReceiptView } from "../../../views/receipts.js";
import { formatBatchTime } from "../../clock.js";
import { Badge, type Tone } from "../../parts/badge.js";
import { Card, Empty } from "../../parts/card.js";
import { Choice } from "../../parts/choice.js";
import { Table, type TableColumn } from "../../parts/table.js";
import { countColumn, Lines } from "./cells.js";
import { Answer, useReceipts } from "./query.js";

const STATUSES: Record<BatchReceiptView["status"], [string, Tone]> = {
  committed: ["Committed", "good"],
  redone: ["Redone", "good"],
  "to redo": ["To redo", "warn"],
  planned: ["Planned", "busy"],
  failed: ["Failed", "bad"],
};
const FILTERS = [
  ["records", "With records"],
  ["all", "All"],
] as const;

const COLUMNS: TableColumn<BatchReceiptView>[] = [
  {
    title: "Batch",
    cell: ({ time, status }) => (
      <>
        <div title={String(time)}>{formatBatchTime(time)}</div>
        <Badge tone={STATUSES[status][1]}>{STATUSES[status][0]}</Badge>
      </>
    ),
  },
  {
    title: "Input",
    kind: "text",
    cell: ({ inputs, error }) => (
      <>
        <Lines list={inputs} show={String} />
        {error && <div class="message">{error}</div>}
      </>
    ),
  },
  countColumn("Records", ({ records }) => records),
  countColumn("Bad", ({ badRecords }) => badRecords),
  countColumn("Written", ({ recordsWritten }) => recordsWritten, true),
  {
    title: "Output",
    isMinor: true,
    cell: ({ outputs }) => (
      <div class="name">
        <Lines list={outputs} show={String} />
      </div>
    ),
  },
];

export function BatchesTab({ streamId }: { streamId: number }): VNode {
  const asked = useReceipts<BatchReceiptsView>(streamId, "batches");
  const { parameters, ask } = asked;
  const filter = parameters.show ?? "records";
  return (
    <Card
      title="Batches"
      aside={
        <Choice
          label="Batches to list"
          options={FILTERS}
          value={filter}
          onChange={(show) => ask({ show, until: "" })}
        />
      }
    >
      <Answer asked={asked}>
        {({ batches, hasMore }) => (
          <>
            {batches.length > 0 ? (
              <Table label="Batches" columns={COLUMNS} rows={batches} keyOf={({ time }) => time} />
            ) : (
              <Empty title={filter === "all" ? "No batches yet" : "No batch has had records"} />
            )}
            {(hasMore || parameters.until) && (
              <footer>
                <button type="button" class="text-button" onClick={() => ask({ until: "" })}>
                  Latest
                </button>
                {hasMore && (
                  <button
                    type="button"
                    class="text-button"
                    onClick={() => ask({ until: `${batches.at(-1)!.time - 1}` })}
                  >
                    Older
                  </button>
                )}
              </footer>
            )}
          </>
        )}
      </Answer>
    </Card>
  );
}
