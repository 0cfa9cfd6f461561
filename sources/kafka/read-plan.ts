import { checkChoice, scan, splitEvenly, sumOf, type Scan } from "../../src/connectors/index.js";
import { AT_START, Cluster } from "./client/cluster.js";
import { checkOffsets, extentsOf, resolveOffsets } from "./offsets.js";
import { accessFrom, checkTopic, CONNECTION_OPTIONS, listOf } from "./client/options.js";
import { readSlice, type KafkaReading } from "./partition-reader.js";
import type { Slice } from "./records.js";
import { timeBoundsOf } from "./truncation.js";
import type { KafkaFormat, KafkaOffsets, KafkaReadOptions, KafkaRecord } from "./types.js";

export const READ_OPTIONS = [
  ...CONNECTION_OPTIONS,
  ...(["topics", "startingOffsets", "failOnDataLoss", "keyFormat", "valueFormat", "onBadRecord"] as const),
];

export interface ReadSettings {
  readonly topics: readonly string[];
  readonly startingOffsets: KafkaOffsets;
  readonly reading: KafkaReading;
}

/** Fewer offsets are not worth a task of their own. */
const MIN_PIECE = 20_000;
const FORMATS = ["text", "bytes"] as const;

export function readSettingsFrom(
  options: KafkaReadOptions<KafkaFormat, KafkaFormat>,
  onBadRecord: KafkaReading["onBadRecord"],
): ReadSettings {
  const access = accessFrom(options);
  const topics = listOf("topics", options.topics).map(checkTopic);
  const reading: KafkaReading = {
    access,
    failOnDataLoss: checkChoice("failOnDataLoss", options.failOnDataLoss ?? true, [true, false]),
    keyFormat: checkChoice("keyFormat", options.keyFormat ?? "text", FORMATS),
    valueFormat: checkChoice("valueFormat", options.valueFormat ?? "text", FORMATS),
    onBadRecord: checkChoice("onBadRecord", options.onBadRecord ?? onBadRecord, ["skip", "fail"]),
  };
  const startingOffsets = checkOffsets("startingOffsets", options.startingOffsets ?? "earliest", topics);
  return { topics, startingOffsets, reading };
}

const lengthOf = ({ from, until }: Slice): number => until - from;

/** A task for each slice that holds anything. One that has more than a worker's share is cut, in order. */
export function scanSlices(
  slices: readonly Slice[],
  reading: KafkaReading,
  parallelism: number,
): Scan<KafkaRecord<unknown, unknown>> {
  const pieceLength = Math.max(MIN_PIECE, sumOf(slices, lengthOf) / parallelism);
  const pieces = slices
    .filter((slice) => lengthOf(slice) > 0)
    .flatMap((slice) => {
      const count = Math.max(1, Math.round(lengthOf(slice) / pieceLength));
      return splitEvenly(slice.from, slice.until, count).map(([from, until]) => ({ ...slice, from, until }));
    });
  return scan(
    pieces.map((slice) => ({ ...reading, slice })),
    readSlice,
  );
}

/** The slices between the starting offsets and `endingOffsets`, as the topics are now. */
export async function boundedSlices(settings: ReadSettings, endingOffsets: KafkaOffsets): Promise<Slice[]> {
  const { topics, startingOffsets, reading } = settings;
  checkOffsets("endingOffsets", endingOffsets, topics);
  const cluster = new Cluster(reading.access);
  const find = async (): Promise<Slice[]> => {
    const slices: Slice[] = [];
    for (const extent of await extentsOf(cluster, topics)) {
      const starts = await resolveOffsets(cluster, extent, startingOffsets, "starts");
      const ends = await resolveOffsets(cluster, extent, endingOffsets, "ends");
      const [timeBounds] = await timeBoundsOf(cluster, [extent], [ends]);
      const ofTopic = { topic: extent.name, topicId: extent.id };
      for (const [partition, from] of starts.entries()) {
        const [epoch, until] = [extent.epochs[partition], Math.max(from, ends[partition])];
        slices.push({ ...ofTopic, partition, epoch, timeBound: timeBounds[partition], from, until });
      }
    }
    return slices;
  };
  return cluster.retrying(`read ${topics.join(", ")}`, AT_START, find).finally(() => cluster.close());
}
