// The worker's side of a Scan.
import { MillraceError } from "../support/errors.js";
import { show } from "../support/show.js";
import { operator, type OperatorRun } from "../task/operator.js";
import { declareReader } from "../task/operators/read.js";
import { Rejects } from "../task/rejects.js";
import { connectorTaskOf, type ConnectorTask } from "./connector-task.js";
import { chunkValidator, type ScanValidation } from "./validate-scan.js";

/** The running task, as a partition reader sees it. */
export interface ReaderTask extends ConnectorTask {
  /** Adds to the task's input size, for the console and the metrics. */
  countBytes(bytes: number): void;
  /** Says about how many records the partition holds, so that the progress bar can move. */
  expectRecords(count: number): void;
}

/** Reads one partition on a worker. It yields arrays of records, such as a page of results at a time. */
export type PartitionReader<Partition, T> = (
  partition: Partition,
  task: ReaderTask,
) => Iterable<readonly T[]> | AsyncIterable<readonly T[]>;

type Reader = PartitionReader<unknown, unknown>;
type Run = OperatorRun<Reader | (ScanValidation & { readonly reader: Reader }), { readonly partition: unknown }>;

function checkIterable(chunks: unknown): void {
  if (Symbol.iterator in Object(chunks) || Symbol.asyncIterator in Object(chunks)) return;
  // The error below is the one to report, so a promise that rejects later must not end the worker.
  if (chunks instanceof Promise) chunks.catch(() => undefined);
  throw new MillraceError(
    `The reader given to scan returned ${show(chunks)}. Make it a generator that yields arrays of records: ` +
      `async function* (partition) { yield records; }.`,
  );
}

/** @internal */
export const readPartition = operator(import.meta.url, async function readPartition(run: Run) {
  const { args, data, task, output } = run;
  const rejects = new Rejects(run);
  const [reader, validate] = typeof args === "function" ? [args] : [args.reader, chunkValidator(args, run, rejects)];
  let [count, expected] = [0, Infinity];
  const chunks = reader(data.partition, {
    ...connectorTaskOf(run, rejects),
    countBytes: (bytes) => task.countInput(bytes),
    expectRecords: (records) => void (expected = records),
  });
  checkIterable(chunks);
  for await (const records of chunks) {
    if (!Array.isArray(records)) {
      throw new MillraceError(
        `The reader given to scan yielded ${show(records)}, and not an array of records. For one, yield [record].`,
      );
    }
    task.throwIfCancelled();
    const passed = validate ? await validate(records) : records;
    count += passed.length;
    task.counts.recordsRead += passed.length;
    output.addAll(passed);
    task.progress.advance(records.length, expected);
  }
  rejects.report(count);
});

declareReader(readPartition.id);
