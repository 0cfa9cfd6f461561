import { checkChoice, scan, splitEvenly, sumOf, type Scan } from "../../src/connectors/index.js";
import { STARTUP_RETRY, Cluster } from "./client/cluster.js";
import { checkOffsets, fetchTopicOffsets, resolveOffsets } from "./offsets.js";
import { clientConfigOf, checkTopic, CONNECTION_OPTIONS, listOf } from "./client/options.js";
import { readOffsetRange, type ReaderSettings } from "./partition-reader.js";
import { type OffsetRange, originOfRecord } from "./records.js";
import { timeBoundsOf } from "./truncation.js";
import type { KafkaFormat, KafkaOffsets, KafkaReadOptions, KafkaRecord } from "./types.js";

export const READ_OPTIONS = [
  ...CONNECTION_OPTIONS,
  ...(["topics", "startingOffsets", "failOnDataLoss", "keyFormat", "valueFormat", "onBadRecord"] as const),
];

export interface KafkaReadSettings {
  readonly topics: readonly string[];
  readonly startingOffsets: KafkaOffsets;
  readonly readerSettings: ReaderSettings;
}

/** Fewer offsets are not worth a task of their own. */
const MIN_OFFSETS_PER_TASK = 20_000;
const FORMATS = ["text", "bytes"] as const;

export function readSettingsFrom(
  options: KafkaReadOptions<KafkaFormat, KafkaFormat>,
  onBadRecord: ReaderSettings["onBadRecord"],
): KafkaReadSettings {
  const clientConfig = clientConfigOf(options);
  const topics = listOf("topics", options.topics).map(checkTopic);
  const readerSettings: ReaderSettings = {
    clientConfig,
    failOnDataLoss: checkChoice("failOnDataLoss", options.failOnDataLoss ?? true, [true, false]),
    keyFormat: checkChoice("keyFormat", options.keyFormat ?? "text", FORMATS),
    valueFormat: checkChoice("valueFormat", options.valueFormat ?? "text", FORMATS),
    onBadRecord: checkChoice("onBadRecord", options.onBadRecord ?? onBadRecord, ["skip", "fail"]),
  };
  const startingOffsets = checkOffsets("startingOffsets", options.startingOffsets ?? "earliest", topics);
  return { topics, startingOffsets, readerSettings };
}

const lengthOf = ({ from, until }: OffsetRange): number => until - from;

/** Plans a task for each non-empty offset range. A range larger than one worker's share is divided among several. */
export function scanOffsetRanges(
  offsetRanges: readonly OffsetRange[],
  readerSettings: ReaderSettings,
  parallelism: number,
): Scan<KafkaRecord<unknown, unknown>> {
  const offsetsPerTask = Math.max(MIN_OFFSETS_PER_TASK, sumOf(offsetRanges, lengthOf) / parallelism);
  const taskRanges = offsetRanges
    .filter((offsetRange) => lengthOf(offsetRange) > 0)
    .flatMap((offsetRange) => {
      const count = Math.max(1, Math.round(lengthOf(offsetRange) / offsetsPerTask));
      return splitEvenly(offsetRange.from, offsetRange.until, count).map(([from, until]) => ({
        ...offsetRange,
        from,
        until,
      }));
    });
  return scan(
    taskRanges.map((offsetRange) => ({ ...readerSettings, offsetRange })),
    readOffsetRange,
    { originOf: originOfRecord, validatedField: "value", onBadRecord: readerSettings.onBadRecord },
  );
}

/** Resolves the starting offsets and `endingOffsets` to an offset range for each partition. */
export async function boundedOffsetRanges(
  settings: KafkaReadSettings,
  endingOffsets: KafkaOffsets,
): Promise<OffsetRange[]> {
  const { topics, startingOffsets, readerSettings } = settings;
  checkOffsets("endingOffsets", endingOffsets, topics);
  const cluster = new Cluster(readerSettings.clientConfig);
  const find = async (): Promise<OffsetRange[]> => {
    const offsetRanges: OffsetRange[] = [];
    for (const topicOffsets of await fetchTopicOffsets(cluster, topics)) {
      const starts = await resolveOffsets(cluster, topicOffsets, startingOffsets, "starts");
      const ends = await resolveOffsets(cluster, topicOffsets, endingOffsets, "ends");
      const [timeBounds] = await timeBoundsOf(cluster, [topicOffsets], [ends]);
      const ofTopic = { topic: topicOffsets.name, topicId: topicOffsets.id };
      for (const [partition, from] of starts.entries()) {
        const [epoch, until] = [topicOffsets.epochs[partition], Math.max(from, ends[partition])];
        offsetRanges.push({ ...ofTopic, partition, epoch, timeBound: timeBounds[partition], from, until });
      }
    }
    return offsetRanges;
  };
  return cluster.retrying(`read ${topics.join(", ")}`, STARTUP_RETRY, find).finally(() => cluster.close());
}
