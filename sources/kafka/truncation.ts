// A partition can lose its latest records, in a power cut or an unclean leader election, and then give their offsets to
// new ones. Two things are kept with an offset to notice that:
// - The leader epoch in which it was seen. A later leader is asked where that epoch ends in its log (KIP-320).
// - A time bound, which all the records before it were seen to be older than. A record there that is not must be new.
//   It is needed because a broker such as 3.7 that restarts together with its controller keeps its epoch.
import type { Cluster } from "./client/cluster.js";
import { isRetriable, UnsupportedVersionError } from "./client/errors.js";
import { leaderOf, type TopicMetadata } from "./client/topic-metadata.js";
import { listOffsets } from "./offsets.js";
import { NO_EPOCH, OFFSET_FOR_LEADER_EPOCH } from "./client/protocol/consumer-apis.js";
import { BrokerError } from "./client/protocol/errors.js";

/** It is null where the records' times allow none. */
export type TimeBound = number | null;

/** How far ahead of our clock a bound is tried, for producers whose clocks are fast. A restart takes longer. */
const CLOCK_LEADS_MS = [1, 2000, 20_000];

/**
 * The offset up to which a partition still holds what it held in `seenEpoch`. For the current epoch, or an unknown one,
 * that is the end of its log. It gives nothing if the broker cannot tell.
 */
export async function epochEndOf(
  cluster: Cluster,
  metadata: TopicMetadata,
  partition: number,
  seenEpoch: number,
): Promise<number | undefined> {
  const leader = leaderOf(metadata, partition);
  if (leader.epoch === NO_EPOCH) return undefined;
  // Brokers that were restored from a backup count the epochs again, so what the current one holds is new.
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
    // Some services that speak Kafka's protocol have no leaders that could truncate, and leave this request out.
    if (error instanceof UnsupportedVersionError) return undefined;
    throw error;
  }
}

/** For each topic and partition, the first offset whose record is not older than its bound, or Infinity. */
export async function firstOffsetsPast(
  cluster: Cluster,
  topicMetadata: readonly TopicMetadata[],
  boundOf: (topicIndex: number, partition: number) => TimeBound,
): Promise<number[][]> {
  const offsets = await listOffsets(cluster, topicMetadata, boundOf);
  return offsets.map((ofTopic) => ofTopic.map((offset) => (offset < 0 ? Infinity : offset)));
}

/** For each topic and partition, a bound for the records before its end. One with no end is not asked about. */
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
    // A topic that cannot be searched by time can still be read.
    if (!(error instanceof BrokerError) || isRetriable(error)) throw error;
  }
  return bounds;
}
