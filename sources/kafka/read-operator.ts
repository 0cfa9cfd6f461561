// What a worker does to read its share of a topic.
import type { BadRecord } from "../../src/formats/index.js";
import { MillraceError } from "../../src/support/errors.js";
import { operator, type OperatorRun } from "../../src/task/operator.js";
import { Rejects } from "../../src/task/rejects.js";
import { threadCluster } from "./client/cluster.js";
import type { Access } from "./client/options.js";
import { RecordDecoder, type Formats, type Slice } from "./records.js";
import { SliceReader } from "./slice-reader.js";

export interface KafkaReading extends Formats {
  readonly access: Access;
  readonly failOnDataLoss: boolean;
  readonly onBadRecord: "skip" | "fail";
}

type Run = OperatorRun<undefined, KafkaReading & { readonly slice: Slice }>;

function refuse({ origin, reason }: BadRecord): never {
  throw new MillraceError(`Bad record at ${origin}: ${reason.replace(", and is given here in base64", "")}.`);
}

export const readSlice = operator(import.meta.url, async function readSlice(run: Run) {
  const { data, task, output } = run;
  const { slice } = data;
  const rejects = new Rejects(run);
  const decoder = new RecordDecoder(slice, data, data.onBadRecord === "skip" ? (bad) => rejects.add(bad) : refuse);
  const reader = new SliceReader(threadCluster(data.access), slice, task, data.failOnDataLoss);
  let count = 0;
  while (reader.offset < reader.until) {
    const { from, batches } = await reader.next();
    for (const batch of batches) {
      const records = batch.count > 0 ? decoder.decode(batch, from, reader.until) : [];
      count += records.length;
      task.counts.recordsRead += records.length;
      output.addAll(records);
      task.progress.advance(records.length, slice.until - slice.from);
    }
  }
  rejects.report(count);
});
