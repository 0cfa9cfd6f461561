// A topic's limits on records. One record that breaks them fails a whole Produce request, so each is checked first.
import { FIELD_OFFSETS } from "../../sources/kafka/client/batches.js";
import type { Cluster } from "../../sources/kafka/client/cluster.js";
import { contentBytesOf, encodeBatch } from "./encode-batch.js";
import type { ProducerRecord } from "./messages.js";
import { settingsOf } from "../../sources/kafka/client/topic-settings.js";
import type { KafkaCompression } from "./options.js";

export interface TopicLimits {
  /** The maximum size of a record batch, after compression. */
  readonly maxBytes: number;
  /** Whether `compression.type` is `uncompressed`. The broker then applies `maxBytes` to the decompressed batch too. */
  readonly storesUncompressed: boolean;
  readonly needsKeys: boolean;
  /** How far a record's timestamp may be from the broker's clock. */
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

/** Returns undefined if the user is not authorized for DescribeConfigs, or the brokers do not support it. */
export function limitsOf(cluster: Cluster, topic: string): Promise<TopicLimits | undefined> {
  return cluster.retrying(`write to the topic ${topic}`, {}, async () => {
    const settings = await settingsOf(cluster, topic, SETTINGS);
    return settings && limitsIn(settings);
  });
}

function limitsIn(settings: ReadonlyMap<string, string | null | undefined>): TopicLimits {
  const checksTimes = settings.get("message.timestamp.type") === "CreateTime";
  // Before Kafka 3.6, `difference.max.ms` covered both directions.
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

/** The size of a record batch that holds only this message. It is estimated if that is well under the limit. */
function batchBytesOf(limits: TopicLimits, message: ProducerRecord, compression: KafkaCompression): number {
  const estimate = FIELD_OFFSETS.records + contentBytesOf(message);
  if (estimate <= limits.maxBytes / 2) return estimate;
  const codecs = limits.storesUncompressed ? [compression, "none" as const] : [compression];
  return Math.max(...codecs.map((codec) => encodeBatch([message], codec, ANY_HEADER).length));
}

/** Returns why the topic would reject a message, or undefined if it would accept it. */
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
  // A timestamp of -1 means that the record has none.
  const aheadMs = timestamp === null || timestamp < 0 ? 0 : timestamp - Date.now();
  if (aheadMs <= limits.maxAheadMs && -aheadMs <= limits.maxBehindMs) return undefined;
  const setting = `message.timestamp.${aheadMs > 0 ? "after" : "before"}.max.ms`;
  return `Its time, ${timestamp}, is too far from now. Correct it, or raise the topic's ${setting}.`;
}
