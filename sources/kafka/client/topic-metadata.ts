import { RetriableError } from "./errors.js";
import type { BrokerAddress } from "./options.js";
import { NO_TOPIC_ID } from "./protocol/cluster-apis.js";
import { NO_EPOCH } from "./protocol/consumer-apis.js";

export interface Leader extends BrokerAddress {
  /** It grows whenever the partition's leader changes. */
  readonly epoch: number;
}

export interface TopicMetadata {
  readonly name: string;
  /** A topic that is made again under the same name has another, on brokers that have topic ids. */
  readonly id: string;
  /** By partition. One that has none just now is absent. */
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

/** Whether a layout lacks a partition or an epoch that has been seen. */
function isStale({ leaders }: TopicMetadata, { epochs }: SeenTopic): boolean {
  return epochs.some(([partition, seen]) => {
    const epoch = leaders[partition]?.epoch ?? NO_EPOCH;
    return partition >= leaders.length || (epoch !== NO_EPOCH && epoch < seen);
  });
}

/** Without ids, a topic that was made again is known only by having fewer partitions or earlier epochs. */
export function isRecreated(metadata: TopicMetadata, seen: SeenTopic): boolean {
  return metadata.id === NO_TOPIC_ID || seen.id === NO_TOPIC_ID ? isStale(metadata, seen) : metadata.id !== seen.id;
}

/** Whether a layout is of the topic that was seen, and no older. */
export const isUpToDate = (metadata: TopicMetadata, seen: SeenTopic): boolean =>
  !isRecreated(metadata, seen) && !isStale(metadata, seen);
