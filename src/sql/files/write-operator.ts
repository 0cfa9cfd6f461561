// The operator that writes one partition of a table's rows to part files, on a worker.
import type { TableWriteSettings } from "../../formats/definition.js";
import { openPart, type PartWriter } from "../../formats/index.js";
import { indexes } from "../../support/arrays.js";
import { operator, type OperatorRun } from "../../task/operator.js";
import { type ReadRowsData, rowChunksOf } from "../exchange/read-rows.js";
import type { Schema } from "../schema.js";
import { loadWorkerHooks } from "./format-hooks.js";
import { partitionColumnName } from "./partition-names.js";
import type { WrittenFile } from "./write-job.js";

export interface WriteTableData {
  /** In carrier form, and sorted by partition directory. */
  readonly rows: ReadRowsData;
  readonly schema: Schema;
  readonly keyCount: number;
  readonly formatName: string;
  readonly settings: TableWriteSettings;
  readonly stagingPath: string;
  readonly isEmpty: boolean;
}

export const writeTable = operator(
  import.meta.url,
  async function writeTable(run: OperatorRun<undefined, WriteTableData>) {
    const { rows, schema, keyCount, formatName, settings, stagingPath, isEmpty } = run.data;
    const { output, recordOf, header = [] } = (await loadWorkerHooks(formatName)).rowWriter(settings, schema);
    const keys = indexes(keyCount).map(partitionColumnName);
    let open: { part: PartWriter; values: (string | null)[] } | undefined;

    function finish(): void {
      if (open) run.output.add({ from: open.part.finish(), values: open.values } satisfies WrittenFile);
      open = undefined;
    }

    async function begin(values: (string | null)[]): Promise<void> {
      finish();
      open = { part: await openPart(stagingPath, run.partition, run.task.task.id, output), values };
      for (const record of header) open.part.add(record);
    }

    try {
      if (isEmpty) await begin(keys.map(() => null));
      for await (const chunk of rowChunksOf(rows)) {
        for (const row of chunk) {
          if (!open || keys.some((key, at) => row[key] !== open!.values[at])) {
            await begin(keys.map((key) => row[key] as string | null));
          }
          open!.part.add(recordOf(row));
        }
      }
      finish();
    } catch (error) {
      open?.part.abort();
      throw error;
    }
  },
);
