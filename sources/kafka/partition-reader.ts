// The worker side of the Kafka source: reads one offset range.
import { MillraceError, type BadRecord, type ReaderTask } from "../../src/connectors/index.js";
import { threadCluster } from "./client/cluster.js";
import type { ClientConfig } from "./client/options.js";
import { RecordDecoder, type Formats, type OffsetRange } from "./records.js";
import { OffsetRangeReader } from "./offset-range-reader.js";
import type { KafkaRecord } from "./types.js";

export interface ReaderSettings extends Formats {
  readonly clientConfig: ClientConfig;
  readonly failOnDataLoss: boolean;
  readonly onBadRecord: "skip" | "fail";
}

function throwBadRecord({ origin, reason }: BadRecord): never {
  throw new MillraceError(`Bad record at ${origin}: ${reason.replace(", and is given here in base64", "")}.`);
}

export async function* readOffsetRange(
  readerSettings: ReaderSettings & { readonly offsetRange: OffsetRange },
  task: ReaderTask,
): AsyncGenerator<KafkaRecord<unknown, unknown>[]> {
  const { offsetRange } = readerSettings;
  const decoder = new RecordDecoder(
    offsetRange,
    readerSettings,
    readerSettings.onBadRecord === "skip" ? task.deadLetter : throwBadRecord,
  );
  const reader = new OffsetRangeReader(
    threadCluster(readerSettings.clientConfig),
    offsetRange,
    task,
    readerSettings.failOnDataLoss,
  );
  task.expectRecords(offsetRange.until - offsetRange.from);
  while (reader.offset < reader.until) {
    const { from, batches } = await reader.next();
    for (const batch of batches) if (batch.count > 0) yield decoder.decode(batch, from, reader.until);
  }
}
