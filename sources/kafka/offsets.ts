import { MillraceError, show } from "../../src/connectors/index.js";
import type { Cluster } from "./client/cluster.js";
import { RetriableError } from "./client/errors.js";
import { leaderOf, type Leader, type TopicMetadata } from "./client/topic-metadata.js";
import { formatBrokerAddress } from "./client/options.js";
import { LIST_OFFSETS, OFFSET_COMMIT } from "./client/protocol/consumer-apis.js";
import type { KafkaOffsets } from "./types.js";

/** A topic's readable offsets: for each partition, from the log start offset up to the last stable offset. */
export interface TopicOffsets extends TopicMetadata {
  readonly starts: readonly number[];
  readonly ends: readonly number[];
  /** Each partition's leader epoch when these offsets were listed. */
  readonly epochs: readonly number[];
}

const [LATEST, EARLIEST] = [-1, -2];

const isTime = (value: unknown): value is Date => Object.prototype.toString.call(value) === "[object Date]";

export function checkOffsets(what: string, given: KafkaOffsets, topics: readonly string[]): KafkaOffsets {
  const isOffset = (value: unknown): boolean => Number.isSafeInteger(value) && (value as number) >= 0;
  const isOfTopic = ([topic, offsets]: [string, unknown]): boolean =>
    topics.includes(topic) && typeof offsets === "object" && Object.values(offsets ?? [null]).every(isOffset);
  if (given === "earliest" || given === "latest") return given;
  if (isTime(given) ? given.getTime() >= 0 : Object(given) === given && Object.entries(given).every(isOfTopic)) {
    return given;
  }
  throw new MillraceError(
    `${what} must be "earliest", "latest", a Date, or offsets such as { "${topics[0]}": { 0: 42 } }, but is ${show(given)}.`,
  );
}

/**
 * Returns, for each topic and partition, the first offset at or after the timestamp that `timeOf` returns. The result
 * is -1 if there is no such offset, or if `timeOf` returns null to skip the partition.
 */
export async function listOffsets(
  cluster: Cluster,
  topicMetadata: readonly TopicMetadata[],
  timeOf: (topicIndex: number, partition: number) => number | null,
): Promise<number[][]> {
  type Wanted = { partition: number; currentLeaderEpoch: number; timestamp: number };
  const byBroker = new Map<string, { leader: Leader; topics: Map<string, Wanted[]> }>();
  for (const [index, metadata] of topicMetadata.entries()) {
    for (const partition of metadata.leaders.keys()) {
      const timestamp = timeOf(index, partition);
      if (timestamp === null) continue;
      const leader = leaderOf(metadata, partition);
      const brokerRequest = byBroker.get(formatBrokerAddress(leader)) ?? {
        leader,
        topics: new Map<string, Wanted[]>(),
      };
      const wanted = brokerRequest.topics.get(metadata.name) ?? [];
      wanted.push({ partition, currentLeaderEpoch: leader.epoch, timestamp });
      brokerRequest.topics.set(metadata.name, wanted);
      byBroker.set(formatBrokerAddress(leader), brokerRequest);
    }
  }
  const found = new Map(topicMetadata.map(({ name, leaders }) => [name, leaders.map(() => -1)]));
  const requests = [...byBroker.values()].map(async ({ leader, topics }) => {
    const request = { topics: [...topics].map(([name, partitions]) => ({ name, partitions })) };
    for (const { name, partitions } of (await cluster.send(leader, LIST_OFFSETS, request)).topics) {
      for (const { partition, offset } of partitions) found.get(name)![partition] = offset;
    }
  });
  await Promise.all(requests);
  return [...found.values()];
}

/** `isExpected` is passed to `Cluster.fetchMetadata`. */
export async function fetchTopicOffsets(
  cluster: Cluster,
  topics: readonly string[],
  isExpected?: (metadata: TopicMetadata) => boolean,
): Promise<TopicOffsets[]> {
  const topicMetadata = await cluster.fetchMetadata(topics, isExpected);
  // List the starts first, so that retention between the two requests cannot put a start past its end.
  const starts = await listOffsets(cluster, topicMetadata, () => EARLIEST);
  const ends = await listOffsets(cluster, topicMetadata, () => LATEST);
  if ([starts, ends].flat(2).includes(-1))
    throw new RetriableError("a broker gave no offset for one of its partitions");
  return topicMetadata.map((metadata, index) => ({
    ...metadata,
    starts: starts[index],
    ends: ends[index],
    epochs: metadata.leaders.map((leader) => leader!.epoch),
  }));
}

/** Resolves `wanted` to an offset for each partition. One that it omits gets its start or end, as `otherwise` says. */
export async function resolveOffsets(
  cluster: Cluster,
  topicOffsets: TopicOffsets,
  wanted: KafkaOffsets,
  otherwise: "starts" | "ends",
): Promise<number[]> {
  const { name, starts, ends } = topicOffsets;
  if (wanted === "earliest" || wanted === "latest") return [...(wanted === "earliest" ? starts : ends)];
  if (isTime(wanted)) {
    const [offsets] = await listOffsets(cluster, [topicOffsets], () => wanted.getTime());
    return ends.map((end, partition) => (offsets[partition] < 0 ? end : Math.min(offsets[partition], end)));
  }
  const named: Readonly<Record<number, number>> = Object.hasOwn(wanted, name) ? wanted[name] : {};
  for (const [partition, offset] of Object.entries(named)) {
    const end: number | undefined = ends[Number(partition)];
    if (offset <= end) continue;
    const fact =
      end === undefined ? `has no partition ${partition}` : `ends at offset ${end} in partition ${partition}`;
    throw new MillraceError(`The topic ${name} ${fact}, so it has no offset ${offset} there. Correct the offsets.`);
  }
  return topicOffsets[otherwise].map((fallback, partition) => named[partition] ?? fallback);
}

/** Commits offsets for a consumer group without joining it, which Kafka allows only if the group has no members. */
export async function commitOffsets(
  cluster: Cluster,
  groupId: string,
  topics: readonly { readonly name: string; readonly offsets: readonly number[] }[],
): Promise<void> {
  const commits = topics.map(({ name, offsets }) => ({
    name,
    partitions: offsets.map((offset, partition) => ({ partition, offset, metadata: "" })),
  }));
  await cluster.send(await cluster.coordinatorOf("GROUP", groupId), OFFSET_COMMIT, { groupId, topics: commits });
}
