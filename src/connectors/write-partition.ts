// The worker's side of `writePartitions` and `shuffle`.
import type { BadRecord } from "../formats/index.js";
import { withRecordKept } from "../formats/kept-record.js";
import { MillraceError } from "../support/errors.js";
import { show } from "../support/show.js";
import { MIB } from "../support/units.js";
import { operator, type OperatorRun } from "../task/operator.js";
import { Rejects } from "../task/rejects.js";
import { marksByText } from "../task/tracing/match-text.js";
import { connectorTaskOf, type ConnectorTask } from "./connector-task.js";

/** The running task, as a sink's function sees it. */
export interface WriterTask<Settings> extends ConnectorTask {
  readonly settings: Settings;
  /** The output and its place in the job, such as `saveTo at job.mjs:12`. Use it as a dead letter's `origin`. */
  readonly step: string;
}

/** Writes one partition on a worker. `chunks` holds its records, in order, as arrays. */
export type PartitionWriter<T, Settings, Result> = (
  chunks: Iterable<readonly T[]>,
  task: WriterTask<Settings>,
) => Result | Promise<Result>;

/** Called once in each task. The function that it returns gets each record, and passes it on with `send`, or does not. */
export type Router<T, Settings, Routed> = (
  send: (record: Routed, partition: number) => void,
  task: WriterTask<Settings>,
) => ((record: T) => void) | Promise<(record: T) => void>;

const MAX_BUFFERED_BYTES = 16 * MIB;

type WriteRun = OperatorRun<PartitionWriter<unknown, unknown, unknown>, { readonly settings: unknown }>;

export const writePartition = operator(import.meta.url, async function writePartition(run: WriteRun) {
  const { args: writer, data, task } = run;
  // An input pushes its records synchronously, and a writer awaits its destination, so they are buffered in between.
  const buffer = task.temporaryWriter(1, MAX_BUFFERED_BYTES);
  const { input, trail } = task.tracer.noting(run.inputs[0]);
  await input.forEach((record) => buffer.add(record));
  const [block] = buffer.finish();
  const rejects = new Rejects(run);
  const letters: BadRecord[] = [];
  const writerTask = {
    ...connectorTaskOf(run, { add: (bad) => void letters.push(withRecordKept(bad)) }),
    settings: data.settings,
    step: run.label,
  };
  const chunks = { [Symbol.iterator]: () => task.read(block)[Symbol.iterator]() };
  run.output.add(await writer(chunks, writerTask));
  const marks = marksByText(letters, chunks, trail());
  for (const [index, letter] of letters.entries()) rejects.addAt(letter, marks[index]);
  const written = Math.max(0, block.count - rejects.count);
  task.counts.recordsWritten += written;
  rejects.report(written);
});

type RouteRun = OperatorRun<
  Router<unknown, unknown, unknown>,
  { readonly numPartitions: number; readonly settings: unknown }
>;

export const routePartition = operator(import.meta.url, async function routePartition(run: RouteRun) {
  const { numPartitions, settings } = run.data;
  const writer = run.task.outputWriter(numPartitions);
  const rejects = new Rejects(run);
  let count = 0;
  function send(record: unknown, partition: number): void {
    if (!(Number.isInteger(partition) && partition >= 0 && partition < numPartitions)) {
      throw new MillraceError(
        `The router given to shuffle chose the partition ${show(partition)}. Choose one from 0 to ${numPartitions - 1}.`,
      );
    }
    count++;
    writer.add(record, partition);
  }
  await run.inputs[0].forEach(await run.args(send, { ...connectorTaskOf(run, rejects), settings, step: run.label }));
  run.task.shuffleBlocks = writer.finish();
  rejects.report(count);
});
