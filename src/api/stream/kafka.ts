import { KafkaSink } from "../../../sinks/kafka/kafka-sink.js";
import { KafkaSource } from "../../../sources/kafka/kafka-source.js";
import type { Driver } from "../../backends/driver.js";
import { READ_OPTIONS, readSettingsFrom, slicesNode } from "../../../sources/kafka/read-plan.js";
import type { KafkaOutputOptions } from "../../../sources/kafka/types.js";
import type { PlanNode } from "../../plan/node.js";
import type { Origin } from "../../plan/origin.js";
import type { InputStreamSettings } from "../../streaming/input-stream.js";
import type { StreamGraph } from "../../streaming/graph.js";
import type { Source } from "../../streaming/source.js";
import { MillraceError } from "../../support/errors.js";
import { checkText } from "../../support/options.js";
import type { KafkaStreamOptions } from "../kafka.js";

export const KAFKA_STREAM_OPTIONS = [...READ_OPTIONS, "groupId"];

export function kafkaFeed(
  origin: Origin,
  options: KafkaStreamOptions,
  parallelism: number,
): { source: Source<PlanNode>; traits: Pick<InputStreamSettings, "identity" | "canWait"> } {
  const settings = readSettingsFrom(options, "skip");
  const groupId = options.groupId === undefined ? undefined : checkText("groupId", options.groupId);
  const source = new KafkaSource({ ...settings, groupId }, (slices) =>
    slicesNode(origin, slices, settings.reading, parallelism),
  );
  const identity = (): string => `Kafka ${settings.topics.toSorted().join(",")}`;
  return { source, traits: { identity, canWait: true } };
}

const transactionNames = new WeakMap<StreamGraph, Set<string>>();

/** Two outputs with one name for their transactions would each take the other's batch for its own. */
export function kafkaSink(driver: Driver, graph: StreamGraph, origin: Origin, options: KafkaOutputOptions): KafkaSink {
  const sink = new KafkaSink(driver, origin, options);
  const { topic, transactionalId = `of the topic ${topic}` } = options;
  const names = transactionNames.get(graph) ?? new Set();
  if (names.has(transactionalId)) {
    throw new MillraceError(
      `Two outputs share the transactions ${transactionalId}. Give each its own transactionalId.`,
    );
  }
  transactionNames.set(graph, names.add(transactionalId));
  return sink;
}
