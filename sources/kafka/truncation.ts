// Detects log truncation. After a power cut or an unclean leader election, a partition can lose its latest records and
// reuse their offsets. Two values are stored with an end offset to detect this:
// - The leader epoch in which it was seen. A later leader is asked where that epoch ends in its log (KIP-320).
// - A time bound: a timestamp above those of all records before the offset. A record found there later, at or past the
//   bound, must be new. This is needed because a broker (3.7, for one) that restarts with its controller keeps its
//   epoch.
import type { Cluster } from "./client/cluster.js";
import { isRetriable, UnsupportedVersionError } from "./client/errors.js";
import { leaderOf, type TopicMetadata } from "./client/topic-metadata.js";
import { listOffsets } from "./offsets.js";
import { NO_EPOCH, OFFSET_FOR_LEADER_EPOCH } from "./client/protocol/consumer-apis.js";
import { BrokerError } from "./client/protocol/errors.js";

/** Null if no bound is known, as when records have timestamps far in the future. */
export type TimeBound = number | null;

/**
 * The candidate time bounds, as leads over the local clock, to allow for producers whose clocks are fast. Each is
 * shorter than a broker's restart.
 */
const CLOCK_LEADS_MS = [1, 2000, 20_000];

/**
 * Returns the offset up to which a partition still holds what it held in `seenEpoch`. For the current epoch, or an
 * unknown one, that is the log end offset. Returns undefined if the broker cannot tell.
 */
export async function epochEndOf(
  cluster: Cluster,
  metadata: TopicMetadata,
  partition: number,
  seenEpoch: number,
): Promise<number | undefined> {
  const leader = leaderOf(metadata, partition);
  if (leader.epoch === NO_EPOCH) return undefined;
  // A cluster restored from a backup reuses epoch numbers, so all records of its current epoch count as new.
  const wasRestored = seenEpoch > leader.epoch;
  if (wasRestored && leader.epoch === 0) return 0;
  const leaderEpoch = wasRestored ? leader.epoch - 1 : seenEpoch === NO_EPOCH ? leader.epoch : seenEpoch;
  try {
    const { topics } = await cluster.send(leader, OFFSET_FOR_LEADER_EPOCH, {
      topics: [{ name: metadata.name, partitions: [{ partition, currentLeaderEpoch: leader.epoch, leaderEpoch }] }],
    });
    const { endOffset } = topics[0].partitions[0];
    return endOffset < 0 ? undefined : endOffset;
  } catch (error) {
    // Some Kafka-compatible services have no leaders that could truncate, and do not implement this API.
    if (error instanceof UnsupportedVersionError) return undefined;
    throw error;
  }
}

/** Returns, for each topic and partition, the first offset with a timestamp at or past its bound, or Infinity. */
export async function firstOffsetsPast(
  cluster: Cluster,
  topicMetadata: readonly TopicMetadata[],
  boundOf: (topicIndex: number, partition: number) => TimeBound,
): Promise<number[][]> {
  const offsets = await listOffsets(cluster, topicMetadata, boundOf);
  return offsets.map((ofTopic) => ofTopic.map((offset) => (offset < 0 ? Infinity : offset)));
}

/** Finds a time bound for the records before each partition's offset in `ends`. An undefined end gets null. */
export async function timeBoundsOf(
  cluster: Cluster,
  topicMetadata: readonly TopicMetadata[],
  ends: readonly (readonly (number | undefined)[])[],
): Promise<TimeBound[][]> {
  const bounds = ends.map((ofTopic) => ofTopic.map((): TimeBound => null));
  const lacksBound = (topic: number, partition: number): boolean =>
    ends[topic][partition] !== undefined && bounds[topic][partition] === null;
  try {
    for (const leadMs of CLOCK_LEADS_MS) {
      const timeMs = Date.now() + leadMs;
      const firsts = await firstOffsetsPast(cluster, topicMetadata, (...topicPartition) =>
        lacksBound(...topicPartition) ? timeMs : null,
      );
      for (const [topic, ofTopic] of firsts.entries()) {
        for (const [partition, first] of ofTopic.entries()) {
          if (lacksBound(topic, partition) && first >= ends[topic][partition]!) bounds[topic][partition] = timeMs;
        }
      }
    }
  } catch (error) {
    // A topic that does not support lookup by timestamp can still be read, without time bounds.
    if (!(error instanceof BrokerError) || isRetriable(error)) throw error;
  }
  return bounds;
}
