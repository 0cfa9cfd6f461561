import { sumOf } from "../../src/connectors/index.js";
import { NO_EPOCH } from "./client/protocol/consumer-apis.js";
import type { OffsetRange } from "./records.js";
import type { TimeBound } from "./truncation.js";

/**
 * A batch's offsets, as the checkpoint stores them. It has every partition, even those that gave nothing, so the latest
 * range is all that a restart needs.
 */
export type KafkaRange = { readonly version: 1 | 2; readonly topics: readonly TopicRange[] };

export type TopicRange = {
  readonly name: string;
  readonly id: string;
  /** By partition. */
  readonly from: readonly number[];
  readonly until: readonly number[];
  /** These two tell whether a partition still holds the same records at those offsets. Version 1 has neither. */
  readonly epochs?: readonly number[];
  readonly timeBounds?: readonly TimeBound[];
};

export const RANGE_VERSION = 2;

export const epochOf = ({ epochs }: TopicRange, partition: number): number => epochs?.[partition] ?? NO_EPOCH;

export function offsetRangesOf(topics: readonly TopicRange[]): OffsetRange[] {
  return topics.flatMap((range) =>
    range.from.map((from, partition) => ({
      topic: range.name,
      topicId: range.id,
      partition,
      epoch: epochOf(range, partition),
      timeBound: range.timeBounds?.[partition] ?? null,
      from,
      until: range.until[partition],
    })),
  );
}

export const offsetCountOf = (topics: readonly TopicRange[]): number =>
  sumOf(offsetRangesOf(topics), ({ from, until }) => until - from);

/** What is left of `marked`, which is an earlier state of the backlog. */
export function markedPartOf(backlog: readonly TopicRange[], marked: readonly TopicRange[]): TopicRange[] {
  return backlog.map((topic) => {
    const ends = marked.find(({ name, id }) => name === topic.name && id === topic.id)?.until ?? [];
    const until = topic.from.map((from, partition) =>
      Math.max(from, Math.min(ends[partition] ?? 0, topic.until[partition])),
    );
    return { ...topic, until };
  });
}

/** The first `most` offsets of a backlog. The marked ones go first, or a quiet partition might never get past its mark. */
export function takeOffsets(
  backlog: readonly TopicRange[],
  maxOffsets: number,
  marked: readonly TopicRange[] = [],
): TopicRange[] {
  const first = prorate(markedPartOf(backlog, marked), maxOffsets);
  const rest = backlog.map((topic, index) => ({ ...topic, from: first[index].until }));
  return prorate(rest, maxOffsets - offsetCountOf(first)).map((topic, index) => ({
    ...topic,
    from: backlog[index].from,
  }));
}

/** The first `most` offsets, of which each partition has its share. */
function prorate(backlog: readonly TopicRange[], maxOffsets: number): TopicRange[] {
  const total = offsetCountOf(backlog);
  if (total <= maxOffsets) return [...backlog];
  // Rounding the running sum keeps the whole exact.
  const shareOf = (offsets: number): number => Math.ceil((offsets / total) * maxOffsets);
  let before = 0;
  return backlog.map((topic) => ({
    ...topic,
    until: topic.from.map((from, partition) => {
      const waiting = topic.until[partition] - from;
      const share = shareOf(before + waiting) - shareOf(before);
      before += waiting;
      return from + Math.min(share, waiting);
    }),
  }));
}
