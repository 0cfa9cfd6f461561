import { RetriableError } from "./errors.js";
import type { BrokerAddress } from "./options.js";
import { NO_TOPIC_ID } from "./protocol/cluster-apis.js";
import { NO_EPOCH } from "./protocol/consumer-apis.js";

export interface Leader extends BrokerAddress {
  /** The leader epoch, which increases whenever the partition's leader changes. */
  readonly epoch: number;
}

export interface TopicMetadata {
  readonly name: string;
  /** The topic id, which changes if the topic is recreated. It is NO_TOPIC_ID on brokers without topic ids. */
  readonly id: string;
  /** Indexed by partition. The entry is undefined while a partition has no leader. */
  readonly leaders: readonly (Leader | undefined)[];
}

/** A topic as it was seen earlier: its id, and the leader epochs of some of its partitions. */
export interface SeenTopic {
  readonly id: string;
  readonly epochs: readonly (readonly [partition: number, epoch: number])[];
}

export function leaderOf({ name, leaders }: TopicMetadata, partition: number): Leader {
  const leader = leaders[partition];
  if (leader) return leader;
  throw new RetriableError(`partition ${partition} of ${name} has no leader`);
}

/** Whether the metadata lacks a partition that was seen earlier, or has an older leader epoch for one. */
function isStale({ leaders }: TopicMetadata, { epochs }: SeenTopic): boolean {
  return epochs.some(([partition, seen]) => {
    const epoch = leaders[partition]?.epoch ?? NO_EPOCH;
    return partition >= leaders.length || (epoch !== NO_EPOCH && epoch < seen);
  });
}

/** Without topic ids, a recreated topic can be detected only by its fewer partitions or lower leader epochs. */
export function isRecreated(metadata: TopicMetadata, seen: SeenTopic): boolean {
  return metadata.id === NO_TOPIC_ID || seen.id === NO_TOPIC_ID ? isStale(metadata, seen) : metadata.id !== seen.id;
}

/** Whether the metadata describes the same topic as `seen`, and is at least as recent. */
export const isUpToDate = (metadata: TopicMetadata, seen: SeenTopic): boolean =>
  !isRecreated(metadata, seen) && !isStale(metadata, seen);
