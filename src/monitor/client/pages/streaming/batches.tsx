import type { VNode } from "preact";
import { formatDuration } from "../../../../support/format-duration.js";
import { formatCount } from "../../../views/format.js";
import type { BatchSummary, StreamView } from "../../../views/streams.js";
import { formatBatchTime } from "../../clock.js";
import { batchLink } from "../../links.js";
import { StatusBadge } from "../../parts/badge.js";
import { Card, Empty } from "../../parts/card.js";
import { Choice } from "../../parts/choice.js";
import { Meter, orDash } from "../../parts/figures.js";
import { Table, type TableColumn } from "../../parts/table.js";

const FILTERS = [
  ["all", "All"],
  ["records", "With records"],
  ["slow", "Slow"],
] as const;
export type BatchFilter = (typeof FILTERS)[number][0];

const WHEN_EMPTY: Record<BatchFilter, [title: string, text: string]> = {
  all: ["No batches yet", "The first starts at the next tick of the interval."],
  records: ["No batch has had records", "The sources have given nothing so far."],
  slow: ["No slow batches", "Every batch has finished within the interval."],
};

function columnsFor(intervalMs: number): TableColumn<BatchSummary>[] {
  return [
    { title: "Batch", cell: ({ batchTime }) => formatBatchTime(batchTime, intervalMs) },
    { title: "Status", isMinor: true, cell: ({ status }) => <StatusBadge status={status} /> },
    { title: "Records", kind: "number", cell: ({ records }) => orDash(records, formatCount) },
    {
      title: "Written",
      kind: "number",
      isMinor: true,
      cell: ({ recordsWritten }) => orDash(recordsWritten, formatCount),
    },
    {
      title: "Delay",
      kind: "number",
      isMinor: true,
      cell: ({ schedulingDelayMs }) => formatDuration(schedulingDelayMs),
    },
    {
      title: "Processing",
      kind: "number",
      cell: ({ processingMs, status }) => (
        <Meter
          share={processingMs / intervalMs}
          tone={status === "failed" ? "bad" : processingMs > intervalMs ? "warn" : "busy"}
        >
          {formatDuration(processingMs)}
        </Meter>
      ),
    },
  ];
}

interface Props {
  readonly stream: StreamView;
  readonly filter: BatchFilter;
  readonly onFilter: (filter: BatchFilter) => void;
}

export function Batches({ stream: { id, batches, batchIntervalMs }, filter, onFilter }: Props): VNode {
  const [title, text] = WHEN_EMPTY[filter];
  return (
    <Card
      title="Recent batches"
      aside={<Choice label="Batches to list" options={FILTERS} value={filter} onChange={onFilter} />}
    >
      {batches.length === 0 ? (
        <Empty title={title}>{text}</Empty>
      ) : (
        <Table
          label="Recent batches"
          columns={columnsFor(batchIntervalMs)}
          rows={batches}
          firstRows={10}
          keyOf={({ batchTime }) => batchTime}
          linkOf={({ batchTime }) => batchLink(id, batchTime)}
        />
      )}
    </Card>
  );
}
