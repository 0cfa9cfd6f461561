import type { ComponentChildren, VNode } from "preact";
import type { StorageView, StoredData, StoredList } from "../../views/app.js";
import { formatBytes, formatCount } from "../../views/format.js";
import { useLive } from "../live.js";
import { Absent, Card, Empty, Heading } from "../parts/card.js";
import { Facts, Meter, orDash, StepLabel } from "../parts/figures.js";
import { Table, type TableColumn } from "../parts/table.js";

const NAME: TableColumn<StoredData> = {
  title: "Made by",
  kind: "text",
  cell: ({ name }) => <StepLabel label={name} />,
};
const LEVEL: TableColumn<StoredData> = {
  title: "Level",
  isMinor: true,
  cell: (data) => <code>{data.storageLevel}</code>,
};
const SIZES: TableColumn<StoredData>[] = [
  {
    title: "Partitions",
    kind: "number",
    isMinor: true,
    cell: ({ heldPartitions: held, partitionCount: all }) => (
      <Meter share={held / all}>{`${formatCount(held)}/${formatCount(all)}`}</Meter>
    ),
  },
  { title: "Memory", kind: "number", cell: ({ memoryBytes }) => orDash(memoryBytes, formatBytes) },
  { title: "Disk", kind: "number", cell: ({ diskBytes }) => orDash(diskBytes, formatBytes) },
];

interface ListProps {
  readonly title: string;
  readonly list: StoredList;
  readonly columns: readonly TableColumn<StoredData>[];
  /** Shown when the list is empty. */
  readonly children: ComponentChildren;
}

function List({ title, list: { count, largest }, columns, children }: ListProps): VNode {
  const note = count > largest.length && (
    <span class="muted">
      The largest {largest.length} of {formatCount(count)}
    </span>
  );
  return (
    <Card title={title} aside={note}>
      {count === 0 ? (
        children
      ) : (
        <Table label={title} columns={columns} rows={largest} firstRows={10} keyOf={({ stageId }) => stageId} />
      )}
    </Card>
  );
}

export function StoragePage(): VNode {
  const { data, isMissing } = useLive<StorageView>("/storage");
  if (!data) return <Absent what="Storage" isMissing={isMissing} />;
  const { cached, shuffles, cacheCapacityBytes } = data;
  return (
    <>
      <Heading title="Storage" />
      <Facts
        facts={[
          {
            label: "Cache in memory",
            value: formatBytes(cached.memoryBytes),
            note: `of ${formatBytes(cacheCapacityBytes)}`,
          },
          { label: "Cache on disk", value: formatBytes(cached.diskBytes) },
          { label: "Shuffles in memory", value: formatBytes(shuffles.memoryBytes) },
          { label: "Shuffles on disk", value: formatBytes(shuffles.diskBytes) },
        ]}
      />
      <List title="Persisted RDDs" list={cached} columns={[NAME, LEVEL, ...SIZES]}>
        <Empty title="Nothing is cached">
          An RDD appears here after <code>cache</code> or <code>persist</code>, once a job has computed it.
        </Empty>
      </List>
      <List title="Shuffle output" list={shuffles} columns={[NAME, ...SIZES]}>
        <Empty title="No shuffle is held">One is kept while its RDD can still be used, or until its batch ends.</Empty>
      </List>
    </>
  );
}
