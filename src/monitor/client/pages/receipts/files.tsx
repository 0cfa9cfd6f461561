import type { VNode } from "preact";
import type { FilesView, FileView } from "../../../views/receipts.js";
import { formatBatchTime } from "../../clock.js";
import { Badge, type Tone } from "../../parts/badge.js";
import { Card, Empty } from "../../parts/card.js";
import { Choice } from "../../parts/choice.js";
import { Table, type TableColumn } from "../../parts/table.js";
import { countColumn, Lines } from "./cells.js";
import { Answer, Search, useReceipts } from "./query.js";

const STATUSES: Record<FileView["status"], [string, Tone]> = {
  waiting: ["Waiting", "busy"],
  read: ["Read", "good"],
  "set aside": ["Set aside", "warn"],
};
const FILTERS = [["", "All"] as const, ...Object.entries(STATUSES).map(([status, [text]]) => [status, text] as const)];

function columnsFor(files: readonly FileView[]): TableColumn<FileView>[] {
  const hasSources = files.some(({ source }) => source !== files[0].source);
  return [
    {
      title: "File",
      kind: "text",
      cell: ({ name, source, reason }) => (
        <>
          <div>{name}</div>
          {hasSources && <div class="muted">{source}</div>}
          {reason && <div class="muted">{reason}</div>}
        </>
      ),
    },
    { title: "Status", cell: ({ status }) => <Badge tone={STATUSES[status][1]}>{STATUSES[status][0]}</Badge> },
    countColumn("Records", ({ records }) => records),
    countColumn("Bad", ({ badRecords }) => badRecords),
    { title: "Batches", isMinor: true, cell: ({ batches }) => <Lines list={batches} show={formatBatchTime} /> },
  ];
}

export function FilesTab({ streamId }: { streamId: number }): VNode {
  const asked = useReceipts<FilesView>(streamId, "files");
  const { parameters, ask } = asked;
  const controls = (
    <div class="filters">
      <Choice
        label="Files to list"
        options={FILTERS}
        value={parameters.status ?? ""}
        onChange={(status) => ask({ status })}
      />
      <Search label="File name" onSearch={(search) => ask({ search })} />
    </div>
  );
  return (
    <Card title="Files" aside={controls}>
      <Answer asked={asked}>
        {({ files, hasMore }) => (
          <>
            {files.length > 0 ? (
              <Table label="Files" columns={columnsFor(files)} rows={files} keyOf={(file) => files.indexOf(file)} />
            ) : (
              <Empty title={parameters.search || parameters.status ? "No such file" : "No files"}>
                There is none in the receipts, or in the watched directories.
              </Empty>
            )}
            {hasMore && <footer class="muted">Only {files.length} are listed. Search for any other.</footer>}
          </>
        )}
      </Answer>
    </Card>
  );
}
