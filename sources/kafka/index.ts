// The Kafka source, for streams and for one-shot jobs.
import { checkText, type Scan, type Source } from "../../src/connectors/index.js";
import { KafkaSource } from "./kafka-source.js";
import { boundedOffsetRanges, READ_OPTIONS, readSettingsFrom, scanOffsetRanges } from "./read-plan.js";
import type { KafkaFormat, KafkaRDDOptions, KafkaRecord, KafkaStreamOptions } from "./types.js";

export type { KafkaConnectionOptions, KafkaSaslOptions } from "./client/options.js";
export { loginFrom } from "./location.js";
/** @internal Its declarations lead to those of @platformatic/kafka, which users must not have to compile. */
export { findMissingInput } from "./missing-input.js";
export type * from "./types.js";

export const KAFKA_STREAM_OPTIONS = [...READ_OPTIONS, "groupId"];
export const KAFKA_RDD_OPTIONS = [...READ_OPTIONS, "endingOffsets"];

type AnyRecord = KafkaRecord<unknown, unknown>;

export function kafkaSource(
  options: KafkaStreamOptions<KafkaFormat, KafkaFormat>,
  parallelism: number,
): Source<Scan<AnyRecord>> {
  const settings = readSettingsFrom(options, "skip");
  const groupId = options.groupId === undefined ? undefined : checkText("groupId", options.groupId);
  return new KafkaSource({ ...settings, groupId, parallelism });
}

/** Scans the records between the starting and ending offsets, which are resolved now. */
export async function kafkaScan(
  options: KafkaRDDOptions<KafkaFormat, KafkaFormat>,
  parallelism: number,
): Promise<Scan<AnyRecord>> {
  const settings = readSettingsFrom(options, "fail");
  return scanOffsetRanges(
    await boundedOffsetRanges(settings, options.endingOffsets ?? "latest"),
    settings.readerSettings,
    parallelism,
  );
}
