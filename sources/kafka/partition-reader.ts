// What a worker does to read its share of a topic.
import { MillraceError, type BadRecord, type ReaderTask } from "../../src/connectors/index.js";
import { threadCluster } from "./client/cluster.js";
import type { Access } from "./client/options.js";
import { RecordDecoder, type Formats, type Slice } from "./records.js";
import { SliceReader } from "./slice-reader.js";
import type { KafkaRecord } from "./types.js";

export interface KafkaReading extends Formats {
  readonly access: Access;
  readonly failOnDataLoss: boolean;
  readonly onBadRecord: "skip" | "fail";
}

function refuse({ origin, reason }: BadRecord): never {
  throw new MillraceError(`Bad record at ${origin}: ${reason.replace(", and is given here in base64", "")}.`);
}

export async function* readSlice(
  reading: KafkaReading & { readonly slice: Slice },
  task: ReaderTask,
): AsyncGenerator<KafkaRecord<unknown, unknown>[]> {
  const { slice } = reading;
  const decoder = new RecordDecoder(slice, reading, reading.onBadRecord === "skip" ? task.deadLetter : refuse);
  const reader = new SliceReader(threadCluster(reading.access), slice, task, reading.failOnDataLoss);
  task.expectRecords(slice.until - slice.from);
  while (reader.offset < reader.until) {
    const { from, batches } = await reader.next();
    for (const batch of batches) if (batch.count > 0) yield decoder.decode(batch, from, reader.until);
  }
}
