import { sumOf } from "../../src/connectors/index.js";
import { NO_EPOCH } from "./client/protocol/consumer-apis.js";
import type { OffsetRange } from "./records.js";
import type { TimeBound } from "./truncation.js";

/**
 * A batch's offsets, as the checkpoint stores them. Every partition is listed, even one with no new records, so the
 * latest range is all that a restart needs.
 */
export type KafkaRange = { readonly version: 1 | 2; readonly topics: readonly TopicRange[] };

export type TopicRange = {
  readonly name: string;
  readonly id: string;
  /** `from` and `until` are indexed by partition. */
  readonly from: readonly number[];
  readonly until: readonly number[];
  /** `epochs` and `timeBounds` detect truncation (see truncation.ts). A version 1 range has neither. */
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

/** Returns the part of `backlog` that was already in `marked`, an earlier snapshot of the backlog. */
export function markedPartOf(backlog: readonly TopicRange[], marked: readonly TopicRange[]): TopicRange[] {
  return backlog.map((topic) => {
    const ends = marked.find(({ name, id }) => name === topic.name && id === topic.id)?.until ?? [];
    const until = topic.from.map((from, partition) =>
      Math.max(from, Math.min(ends[partition] ?? 0, topic.until[partition])),
    );
    return { ...topic, until };
  });
}

/**
 * Takes up to `maxOffsets` offsets from a backlog. Those in `marked` go first; otherwise a low-volume partition might
 * never get a share and reach its backlog mark.
 */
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

/** Takes up to `maxOffsets` offsets, divided among the partitions in proportion to their backlogs. */
function prorate(backlog: readonly TopicRange[], maxOffsets: number): TopicRange[] {
  const total = offsetCountOf(backlog);
  if (total <= maxOffsets) return [...backlog];
  // Round the running sum, not each share, so that the shares add up to exactly `maxOffsets`.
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
