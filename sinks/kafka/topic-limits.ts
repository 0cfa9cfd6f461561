// What a topic refuses. A broker fails a whole request for one such record, so each is checked before it is sent.
import { FIELD_OFFSETS } from "../../sources/kafka/client/batches.js";
import type { Cluster } from "../../sources/kafka/client/cluster.js";
import { contentBytesOf, encodeBatch } from "./encode-batch.js";
import { brokerErrorName, UnsupportedVersionError } from "../../sources/kafka/client/errors.js";
import type { ProducerRecord } from "./messages.js";
import { DESCRIBE_CONFIGS } from "../../sources/kafka/client/protocol/cluster-apis.js";
import type { KafkaCompression } from "./options.js";

export interface TopicLimits {
  /** Of a batch of records, after compression. */
  readonly maxBytes: number;
  /** The broker decompresses each batch, and checks its size again. */
  readonly storesUncompressed: boolean;
  readonly needsKeys: boolean;
  /** How far a record's time may be from the broker's clock. */
  readonly maxBehindMs: number;
  readonly maxAheadMs: number;
}

export const NO_LIMITS: TopicLimits = {
  maxBytes: Infinity,
  storesUncompressed: false,
  needsKeys: false,
  maxBehindMs: Infinity,
  maxAheadMs: Infinity,
};

const SETTINGS = [
  "max.message.bytes",
  "compression.type",
  "cleanup.policy",
  "message.timestamp.type",
  "message.timestamp.before.max.ms",
  "message.timestamp.after.max.ms",
  "message.timestamp.difference.max.ms",
] as const;
const ANY_HEADER = { producerId: 0n, producerEpoch: 0, sequence: 0, nowMs: 0 };

/** Gives nothing if this user may not describe the topic's settings, or the brokers cannot. */
export function limitsOf(cluster: Cluster, topic: string): Promise<TopicLimits | undefined> {
  return cluster.retrying(`write to the topic ${topic}`, {}, async () => {
    try {
      const { results } = await cluster.sendToAnyBroker(DESCRIBE_CONFIGS, { resources: [{ topic, keys: SETTINGS }] });
      return limitsIn(new Map(results[0].configs.map(({ name, value }) => [name, value])));
    } catch (error) {
      if (error instanceof UnsupportedVersionError || brokerErrorName(error)?.endsWith("AUTHORIZATION_FAILED"))
        return undefined;
      throw error;
    }
  });
}

function limitsIn(settings: ReadonlyMap<string, string | null | undefined>): TopicLimits {
  const checksTimes = settings.get("message.timestamp.type") === "CreateTime";
  // Before Kafka 3.6, one setting was for both directions.
  const gapMs = (direction: string): number =>
    Number(
      settings.get(`message.timestamp.${direction}.max.ms`) ??
        settings.get("message.timestamp.difference.max.ms") ??
        Infinity,
    );
  return {
    maxBytes: Number(settings.get("max.message.bytes") ?? Infinity),
    storesUncompressed: settings.get("compression.type") === "uncompressed",
    needsKeys: settings.get("cleanup.policy")?.includes("compact") === true,
    maxBehindMs: checksTimes ? gapMs("before") : Infinity,
    maxAheadMs: checksTimes ? gapMs("after") : Infinity,
  };
}

/** The size of a batch of one message. It is an estimate while that is well under the limit. */
function batchBytesOf(limits: TopicLimits, message: ProducerRecord, compression: KafkaCompression): number {
  const estimate = FIELD_OFFSETS.records + contentBytesOf(message);
  if (estimate <= limits.maxBytes / 2) return estimate;
  const codecs = limits.storesUncompressed ? [compression, "none" as const] : [compression];
  return Math.max(...codecs.map((codec) => encodeBatch([message], codec, ANY_HEADER).length));
}

/** Why the topic would refuse a message, if it would. */
export function rejectionReasonOf(
  limits: TopicLimits,
  message: ProducerRecord,
  compression: KafkaCompression,
): string | undefined {
  const [key, , timestamp] = message;
  const bytes = batchBytesOf(limits, message, compression);
  if (key === null && limits.needsKeys) return "It has no key, which a compacted topic needs. Give it one.";
  if (bytes > limits.maxBytes) {
    return `It takes ${bytes} bytes, and the topic takes ${limits.maxBytes}. Raise the topic's max.message.bytes.`;
  }
  // A time of -1 stands for none.
  const aheadMs = timestamp === null || timestamp < 0 ? 0 : timestamp - Date.now();
  if (aheadMs <= limits.maxAheadMs && -aheadMs <= limits.maxBehindMs) return undefined;
  const setting = `message.timestamp.${aheadMs > 0 ? "after" : "before"}.max.ms`;
  return `Its time, ${timestamp}, is too far from now. Correct it, or raise the topic's ${setting}.`;
}
