// Updates the backlog (the offsets not yet assigned to a batch) from the brokers' current offsets.
import type { Cluster } from "./client/cluster.js";
import { expiredOffsets, recreatedTopic, truncatedOffsets } from "./data-loss.js";
import { RetriableError } from "./client/errors.js";
import { isUpToDate, isRecreated, type SeenTopic } from "./client/topic-metadata.js";
import { fetchTopicOffsets, type TopicOffsets } from "./offsets.js";
import { NO_EPOCH } from "./client/protocol/consumer-apis.js";
import { epochEndOf, firstOffsetsPast, timeBoundsOf, type TimeBound } from "./truncation.js";
import { epochOf, type TopicRange } from "./range.js";

export interface ExtendedBacklog {
  readonly topics: readonly TopicRange[];
  /** A message for each data loss found: expired offsets, a truncation or a recreated topic. */
  readonly losses: readonly string[];
  /** Pass this as `connectionsBefore` to the next call, which uses it to detect a possible broker restart. */
  readonly connectionsOpened: number;
}

const seenIn = (range: TopicRange): SeenTopic => ({
  id: range.id,
  epochs: range.from.map((_, partition) => [partition, epochOf(range, partition)]),
});

/** Adds new offsets and new partitions to the backlog. After a data loss, it resumes at the records that remain. */
export async function extendBacklog(
  cluster: Cluster,
  backlog: readonly TopicRange[],
  connectionsBefore: number,
): Promise<ExtendedBacklog> {
  const seen = new Map(backlog.map((topic) => [topic.name, seenIn(topic)]));
  const allTopicOffsets = await fetchTopicOffsets(cluster, [...seen.keys()], (metadata) =>
    isUpToDate(metadata, seen.get(metadata.name)!),
  );
  const { connectionsOpened } = cluster;
  const mayHaveRestarted = connectionsOpened !== connectionsBefore;
  const firstNew = await firstOffsetsPast(cluster, allTopicOffsets, (topic, partition) =>
    mayHaveRestarted ? (backlog[topic].timeBounds?.[partition] ?? null) : null,
  );
  const losses: string[] = [];
  const topics: TopicRange[] = [];
  for (const [index, topicOffsets] of allTopicOffsets.entries()) {
    topics.push(await extendTopic(cluster, topicOffsets, backlog[index], firstNew[index], losses));
  }

  // A time bound stays valid while its partition's end offset is unchanged.
  const keptBound = (topic: number, partition: number): TimeBound | undefined =>
    losses.length === 0 && topics[topic].until[partition] === backlog[topic].until[partition]
      ? backlog[topic].timeBounds?.[partition]
      : undefined;
  const newEnds = topics.map(({ until }, topic) =>
    until.map((end, partition) => (keptBound(topic, partition) === undefined ? end : undefined)),
  );
  const found = await timeBoundsOf(cluster, allTopicOffsets, newEnds);
  const bounded = topics.map((range, topic) => ({
    ...range,
    timeBounds: found[topic].map((bound, partition) => keptBound(topic, partition) ?? bound),
  }));
  return { topics: bounded, losses, connectionsOpened };
}

/**
 * Extends one topic's backlog, and appends any data loss to `losses`. For each partition, `firstNew` is the first
 * offset whose record is at or past the stored time bound, or Infinity.
 */
async function extendTopic(
  cluster: Cluster,
  topicOffsets: TopicOffsets,
  known: TopicRange,
  firstNew: readonly number[],
  losses: string[],
): Promise<TopicRange> {
  const { name, id, starts, ends, epochs } = topicOffsets;
  if (isRecreated(topicOffsets, seenIn(known))) {
    losses.push(recreatedTopic(name));
    return { name, id, from: starts, until: ends, epochs };
  }
  if (starts.length < known.from.length) {
    throw new RetriableError(`${name} has ${starts.length} partitions, and had ${known.from.length}`);
  }
  const from: number[] = [];
  for (const [partition, start] of starts.entries()) {
    const knownEnd = known.until[partition] ?? 0;
    const intactEnd = Math.min(firstNew[partition], await intactEndByEpoch(cluster, topicOffsets, known, partition));
    if (intactEnd < knownEnd) losses.push(truncatedOffsets(name, partition, intactEnd, knownEnd));
    const offset = Math.min(known.from[partition] ?? 0, intactEnd);
    if (offset < start) losses.push(expiredOffsets(name, partition, offset, start));
    from.push(Math.max(offset, start));
  }
  // A truncation that removes a commit marker reopens its transaction, so the last stable offset can be below `from`.
  return { name, id, from, until: ends.map((end, partition) => Math.max(end, from[partition])), epochs };
}

/**
 * Returns the offset up to which the partition's known records are intact. The leader is queried only if the leader
 * epoch has changed or the end offset has gone down.
 */
async function intactEndByEpoch(
  cluster: Cluster,
  topicOffsets: TopicOffsets,
  known: TopicRange,
  partition: number,
): Promise<number> {
  const [epoch, until = 0, end] = [epochOf(known, partition), known.until[partition], topicOffsets.ends[partition]];
  const hasNewLeader = epoch !== NO_EPOCH && epoch !== topicOffsets.epochs[partition];
  if (until === 0 || (until <= end && !hasNewLeader)) return until;
  return (await epochEndOf(cluster, topicOffsets, partition, epoch)) ?? end;
}
