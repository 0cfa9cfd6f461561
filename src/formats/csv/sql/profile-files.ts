// The first pass over CSV files that have no schema: it learns their headers and types, and keeps no rows.
import { type TableProfile, TableProfiler } from "../../../sql/text-inference/tables.js";
import { operator, type OperatorRun } from "../../../task/operator.js";
import { readSplit } from "../../read.js";
import { csvTableOf } from "../reader.js";
import type { Split } from "../../splits.js";
import type { CsvFormat } from "../options.js";
import { perTable } from "../table.js";

export interface ProfileData {
  readonly splits: readonly Split[];
  readonly format: CsvFormat;
  /** With `false`, only the headers are learned. */
  readonly inferSchema: boolean;
}

/** Outputs a `TableProfile` for each header. Bad records are left for the second pass to count. */
export const profileFiles = operator(
  import.meta.url,
  async function profileFiles({ data, task, output }: OperatorRun<undefined, ProfileData>) {
    const profiler = new TableProfiler(data.format.notation);
    const refine = perTable((table) => {
      profiler.begin(table);
      return (row: unknown[]) => (profiler.add(data.inferSchema ? row : row.map(() => null)), row);
    });
    const format: CsvFormat = { ...data.format, refine };
    const report = { bytesRead() {}, badRecord() {}, warn: (message: string) => void task.warnings.add(message) };
    for (const split of data.splits) {
      let count = 0;
      for await (const rows of readSplit(split, format, report)) {
        count += rows.length;
        task.progress.advance(rows.length);
      }
      // The only line of a file is its header, or else a row that would be lost in silence.
      if (count === 0 && split.from === 0) profiler.begin(await csvTableOf(split.range, format));
    }
    output.addAll(profiler.tables satisfies TableProfile[]);
  },
);
