// The worker side of the Kafka sink. Sequence numbers are per partition, so records are first shuffled by Kafka
// partition, and one task then writes each partition.
import { deadLetterText, errorMessage, type WriterTask } from "../../src/connectors/index.js";
import { loadLibrary } from "../../sources/kafka/client/library.js";
import { toProducerRecord, type ProducerRecord } from "./messages.js";
import type { KafkaCompression } from "./options.js";
import { PartitionProducer, type ProduceSettings } from "./partition-producer.js";
import { rejectionReasonOf, type TopicLimits } from "./topic-limits.js";

export interface RoutingSettings {
  readonly partitionCount: number;
  readonly compression: KafkaCompression;
  readonly limits: TopicLimits;
}

/** Sends a key to the partition that Kafka's own producer would choose. Records with no key go round-robin. */
export async function routeByKey(
  send: (message: ProducerRecord, partition: number) => void,
  task: WriterTask<RoutingSettings>,
): Promise<(record: unknown) => void> {
  const { murmur2 } = await loadLibrary();
  const { settings } = task;
  // Each task starts at a different partition, so that small batches do not all go to partition 0.
  let next = murmur2(Buffer.from(String(task.partition))) & 0x7fffffff;
  return (record) => {
    const message = checkedMessage(record, settings);
    if (typeof message === "string") {
      return task.deadLetter({ origin: task.step, reason: message, text: deadLetterText(record), record });
    }
    const [key] = message;
    send(message, (key === null ? next++ : murmur2(Buffer.from(key)) & 0x7fffffff) % settings.partitionCount);
  };
}

/** Returns the record as a ProducerRecord, or a string that says why it cannot be written. */
function checkedMessage(record: unknown, { limits, compression }: RoutingSettings): ProducerRecord | string {
  try {
    const message = toProducerRecord(record);
    return rejectionReasonOf(limits, message, compression) ?? message;
  } catch (error) {
    return errorMessage(error);
  }
}

export async function produce(
  chunks: Iterable<readonly ProducerRecord[]>,
  task: WriterTask<ProduceSettings>,
): Promise<void> {
  await loadLibrary();
  const producer = new PartitionProducer(task.settings, task.partition, task.signal, task.warn);
  for (const messages of chunks) await producer.write(messages);
  await producer.flush();
}
