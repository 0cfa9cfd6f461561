// Finds out, for a rewind, which offsets of old batches no longer hold the records that those batches read.
import {
  checkVersion,
  errorMessage,
  MillraceError,
  type Json,
  type SourceLocation,
} from "../../src/connectors/index.js";
import { Cluster, STARTUP_RETRY, type RetryOptions } from "./client/cluster.js";
import { brokerErrorName, KafkaUnavailableError } from "./client/errors.js";
import { isRecreated } from "./client/topic-metadata.js";
import { countEmptyOffsets, mayBeCompacted } from "./compaction.js";
import { clientConfigAt, type KafkaLocation } from "./location.js";
import { fetchTopicOffsets, type TopicOffsets } from "./offsets.js";
import { offsetRangesOf, RANGE_VERSION, type KafkaRange } from "./range.js";
import type { OffsetRange } from "./records.js";
import { epochEndOf, firstOffsetsPast } from "./truncation.js";

interface Found {
  /** The offsets that can still be read. */
  readonly remaining: OffsetRange[];
  readonly missing: string[];
}

function offsetsText({ topic, partition, from, until }: OffsetRange): string {
  return `Offsets ${from} to ${until - 1} of partition ${partition} of the Kafka topic ${topic}`;
}

/** Leaves out the offsets that were deleted, and those that other records have taken since. */
async function findInLog(cluster: Cluster, topicOffsets: TopicOffsets, wanted: OffsetRange): Promise<Found> {
  const { topicId, partition, epoch, timeBound } = wanted;
  if (isRecreated(topicOffsets, { id: topicId, epochs: [[partition, epoch]] })) {
    return { remaining: [], missing: [`${offsetsText(wanted)} are gone: the topic was deleted and made again.`] };
  }
  const epochEnd = await epochEndOf(cluster, topicOffsets, partition, epoch);
  const [firstNew] = await firstOffsetsPast(cluster, [topicOffsets], (_, each) =>
    each === partition ? timeBound : null,
  );
  const from = Math.min(Math.max(wanted.from, topicOffsets.starts[partition]), wanted.until);
  const until = Math.max(from, Math.min(wanted.until, epochEnd ?? topicOffsets.ends[partition], firstNew[partition]));
  const missing: string[] = [];
  if (from > wanted.from) missing.push(`${offsetsText({ ...wanted, until: from })} were removed, as by retention.`);
  if (until < wanted.until) {
    missing.push(`${offsetsText({ ...wanted, from: until })} were lost when the partition was cut back.`);
  }
  return { remaining: from < until ? [{ ...wanted, from, until }] : [], missing };
}

async function findInTopic(
  cluster: Cluster,
  wanted: readonly OffsetRange[],
  retryOptions: RetryOptions,
): Promise<Found> {
  const [{ topic }] = wanted;
  let isUnknown = false;
  const look = async (): Promise<{ found: Found[]; isCompacted: boolean }> => {
    isUnknown = false;
    const [topicOffsets] = await fetchTopicOffsets(cluster, [topic]).catch((error: unknown) => {
      isUnknown = brokerErrorName(error) === "UNKNOWN_TOPIC_OR_PARTITION";
      throw error;
    });
    const found = await Promise.all(wanted.map((offsetRange) => findInLog(cluster, topicOffsets, offsetRange)));
    return { found, isCompacted: await mayBeCompacted(cluster, topic) };
  };
  // A broker that has just started may not know a topic yet, so only the last answer counts.
  const answer = await cluster.retrying(`read the topic ${topic}`, retryOptions, look).catch((error: unknown) => {
    if (!isUnknown) throw error;
  });
  if (!answer) {
    return { remaining: [], missing: wanted.map((each) => `${offsetsText(each)} are gone: the topic was deleted.`) };
  }
  const { remaining, missing } = together(answer.found);
  for (const offsetRange of answer.isCompacted ? remaining : []) {
    const count = await countEmptyOffsets(cluster, offsetRange, retryOptions);
    if (count === 0) continue;
    missing.push(
      `${offsetsText(offsetRange)} have lost ${count} of their records to compaction, ` +
        `before or after they were first read.`,
    );
  }
  return { remaining, missing };
}

function together(parts: readonly Found[]): Found {
  return { remaining: parts.flatMap(({ remaining }) => remaining), missing: parts.flatMap(({ missing }) => missing) };
}

export async function findAgain(
  cluster: Cluster,
  offsetRanges: readonly OffsetRange[],
  retryOptions: RetryOptions,
): Promise<Found> {
  const wanted = offsetRanges.filter(({ from, until }) => from < until);
  const topics = [...new Set(wanted.map(({ topic }) => topic))];
  const ofTopic = (name: string): OffsetRange[] => wanted.filter(({ topic }) => topic === name);
  return together(await Promise.all(topics.map((name) => findInTopic(cluster, ofTopic(name), retryOptions))));
}

/** Joins each partition's consecutive offsets, so that days of batches take a few requests and little memory. */
async function joined(ranges: AsyncIterable<Json>): Promise<OffsetRange[]> {
  const ended: OffsetRange[] = [];
  const open = new Map<string, OffsetRange>();
  for await (const range of ranges) {
    const { version, topics } = range as KafkaRange;
    checkVersion("The checkpoint of a Kafka source", version, RANGE_VERSION, 1);
    for (const next of offsetRangesOf(topics)) {
      const key = `${next.topic} ${next.topicId} ${next.partition}`;
      const last = open.get(key);
      // After a truncation the stream goes back, so offsets that do follow on were intact in the later epoch too.
      const followsOn = last?.until === next.from;
      if (last && !followsOn) ended.push(last);
      open.set(key, followsOn ? { ...next, from: last.from } : next);
    }
  }
  return [...ended, ...open.values()];
}

/** Names the offsets of these ranges whose records are gone. Throws if the brokers cannot be asked. */
export async function findMissingInput(location: SourceLocation, ranges: AsyncIterable<Json>): Promise<string[]> {
  const offsetRanges = (await joined(ranges)).filter(({ from, until }) => from < until);
  if (offsetRanges.length === 0) return [];
  const cluster = new Cluster(clientConfigAt(location as KafkaLocation, process.env));
  try {
    return (await findAgain(cluster, offsetRanges, STARTUP_RETRY)).missing;
  } catch (error) {
    const cure =
      error instanceof KafkaUnavailableError
        ? "If the brokers have moved, first run the job with their new addresses, which the checkpoint then keeps."
        : "This command takes its login from MILLRACE_KAFKA_USERNAME, MILLRACE_KAFKA_PASSWORD and MILLRACE_KAFKA_MECHANISM.";
    throw new MillraceError(`${errorMessage(error)} ${cure}`);
  } finally {
    await cluster.close();
  }
}
