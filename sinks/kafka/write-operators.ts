// What workers do to write a batch. A producer numbers its records for each partition, so one task must write each.
import { deadLetterText } from "../../src/formats/index.js";
import { errorMessage } from "../../src/support/errors.js";
import { MIB } from "../../src/support/units.js";
import { mix } from "../../src/task/keys/equality.js";
import { operator, type OperatorRun } from "../../src/task/operator.js";
import { Rejects } from "../../src/task/rejects.js";
import { loadLibrary } from "../../sources/kafka/client/library.js";
import { outgoingOf, type Outgoing } from "./messages.js";
import { PartitionWriter, type ProduceData } from "./partition-writer.js";
import { refusalOf, type TopicLimits } from "./topic-limits.js";
import type { KafkaCompression } from "../../sources/kafka/types.js";

export interface PlacingData {
  readonly partitionCount: number;
  readonly compression: KafkaCompression;
  readonly limits: TopicLimits;
}

const MAX_BUFFERED_BYTES = 16 * MIB;

/** Puts a key where Kafka's own producer would. Records with none are dealt out in turn. */
export const writeByKafkaKey = operator(
  import.meta.url,
  async function writeByKafkaKey(run: OperatorRun<undefined, PlacingData>) {
    const { murmur2 } = await loadLibrary();
    const { partitionCount } = run.data;
    const writer = run.task.outputWriter(partitionCount);
    let turn = mix(run.partition) >>> 1;
    const rejects = new Rejects(run);
    let count = 0;
    await run.inputs[0].forEach((record) => {
      const message = checkedMessage(record, run.data);
      if (typeof message === "string") {
        return rejects.add({ origin: run.label, reason: message, text: deadLetterText(record) });
      }
      count++;
      const [key] = message;
      writer.add(message, (key === null ? turn++ : murmur2(Buffer.from(key)) & 0x7fffffff) % partitionCount);
    });
    run.task.shuffleBlocks = writer.finish();
    rejects.report(count);
  },
);

/** Gives a record's message, or as a string the reason why the topic cannot take it. */
function checkedMessage(record: unknown, { limits, compression }: PlacingData): Outgoing | string {
  try {
    const message = outgoingOf(record);
    return refusalOf(limits, message, compression) ?? message;
  } catch (error) {
    return errorMessage(error);
  }
}

export const produce = operator(import.meta.url, async function produce(run: OperatorRun<undefined, ProduceData>) {
  const { task, data, partition } = run;
  await loadLibrary();
  // Sending waits, and an input does not.
  const buffer = task.temporaryWriter(1, MAX_BUFFERED_BYTES);
  await run.inputs[0].forEach((message) => buffer.add(message));
  const writer = new PartitionWriter(data, partition, task.cancellation.signal, (message) =>
    task.warnings.add(message),
  );
  for (const messages of task.read(buffer.finish()[0])) await writer.write(messages as Outgoing[]);
  await writer.flush();
  task.counts.recordsWritten += writer.sent;
});
