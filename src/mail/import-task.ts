// One task of an import.
import { FileError, jsonOutput, openPart, type OutputFormat, type PartWriter, type Split } from "../formats/index.js";
import { ExternalSorter } from "../task/external-sorter.js";
import { operator, type OperatorRun } from "../task/operator.js";
import { bytesOf } from "../task/operators/read.js";
import { badResult, type ReadResult } from "./result.js";
import { openReader } from "./operators.js";
import type { MailSettings } from "./options.js";
import type { MailRecord } from "./record.js";
import { SET_ASIDE_FOLDER } from "./listing.js";

export const PERIODS = ["year", "month", "day"] as const;
export type Period = (typeof PERIODS)[number];

export const SAMPLE_SIZE = 5;

export interface BadRecordSummary {
  readonly origin: string;
  readonly reason: string;
}

export interface PartitionSummary {
  /** The names of the files to commit. */
  readonly names: string[];
  written: number;
  setAside: number;
  /** The first few bad records. */
  readonly sample: BadRecordSummary[];
}

interface ImportData {
  readonly splits: readonly Split[];
  readonly settings: MailSettings;
  readonly stagingPath: string;
  readonly format: OutputFormat;
  readonly partitionBy: Period | undefined;
}

type Run = OperatorRun<undefined, ImportData>;
type OpenPart = (folder: string, format?: OutputFormat) => Promise<PartWriter>;

export const importPartition = operator(import.meta.url, async function importPartition(run: Run) {
  const { stagingPath, format, partitionBy } = run.data;
  const summary: PartitionSummary = { names: [], written: 0, setAside: 0, sample: [] };
  const unfinished = new Set<PartWriter>();

  async function open(folder: string, partFormat = format): Promise<PartWriter> {
    const part = await openPart(stagingPath, run.partition, run.task.task.id, partFormat, { folder });
    unfinished.add(part);
    return part;
  }

  function finish(part: PartWriter): void {
    summary.names.push(part.finish());
    unfinished.delete(part);
  }

  try {
    const records = goodRecords(run, summary, open);
    if (partitionBy) {
      await writeByPeriod(run, records, partitionBy, open, finish);
    } else {
      const part = await open("");
      for await (const record of records) part.add(record);
    }
    unfinished.forEach(finish);
    run.output.add(summary);
  } finally {
    for (const part of unfinished) part.abort();
  }
});

/** Yields the good records, writes the bad ones to the set-aside folder, and counts both. */
async function* goodRecords(run: Run, summary: PartitionSummary, open: OpenPart): AsyncGenerator<MailRecord> {
  let setAside: PartWriter | undefined;
  for await (const result of readAll(run)) {
    run.task.throwIfCancelled();
    if ("records" in result) {
      summary.written += result.records.length;
      run.task.progress.advance(result.records.length);
      yield* result.records as MailRecord[];
    } else {
      setAside ??= await open(SET_ASIDE_FOLDER, jsonOutput(run.label));
      setAside.add(result.bad);
      if (summary.setAside++ < SAMPLE_SIZE)
        summary.sample.push({ origin: result.bad.origin, reason: result.bad.reason });
    }
  }
}

async function* readAll({ task, data }: Run): AsyncGenerator<ReadResult> {
  const reader = await openReader(task, data.settings);
  for (const split of task.progress.across(data.splits, bytesOf)) {
    try {
      yield* reader.read(split);
    } catch (error) {
      if (!(error instanceof FileError)) throw error;
      yield badResult(error.failure.path, error.failure.reason);
    }
  }
}

/** Sorts first, as Spark does, so that one file is open at a time however many days the mail covers. */
async function writeByPeriod(
  { task }: Run,
  records: AsyncIterable<MailRecord>,
  period: Period,
  open: OpenPart,
  finish: (part: PartWriter) => void,
): Promise<void> {
  const sorter = new ExternalSorter(task, { compare: undefined, ascending: true });
  for await (const record of records) sorter.add(folderOf(record, period), record);
  // Opening a file is asynchronous and the sorter's callback is not, so the sorted records are buffered in a block.
  const sorted = task.temporaryWriter(1);
  sorter.finish((folder, record) => sorted.addPair(folder, record));

  let current: { folder: string; part: PartWriter } | undefined;
  for (const pairs of task.read(sorted.finish()[0])) {
    for (const [folder, record] of pairs as [string, MailRecord][]) {
      if (current?.folder !== folder) {
        if (current) finish(current.part);
        current = { folder, part: await open(folder) };
      }
      current.part.add(record);
    }
  }
}

/** Such as `year=2001/month=5`, in UTC. */
function folderOf({ dateUtcEpoch }: MailRecord, period: Period): string {
  const date = new Date(Number(dateUtcEpoch));
  const values = [date.getUTCFullYear(), date.getUTCMonth() + 1, date.getUTCDate()];
  return PERIODS.slice(0, PERIODS.indexOf(period) + 1)
    .map((name, index) => `${name}=${Number.isNaN(values[index]) ? "__HIVE_DEFAULT_PARTITION__" : values[index]}`)
    .join("/");
}
