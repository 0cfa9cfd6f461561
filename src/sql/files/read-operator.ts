// The operator that reads one partition's splits of a table's files, on a worker.
import type { WorkerReadSettings } from "../../formats/definition.js";
import { readSplit, type ReadReport, type Split } from "../../formats/index.js";
import { operator, type OperatorRun } from "../../task/operator.js";
import { reportTo } from "../../task/operators/read.js";
import { Rejects } from "../../task/rejects.js";
import type { Schema } from "../schema.js";
import { loadWorkerHooks, type WorkerHooks } from "./format-hooks.js";
import { fileColumnsOf, type TableFile } from "./listing.js";

export interface ReadTableData {
  /** Each range in these splits is a TableFile. */
  readonly splits: readonly Split[];
  readonly formatName: string;
  readonly settings: WorkerReadSettings;
  /** With a schema, a row is an array of values in carrier form. Without one, it is an object as the file has it. */
  readonly schema: Schema | undefined;
  readonly withFile: boolean;
}

/** The values of `fileColumnsOf` are appended to each row. */
export const readTable = operator(
  import.meta.url,
  async function readTable(run: OperatorRun<undefined, ReadTableData>) {
    const hooks = await loadWorkerHooks(run.data.formatName);
    const rejects = new Rejects(run);
    const report = reportTo(run.task, rejects);
    let count = 0;
    for (const split of run.data.splits) {
      const file = split.range as TableFile;
      const columns = fileColumnsOf(file, run.data.withFile);
      const members = Object.fromEntries(columns.map(({ name, valueOf }) => [name, valueOf(file)]));
      const values = Object.values(members);
      for await (const rows of rowsOf(split, hooks, run, report)) {
        for (const row of values.length > 0 ? rows : []) {
          if (Array.isArray(row)) row.push(...values);
          else Object.assign(row, members);
        }
        count += rows.length;
        run.output.addAll(rows);
      }
    }
    rejects.report(count);
  },
);

async function* rowsOf(
  split: Split,
  hooks: WorkerHooks,
  { data: { settings, schema }, task: { optimize } }: OperatorRun<undefined, ReadTableData>,
  report: ReadReport,
): AsyncGenerator<object[]> {
  const warn = (message: string): void => report.warn(message);
  const { format, rowOf } = await hooks.rowReader(settings, schema, split.range as TableFile, warn);
  let toSkip = settings.skipRecords ?? 0;
  for await (const records of readSplit(split, { ...format, optimize }, report)) {
    toSkip -= records.splice(0, toSkip).length;
    yield rowOf ? (records as never[]).map(rowOf) : (records as object[]);
  }
}
